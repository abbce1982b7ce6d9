"""The one place where a file's unit becomes an inside unit."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar

from sohopy.formats.align.selection import Chosen
from sohopy.formats.faults import fault, quoted
from sohopy.formats.raw import DAY, HOUR, fold
from sohopy.formats.tables.headers import words_of
from sohopy.formats.tables.metadata import kind_by_name
from sohopy.system.casefile.sources import EVERY_SERIES, PER_STEP, Source
from sohopy.system.money import currency_in, price_unit
from sohopy.system.units import FACTORS, INDEX, inside_unit, spelled

T = TypeVar("T")

_FLOW_WORD = re.compile(r"^(?!.*(stor|content)).*\b((in|out)?flow|release|discharge|runoff|fnf)s?\b")
STATES = ("hm3", "m")
_KINDS = {
    "m3/s": "a flow",
    "hm3": "a storage",
    "m": "a level",
    "MW": "a power",
    "mm/day": "a depth a day",
    "": "a price",
}
# From a unit of one kind to another: the factor, whether it is an amount in each period, and whether it needs an area.
_CROSSINGS = {
    ("hm3", "m3/s"): (1e6, True, False),
    ("mm", "m3/s"): (1000.0, True, True),
    ("mm/day", "m3/s"): (1000 / DAY, False, True),
    ("mm", "m"): (0.001, False, False),
    ("mm", "mm/day"): (DAY, True, False),
    ("MWh", "MW"): (HOUR, True, False),
}


@dataclass(frozen=True)
class Measure:
    """A value in the file's `unit` times `factor` is in `inside`, once an `amount` is divided by its seconds.

    The unit is `assumed` if nothing states it, and `guessed` too if not even a case says what the series is.
    """

    unit: str
    inside: str
    factor: float = 1.0
    amount: bool = False
    assumed: bool = False
    guessed: bool = False
    currency: str = ""

    @property
    def is_state(self) -> bool:
        return self.inside in (*STATES, INDEX)


def measure_of(series: Chosen, source: Source, inside: str | None) -> Measure:
    """`inside` is the unit that the case needs, or None to let the file's unit say what the series is."""
    if inside == INDEX:
        stated = inside_unit(_unit_of(series, source, INDEX).removesuffix(PER_STEP))
        return measure_of(series, source, None) if stated in ("m3/s", *STATES) else Measure("", INDEX)
    unit = _unit_of(series, source, inside)
    if inside == "" or (inside is None and price_unit(unit)):
        return _price(series, unit)
    if not unit:
        return Measure(inside or "m3/s", inside or "m3/s", assumed=True, guessed=inside is None)
    bare = unit.removesuffix(PER_STEP)
    if (kind := inside_unit(bare)) is None:
        known = "m3/s, cfs, kcfs, hm3, acre-feet, TAF, m, feet and mm/day"
        raise fault(f"{quoted(series.name)} is in {quoted(unit)}, which is no known unit, as {known} are. Set `unit`.")
    area = given_for(series, source.area, source.area.get(EVERY_SERIES))
    flows = unit != bare or series.raw.issues is not None or _FLOW_WORD.search(words_of(series.aliases[0]))
    inside = inside or _natural(kind, per_step=bool(flows), has_area=area is not None)
    factor = FACTORS[kind].get(spelled(bare), 1.0)
    if kind == inside and unit == bare and inside in _KINDS:
        return Measure(unit, inside, factor)
    if (kind, inside) not in _CROSSINGS:
        raise _misfit(series, unit, inside)
    scale, amount, needs_area = _CROSSINGS[kind, inside]
    if needs_area and area is None:
        raise fault(f"{quoted(series.name)} is in {unit}, which needs the catchment's area. Set `area`, in km2.")
    return Measure(unit, inside, factor * scale * (area if needs_area and area else 1.0), amount)


def _price(series: Chosen, unit: str) -> Measure:
    """Brackets that hold no unit of any kind, as in "spot (NO1)", leave a price in money for each MWh."""
    if inside_unit(unit) not in (None, ""):
        raise _misfit(series, unit, "")
    currency, factor = price_unit(unit) or ("", 1.0)
    currency = currency or series.raw.currency or max(map(currency_in, series.aliases))
    return Measure(unit if "/" in spelled(unit) and price_unit(unit) else "", "", factor, currency=currency)


def unit_notes(series: Chosen, source: Source, measure: Measure) -> Iterator[str]:
    """Where the unit that was used is not simply the file's or the user's."""
    raw, name = series.raw, quoted(series.name)
    stated, used = (spelled(unit.removesuffix(PER_STEP)) for unit in (raw.unit or "", measure.unit))
    if stated and measure.inside == "" and not used:
        if inside_unit(stated) is None and not price_unit(stated):
            yield f"has {quoted(raw.unit)} for {name}, which is no unit of price: taken as for each MWh. Set `unit`."
    elif stated and used and stated != used and not (price_unit(stated) and "/" not in stated) and stated != "1/mwh":
        yield f"says that {name} is in {quoted(raw.unit)}, but `unit` says {measure.unit}, which won."
    if stated or not used or given_for(series, source.unit, source.unit.get(EVERY_SERIES)):
        return
    if not measure.assumed:
        yield f"mentions {quoted(measure.unit)} above its table, which was taken for {name}. Set `unit` to confirm it."
    elif raw.unit is None or (measure.guessed and kind_by_name(series.name) in STATES):
        taken = "flows in m3/s" if measure.guessed else measure.unit
        yield f"gives no unit for {name}: taken as {taken}. Set `unit` to confirm or to correct it."


def _unit_of(series: Chosen, source: Source, inside: str | None) -> str:
    """One `unit` for a whole file passes over a series of another kind, if that series' unit is beyond doubt."""
    stated, general = series.raw.unit, source.unit.get(EVERY_SERIES)
    if own := given_for(series, source.unit, None):
        return own
    if general:
        kind, stated_kind = (inside_unit(unit.removesuffix(PER_STEP)) for unit in (general, stated or ""))
        if (stated and stated_kind not in (None, kind)) or (inside is not None and (kind == "") != (inside == "")):
            return stated or _unit_above(series, inside)
        return "" if spelled(general) == "m3/s" and inside not in (None, "m3/s") else general
    return stated or _unit_above(series, inside)


def _unit_above(series: Chosen, inside: str | None) -> str:
    """The one unit in the text above the table that the series can be in. A flow may be given as a volume."""
    kinds = {unit: inside_unit(unit) for unit in series.raw.units_above}
    fitting = [unit for unit, kind in kinds.items() if inside in (None, kind) or (kind is None and inside)]
    fitting = fitting or [unit for unit, kind in kinds.items() if (kind, inside) in _CROSSINGS]
    if fitting[1:]:
        raise fault(
            f"the text above the table mentions {quoted(fitting[0])} and {quoted(fitting[1])}, and "
            f"{quoted(series.name)} has no unit of its own. Set `unit`."
        )
    return fitting[0] if fitting else ""


def given_for(series: Chosen, table: Mapping[str, T], default: T | None) -> T | None:
    """The entry for a series in a key such as `unit`, under any of its names."""
    folded = {fold(name): value for name, value in table.items()}
    names = (series.name, *reversed(series.aliases))
    return next((folded[fold(name)] for name in names if fold(name) in folded), default)


def _natural(kind: str, *, per_step: bool, has_area: bool) -> str:
    if kind in ("mm", "mm/day"):
        return "m3/s" if has_area else "mm/day"
    return "m3/s" if kind == "hm3" and per_step else "MW" if kind == "MWh" else kind


def _misfit(series: Chosen, unit: str, inside: str) -> Exception:
    example = f'unit = {{ {quoted(series.name)} = "{inside}" }}'
    needed = _KINDS.get(inside, "a series that sohopy uses")
    remedy = f"Check that the case names the right series. If the unit is wrong, set {example}."
    return fault(f"{quoted(series.name)} must be {needed}, and {quoted(unit)} is no unit for that. {remedy}")
