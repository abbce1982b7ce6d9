"""Find the files of a source, and read from each the series that are wanted, under the names that the case uses."""

import glob
from bisect import bisect
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path
from typing import Any

from sohopy.errors import InputError, Problem, collecting, raise_any, suggest
from sohopy.formats import size_limits as limits
from sohopy.formats.faults import blaming, fault, quoted
from sohopy.formats.raw import Offer, Raw, Request, fold, joined
from sohopy.formats.readers.detect import open_contents
from sohopy.formats.readers.memory import InMemory
from sohopy.system.casefile.sources import EVERY_SERIES, PER_STEP, ForecastSource
from sohopy.system.units import is_known

_MOST_PROBLEMS = 40


@dataclass(frozen=True, eq=False)
class Chosen:
    """A series under the case's `name`, and the file's `aliases`. The rows from `starts[i]` on are from `files[i]`."""

    name: str
    aliases: tuple[str, ...]
    files: tuple[str, ...]
    raw: Raw
    starts: Sequence[int] = (0,)

    @staticmethod
    def joined(parts: Sequence["Chosen"]) -> "Chosen":
        """Files are joined before they are resampled, so that a step may begin in one and end in the next."""
        raw, starts = (
            joined([part.raw for part in parts]),
            [0, *accumulate(part.raw.values.size for part in parts[:-1])],
        )
        return replace(parts[0], files=tuple(part.files[0] for part in parts), raw=raw, starts=starts)

    def but(self, **fields: Any) -> "Chosen":
        return replace(self, raw=replace(self.raw, **fields))

    def noting(self, *notes: str) -> "Chosen":
        return self.but(notes=(*self.raw.notes, *filter(None, notes)))

    def place(self, row: int) -> tuple[str, str]:
        return self.files[bisect(self.starts, row) - 1], "" if self.raw.lines is None else f"line {self.raw.lines[row]}"

    def fault(self, row: int, message: str) -> InputError:
        return InputError(Problem(*self.place(row), message))


@dataclass(frozen=True, eq=False)
class Reading:
    """What was taken from one file. `offered` lists every series that it holds, chosen or not."""

    name: str
    path: Path | InMemory
    format: str
    forecast: bool
    chosen: Sequence[Chosen]
    offered: Mapping[str, tuple[str, ...]]
    synthetic: bool


def read_source(
    source: ForecastSource,
    folder: Path,
    wanted: Collection[str] | None,
    forecast: bool | None,
    held: InMemory | None = None,
) -> list[Reading]:
    """With `wanted` None, every series is read. With `forecast` None, the first file decides what it holds."""
    readings, problems = list[Reading](), list[Problem]()
    files: Mapping[str, Path | InMemory] = {held.name: held} if held else find_files(source.file, folder)
    for name, path in files.items():
        with collecting(problems), blaming(name):
            readings.append(_read_file(name, path, source, wanted, readings[0].forecast if readings else forecast))
        if len(problems) > _MOST_PROBLEMS:
            break
    raise_any(_one_for_each_key(problems))
    raise_any(_stray_keys(source, readings))
    return readings


def _one_for_each_key(problems: list[Problem]) -> list[Problem]:
    """A key that the remedy sets holds for every file of the source, so it is asked for once."""
    firsts: dict[object, Problem] = {}
    for problem in problems:
        remedy = problem.message.rpartition(". ")[2]
        firsts.setdefault(remedy if remedy.startswith("Set ") else problem, problem)
    return list(firsts.values())


def find_files(pattern: str, folder: Path) -> dict[str, Path]:
    """Each file by the name to show for it. A case written on Windows may have backslashes."""
    with blaming(pattern):
        if not pattern.strip() or "\0" in pattern:
            raise fault("this is not the name of a file. Give one.")
        for name in (pattern, pattern.replace("\\", "/")):
            if (folder / name).exists():
                return {name: folder / name}
        names = sorted(glob.glob(name, root_dir=folder, recursive=True))  # noqa: PTH207 - Path.glob takes no root.
        limits.FILES.check(len(names))
        # Excel leaves a lock file, named ~$..., beside each open workbook.
        paths = {each: path for each in names if (path := folder / each).is_file() and not path.name.startswith("~$")}
        if not paths:
            beside = [file.name for file in (folder / name).parent.glob("*.*")]
            hint = suggest(Path(name).name, beside) if beside else "Check the path."
            raise fault(f"there is no such file in {(folder / name).parent}. {hint}")
        return paths


def _read_file(
    name: str, path: Path | InMemory, source: ForecastSource, wanted: Collection[str] | None, forecast: bool | None
) -> Reading:
    request = Request(path.name, source, forecast, frozenset(map(fold, [*(wanted or ()), *source.rename])))
    with open_contents(path, request) as contents:
        forecast = any(offer.forecast for offer in contents.offers) if forecast is None else forecast
        offers = [offer for offer in contents.offers if offer.forecast == forecast] or list(contents.offers)
        if not offers:
            raise fault("the file holds no series with a value. Export it again.")
        offered = _own_names(offers)
        chosen, problems = list[Chosen](), list[Problem]()
        choice = _choose(offered, source, wanted, forecast)
        for series, offer in choice.items():
            with collecting(problems):
                chosen.append(Chosen(series, offer.names, (name,), offer.read()))
        raise_any(problems)
        if wanted is None:
            chosen = _of_known_units(chosen, {series for series, offer in choice.items() if offer.optional}, source)
    aliases = {own: offer.names for own, offer in offered}
    return Reading(name, path, contents.format, forecast, chosen, aliases, contents.synthetic)


def _of_known_units(chosen: list[Chosen], optional: set[str], source: ForecastSource) -> list[Chosen]:
    """A long table may also hold what is no water, such as its temperature. That is left out, unless asked for."""
    given = set(map(fold, source.unit))
    foreign = [
        series
        for series in chosen
        if series.name in optional and series.raw.unit and not is_known(series.raw.unit.removesuffix(PER_STEP))
        if given.isdisjoint(map(fold, (series.name, *series.aliases, EVERY_SERIES)))
    ]
    if not foreign or not (kept := [series for series in chosen if series not in foreign]):
        return chosen
    names = ", ".join(f"{quoted(series.name)} in {quoted(series.raw.unit)}" for series in foreign[:6])
    note = f"has series in no known unit, which were not read: {names}. Set `unit` for any that you need."
    return [kept[0].noting(note), *kept[1:]]


def _own_names(offers: Sequence[Offer]) -> list[tuple[str, Offer]]:
    users = Counter(name for offer in offers for name in set(offer.names))
    return [(next((name for name in offer.names if users[name] == 1), offer.names[0]), offer) for offer in offers]


def _choose(
    offered: list[tuple[str, Offer]], source: ForecastSource, wanted: Collection[str] | None, forecast: bool
) -> dict[str, Offer]:
    if source.site is not None:
        if len(offered) > 1:
            raise fault(f"`site` names a file's only series, and this one has {len(offered)}. Use `rename` instead.")
        return {source.site: offered[0][1]} if wanted is None or source.site in wanted else {}
    renamed = {new: offer for old, new in source.rename.items() if (offer := _match(old, offered))}
    rest = [(own, offer) for own, offer in offered if not any(offer is each for each in renamed.values())]
    if wanted is None:
        _refuse_twins([*renamed, *(own for own, _ in rest)])
        new_names = {id(offer): new for new, offer in renamed.items()}
        return {new_names.get(id(offer), own): offer for own, offer in offered}
    chosen = {name: offer for name in wanted if (offer := renamed.get(name) or _match(name, rest))}
    if forecast and not chosen and len(wanted) == len(offered) == 1 and not offered[0][1].named:
        return dict.fromkeys(wanted, offered[0][1])
    return chosen


def _match(name: str, offered: list[tuple[str, Offer]]) -> Offer | None:
    """An exact name wins over one that differs in case or spaces."""
    found = [(own, offer) for own, offer in offered if name in offer.names]
    found = found or [(own, offer) for own, offer in offered if fold(name) in map(fold, offer.names)]
    if len(found) > 1:
        _refuse_twins([own for own, _ in found])
        choices = ", ".join(quoted(own) for own, _ in found[:8])
        raise fault(
            f"{quoted(name)} could be any of {choices}. Choose one, as in rename = {{ {quoted(found[0][0])} = ... }}."
        )
    return found[0][1] if found else None


def _refuse_twins(names: list[str]) -> None:
    if twins := [name for name, count in Counter(names).items() if count > 1]:
        raise fault(f"two series are named {quoted(twins[0])}. Give each a name of its own.")


def _stray_keys(source: ForecastSource, readings: list[Reading]) -> Iterator[Problem]:
    """A misspelt name in a table of units would leave its series in the wrong unit."""
    known = {name for reading in readings for names in reading.offered.values() for name in names}
    known |= {*source.rename.values(), source.site or EVERY_SERIES, *(c.name for r in readings for c in r.chosen)}
    folded = {*map(fold, known), EVERY_SERIES}
    for key, table in (("unit", source.unit), ("area", source.area), ("stamp", source.stamps)):
        for name in table:
            if fold(name) not in folded:
                hint = suggest(name, sorted(known - {EVERY_SERIES}))
                yield Problem(source.file, "", f"`{key}` names {quoted(name)}, which the file lacks. {hint}")
