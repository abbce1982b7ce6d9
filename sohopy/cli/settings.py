"""The options that hold figures, such as --fix lake=50 and --high "9000 cfs"."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sohopy.cli.common import UnitSystem
from sohopy.errors import InputError, Problem
from sohopy.system.typed import typed_quantity

if TYPE_CHECKING:
    from sohopy.system.river.named_limits import NamedLimit

_EXAMPLES = {"--used": ("a limit's", "licence=8"), "--outage": ("a plant's", "station=0.5")}
_EXAMPLES["--sold"] = ("a step's", "2024-05-06T13:00=120")


@dataclass(frozen=True)
class Figures:
    """Reads the options of a command whose results are shown in those `units`."""

    units: UnitSystem

    def by_name(self, texts: Iterable[str] | None, option: str, unit: str, known: Collection[str]) -> dict[str, float]:
        return dict(self._setting(text, option, unit, known) for text in texts or ())

    def totals(self, texts: Iterable[str] | None, limits: Mapping[str, "NamedLimit"]) -> dict[str, float]:
        named = ((text, limits.get(text.rpartition("=")[0].strip())) for text in texts or ())
        return dict(self._setting(text, "--used", limit.unit if limit else "hm3", limits) for text, limit in named)

    def dated(
        self, texts: Iterable[str] | None, option: str, unit: str, known: Collection[str]
    ) -> dict[str, dict[str | None, float]]:
        figures: dict[str, dict[str | None, float]] = {}
        for name, figure in self.by_name(texts, option, unit, known).items():
            element, date = (name, "") if name in known or "@" not in name else name.rsplit("@", 1)
            figures.setdefault(element, {})[date or None] = figure
        return figures

    def threshold(self, text: str, option: str) -> str | float:
        """A percentile, such as p90, is left for the study to read."""
        return text if text.strip()[:1].isalpha() else self._figure(text, "m3/s", f"{option} {text}")

    def _setting(self, text: str, option: str, unit: str, known: Collection[str]) -> tuple[str, float]:
        name, _, amount = text.rpartition("=")
        if not name or not any(map(str.isdigit, amount)):
            whose, example = _EXAMPLES.get(option, ("a reservoir's", "lake=80"))
            message = f"write {whose} name, = and a number{f' of {unit}' if unit else ''}, as in {example}."
            raise InputError(Problem("", f"{option} {text}", message))
        return name if name in known else name.strip(), self._figure(amount, unit, f"{option} {text}")

    def _figure(self, text: str, unit: str, place: str) -> float:
        try:
            return typed_quantity(text, unit, None if self.units == UnitSystem.us else unit)
        except ValueError as error:
            raise InputError(Problem("", place, str(error))) from None


def units_running(texts: Iterable[str]) -> dict[str, Any]:
    """By plant, the count of each kind of unit, or those counts by the time since which they have run."""
    running: dict[str, Any] = {}
    for text in texts:
        name, _, numbers = text.rpartition("=")
        if not name or not all(count.strip().isdecimal() for count in numbers.split(",")):
            message = "write a plant's name, = and a whole number for each kind of unit, as in station=2,1."
            raise InputError(Problem("", f"--running {text}", message))
        (plant, _, since), counts = name.strip().rpartition("@"), [int(count) for count in numbers.split(",")]
        if plant and since[:1].isdecimal():
            earlier = running.get(plant)
            running[plant] = (earlier if isinstance(earlier, dict) else {}) | {since: counts}
        else:
            running[name.strip()] = counts
    return running
