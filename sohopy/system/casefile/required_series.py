"""The observed series that a case file names."""

from collections.abc import Iterator
from dataclasses import dataclass

from sohopy.system.casefile.top_level import CaseFile
from sohopy.system.river.lookups import terms_read
from sohopy.system.settings import Settings
from sohopy.system.time.schedules import Schedule
from sohopy.system.units import INDEX

_UNITS = {
    "inflow": "m3/s",
    "in_transit": "m3/s",
    "initial_release": "m3/s",
    "recorded_release": "m3/s",
    "initial_flow": "m3/s",
    "initial_storage": "hm3",
    "running": "",
    "sold": "MW",
    "initial_level": "m",
}


@dataclass(frozen=True)
class Need:
    """A key of the case file that names a series. A `scheduled` one is a limit or a price, known in advance."""

    place: str
    series: str
    unit: str
    scheduled: bool = False

    @property
    def key(self) -> str:
        return self.place.rpartition(".")[2]


def needs_of(spec: CaseFile) -> Iterator[Need]:
    yield from _needs_in(spec, "")
    for name, element in spec.elements.items():
        for number, kind in enumerate(getattr(element, "units", None) or (), start=1):
            yield from _needs_in(kind, f"{spec.place_of(name)}.units[{number}].")
        for carried, route in element.routes.items():
            yield from _needs_in(route, f"{spec.place_of(name)}.{element.prefix_of(carried)}")
    for name, strategy in spec.strategies.items():
        yield from _needs_in(strategy, f"strategies.{name}.")
    for name, limit in spec.limits.items():
        yield from _needs_in(limit, f"limits.{name}.")
        if isinstance(limit.used, str):
            yield Need(f"limits.{name}.used", limit.used, limit.unit)


def series_read_by_tables(spec: CaseFile) -> dict[str, str]:
    """Each series that a table goes by, with its unit."""
    tables = (table for table in spec.tables.values() if not terms_read(table, spec.elements, spec.limits))
    return {table.by: table.by_unit or INDEX for table in tables}


def _needs_in(table: Settings, prefix: str) -> Iterator[Need]:
    for key, value in table:
        if isinstance(value, Schedule) and isinstance(value.source, str):
            yield Need(prefix + key, value.source, value.unit, scheduled=True)
        elif isinstance(value, str) and key in _UNITS:
            yield Need(prefix + key, value, _UNITS[key])
