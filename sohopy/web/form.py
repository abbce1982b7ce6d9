"""The what-if form. Its entries are the page's address, so an address can be shared and needs no memory here."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from sohopy.case import Case
from sohopy.errors import InputError, Problem, bad_argument, raise_any
from sohopy.report.units import Units, cell, suffix_of
from sohopy.sentences import Argument, Part, Sentence, capitalised, parts_of
from sohopy.studies.planning.plan import Plan
from sohopy.studies.planning.start.overrides import unit_kinds
from sohopy.system.casefile.strategy import AUTO, BASELINES, RISK_CURVE
from sohopy.system.time.clock import DAY, time_in_words
from sohopy.system.typed import typed_quantity
from sohopy.system.units import US_UNITS
from sohopy.web.question import Question

# The arguments of `plan` that take a figure for each element, with their units. Each entry is "ARGUMENT.ELEMENT".
_UNITS = {"storage": "hm3", "level": "m", "fix": "m3/s", "outage": "", "used": ""}
_SPANS = ("fix_from", "fix_until", "outage_from", "outage_until")
_FIELDS = ("date", "strategy", "running", *_UNITS)
# The lakes and plants of a larger river open on a click.
_MOST_OPEN = 3


def for_the_desk(text: str) -> str:
    """Call an argument "the form" if that has a field for it, and else name its flag. Several in a row are one."""
    parts: list[Part] = []
    for part in parts_of(text):
        if not isinstance(part, Argument) or part.is_place:
            parts.append(part)
        elif parts[-2:] == ["the form", " "]:
            parts.pop()
        else:
            parts.append("the form" if part.name in _FIELDS else part.flag())
    return Sentence(*parts)


@dataclass(frozen=True)
class Field:
    """`options` are the values and texts of a list to choose from. `hint` is what holds if it is left empty."""

    name: str
    label: str
    value: str = ""
    hint: str = ""
    kind: str = "text"
    options: Sequence[tuple[str, str]] = ()
    errors: Sequence[str] = ()


@dataclass(frozen=True)
class Group:
    title: str
    rows: Sequence[Sequence[Field]]
    open: bool = True


@dataclass(frozen=True, eq=False)
class Form:
    """The `entries` that are filled in, and the messages about them by entry. Those under "" concern no one field."""

    case: Case
    units: Units
    entries: Mapping[str, str]
    errors: Mapping[str, list[str]] = field(default_factory=dict)
    problems: tuple[Problem, ...] = ()

    @staticmethod
    def of(case: Case, units: Units, address: Mapping[str, str]) -> "Form":
        """`newest` is the date that today's page had filled in. Left as it was and alone, it asks nothing."""
        known = (*_FIELDS, *_SPANS)
        entries = {name: text.strip() for name, text in address.items() if name.partition(".")[0] in known}
        entries = {name: text for name, text in entries.items() if text}
        return Form(case, units, {} if entries == {"date": address.get("newest")} else entries)

    def question(self) -> Question:
        """Read the entries that are not known to be at fault. What they say of the river is for `plan` to check."""
        figures, running, problems = {argument: dict[str, float]() for argument in _UNITS}, {}, []
        sound = {name: text for name, text in self.entries.items() if name not in self.errors}
        for name, text in sound.items():
            argument, _, element = name.partition(".")
            try:
                if argument in _UNITS:
                    figures[argument][element] = self._figure(text, self._unit(argument, element))
                elif argument == "running":
                    running[element] = _counts(text)
                elif argument in _SPANS and f"{argument.partition('_')[0]}.{element}" not in {*sound, *self.errors}:
                    raise ValueError("You chose steps below. Fill this in too, or set them back.")
                elif (name, text) == ("date", "?"):
                    raise ValueError("That is no day of the calendar, or is not complete. Choose another.")
            except ValueError as error:
                problems.append(bad_argument(argument.partition("_")[0], str(error), element))
        raise_any(problems)
        fix, outage = (self._dated(argument, figures[argument]) for argument in ("fix", "outage"))
        chosen = {name: sound.get(name) for name in ("date", "strategy")}
        state = {argument: figures[argument] or None for argument in ("storage", "level", "used")}
        return Question.model_validate({**chosen, **state, "running": running or None, "fix": fix, "outage": outage})

    def address(self, plan: Plan | None) -> dict[str, str]:
        """Any question holds its date, so that it means the same tomorrow. No question means the newest plan."""
        return {"date": self.value_of(plan.date), **self.entries} if plan and self.entries else dict(self.entries)

    def _unit(self, argument: str, name: str) -> str:
        limit = self.case.river.named_limits.get(name)
        return limit.unit if argument == "used" and limit else _UNITS[argument]

    def _figure(self, text: str, unit: str) -> float:
        """A bare number is in the unit that its label shows."""
        return typed_quantity(text, unit, US_UNITS.get(unit, unit) if self.units.us else unit)

    def _dated(self, argument: str, figures: Mapping[str, float]) -> dict[str, dict[str, float] | float] | None:
        """With no last step, a release holds for one step and an outage to the end."""
        dated = dict[str, dict[str, float] | float]()
        for element, figure in figures.items():
            first, last = (self.entries.get(f"{argument}_{end}.{element}", "") for end in ("from", "until"))
            steps = f"{first}/{last}" if last or argument == "outage" else first
            dated[element] = {steps: figure} if (first or last) and "date" not in self.errors else figure
        return dated or None

    def refused(self, error: InputError) -> "Form":
        """Put each message beside the field that can mend it. A field that has its messages keeps those."""
        names = [each.name for group in self.groups(None, "") for row in group.rows for each in row]
        errors: dict[str, list[str]] = {}
        for problem in (each for each in error.problems if each not in self.problems):
            own = problem.place.replace("storage and ", "", 1).replace(" ", ".", 1) if not problem.file else ""
            name = own if own in names else self._likely_field(problem, names)
            text = problem.message if name == own or problem.place == "strategies" else str(problem)
            errors.setdefault(name, []).append(capitalised(text) if text == problem.message else text)
        return replace(self, errors={**errors, **self.errors}, problems=(*self.problems, *error.problems))

    def _likely_field(self, problem: Problem, names: Sequence[str]) -> str:
        """A fault that is reported in a file may still ask for an entry, or follow from the date or the strategy."""
        for part in parts_of(problem.message):
            if isinstance(part, Argument) and f"{part.name}.{part.of}" in names:
                return f"{part.name}.{part.of}"
        if problem.place.partition(" ")[0] in (*_UNITS, "running"):
            return ""
        if problem.place == "strategies":
            return "strategy"
        return next((name for name in ("date", "strategy") if name in self.entries), "")

    def groups(self, plan: Plan | None, strategy: str) -> list[Group]:
        """Lay the fields out. `plan` is the one without the what-ifs, and `strategy` the desk's usual one."""
        river = self.case.river
        steps = list(plan.times) if plan else []
        among = len(river.reservoirs) + len(river.plants)
        lakes = [
            self._group(lake, [*self._lake(lake, plan, steps)], len(river.reservoirs)) for lake in river.reservoirs
        ]
        plants = [self._group(plant, [*self._plant(plant, steps)], among) for plant in river.plants]
        totals = [[self._amount("used", name, name, None)] for name, limit in river.named_limits.items() if limit.over]
        used = [self._group("Used so far in the period", totals, len(totals))] if totals else []
        return [Group("", [[self._date(plan)], [self._strategy(strategy)]]), *lakes, *plants, *used]

    def _group(self, element: str, rows: Sequence[Sequence[Field]], among: int) -> Group:
        used = any(each.value or each.errors for row in rows for each in row)
        return Group(self.units.name(element), rows, used or among <= _MOST_OPEN)

    def _field(self, name: str, label: str, hint: str = "", options: Sequence[tuple[str, str]] = ()) -> Field:
        value = self.entries.get(name, "")
        if options and value not in dict(options):
            options = [*options, (value, value)]
        return Field(name, label, value, hint, options=options, errors=self.errors.get(name, ()))

    def _date(self, plan: Plan | None) -> Field:
        daily = self._is_daily
        value = self.entries.get("date") or (self.value_of(plan.date) if plan else "")
        if not daily and len(value) == len("YYYY-MM-DD"):
            value += "T00:00"
        has_offset = len(value) > len("YYYY-MM-DDTHH:MM:SS")  # A browser's own field cannot hold one.
        kind = "date" if daily else "text" if has_offset else "datetime-local"
        return replace(self._field("date", "Plan for"), value=value, kind=kind)

    def _strategy(self, usual: str) -> Field:
        own = [name for name, each in self.case.strategies.items() if each.forecast != "recorded"]
        others = [name for name in dict.fromkeys([*own, AUTO, *BASELINES, "rule", RISK_CURVE]) if name != usual]
        options = [("", usual), *((name, name) for name in others)]
        chosen = self._field("strategy", "Strategy", options=options)
        return replace(chosen, options=options) if chosen.value == usual else chosen

    def _lake(self, lake: str, plan: Plan | None, steps: Sequence[pd.Timestamp]) -> Iterator[list[Field]]:
        curve, storage = self.case.river.reservoirs[lake].level_curve, plan.storages.get(lake) if plan else None
        state = [self._amount("storage", lake, "Storage", storage)]
        if curve:
            state.append(self._amount("level", lake, "or level", None if storage is None else float(curve(storage))))
        yield state
        yield [self._amount("fix", lake, "Fix the release", plan.releases.get(lake) if plan else None)]
        yield self._span("fix", lake, steps, "one step only")

    def _plant(self, plant: str, steps: Sequence[pd.Timestamp]) -> Iterator[list[Field]]:
        """Whole units are chosen from a list. Its values are still shares, as an outage always is."""
        kinds = unit_kinds(self.case.river, plant)
        groups = [self.case.river.unit_groups[name] for name in kinds.values()]
        names = [group.kind.name or f"kind {number}" for number, group in enumerate(groups, start=1)]
        if kinds:
            which = f" ({', '.join(names)})" if len(kinds) > 1 else ""
            yield [
                self._field(f"running.{plant}", f"Units running now{which}", f"such as {', '.join('1' * len(kinds))}")
            ]
        for kind, group, name in zip(kinds, groups, names, strict=True):
            counts = [
                (f"{n / group.installed:.4g}", f"{n} of {group.installed}") for n in range(1, group.installed + 1)
            ]
            yield [
                self._field(
                    f"outage.{kind}",
                    "Units out" + (f" ({name})" if len(kinds) > 1 else ""),
                    options=[("", "none"), *counts],
                )
            ]
            yield self._span("outage", kind, steps, "the end")
        if not kinds or f"outage.{plant}" in self.entries:
            yield [self._field(f"outage.{plant}", "Share of the plant out, from 0 to 1", "0")]
            yield self._span("outage", plant, steps, "the end")

    def _amount(self, argument: str, element: str, label: str, now: float | None) -> Field:
        suffix = suffix_of(self._unit(argument, element))
        hint = "" if now is None else f"{round(now * self.units.factor(suffix), 2):.10g}"
        label += f" ({self.units.label(suffix)})" if suffix else ""
        return self._field(f"{argument}.{element}", label, hint and f"now {hint}")

    def _span(self, argument: str, element: str, steps: Sequence[pd.Timestamp], usual_end: str) -> list[Field]:
        options = [(self.value_of(step), cell(step)) for step in steps]
        return [
            self._field(f"{argument}_from.{element}", "from", options=[("", "the first step"), *options[1:]]),
            self._field(f"{argument}_until.{element}", "through", options=[("", usual_end), *options]),
        ]

    @property
    def _is_daily(self) -> bool:
        return self.case.clock.tick == DAY and not self.case.clock.offset

    def value_of(self, time: pd.Timestamp) -> str:
        words = time_in_words(time)
        return f"{words}T00:00" if " " not in words and not self._is_daily else words.replace(" ", "T")


def _counts(text: str) -> list[int]:
    counts = text.replace(",", " ").split()
    if not all(count.isdecimal() for count in counts):
        raise ValueError("Give a whole number for each kind of unit, as 2 or 2, 1.")
    return [int(count) for count in counts]
