"""Values that no river has. They are questioned and never refused, since only the user knows the river."""

from collections.abc import Iterator

import numpy as np

from sohopy.case import Case
from sohopy.formats.tables.numbers import suspect_mark
from sohopy.sentences import amount, sentence
from sohopy.system.arrays import Flags, Floats
from sohopy.system.time.clock import time_label
from sohopy.system.units import HM3_IN_AN_HOUR, MOST_FLOW, MOST_STORAGE

_LEVELS = (-500, 6000)
_SPIKE = 100
_OVERFULL = 2
_LEAST_ROWS, _CLEARLY = 10, 3
_REMEDY = "Check the value and its unit; if it marks a gap, list it in `missing`."


def implausible_values(case: Case) -> Iterator[str]:
    """One question for each series, about the first kind of fault that it shows."""
    lakes = case.river.reservoirs.values()
    capacities = {lake.initial_storage: lake.capacity for lake in lakes if isinstance(lake.initial_storage, str)}
    for name in case.observed.names:
        values, unit = case.observed.table[name].to_numpy(), case.observed.units.get(name, "")
        if found := _first_doubt(values, unit, capacities.get(name)):
            doubtful, why = found
            time = case.observed.table.index[int(np.argmax(doubtful))]
            place = ", ".join(filter(None, case.observed.place(name, time)))
            first = _first(values[doubtful], unit, f"on {time_label(time)}")
            yield sentence('{}: "{}" is {}, {}. {}', place, name, first, why, _REMEDY)
    yield from _storages_at_the_end(case)
    for forecast, archive in case.real_forecasts.items():
        for position, site in enumerate(archive.sites):
            flows = archive.flows[..., position]
            if found := _first_doubt(flows, "m3/s", None):
                doubtful, why = found
                issue = time_label(archive.issue_times[int(np.argmax(doubtful.any(axis=(1, 2))))])
                first = _first(flows[doubtful], "m3/s", f"in the issue of {issue}")
                yield sentence('The forecast "{}" at "{}" is {}, {}. {}', forecast, site, first, why, _REMEDY)


def _storages_at_the_end(case: Case) -> Iterator[str]:
    """A storage that already holds its own row's flows was read as that step ended, and shows a plan the future."""
    table, hm3 = case.observed.table, HM3_IN_AN_HOUR * case.observed.step.total_seconds() / 3600
    for lake in case.river.reservoirs.values():
        if not isinstance(name := lake.initial_storage, str) or not {name, lake.inflow} <= set(table):
            continue
        net = hm3 * (table[str(lake.inflow)] - table.get(str(lake.recorded_release), 0.0))
        rise = table[name].diff()
        own_row, row_before = ((rise - flows).diff().abs() for flows in (net, net.shift()))
        if own_row.count() >= _LEAST_ROWS and own_row.median() < row_before.median() / _CLEARLY:
            yield (
                f'{case.observed.files[name]}: "{name}" changes with the flows of its own row, so it seems to be read '
                f'at the step\'s end, and a plan would see the future. If so, set stamp = {{ "{name}" = "end" }}.'
            )


def _first(values: Floats, unit: str, when: str) -> str:
    others = f" (the first of {len(values):,} such values)" if len(values) > 1 else ""
    return amount(values[0], unit, ",.0f" if 1000 <= abs(values[0]) < 1e12 else ".4g") + f" {when}{others}"


def _first_doubt(values: Floats, unit: str, capacity: float | None) -> tuple[Flags, str] | None:
    """The reader has already questioned a number that looks like a mark for a gap."""
    if (mark := suspect_mark(values)) is not None:
        values = np.where(values == mark, np.nan, values)
    return next(((doubtful, why) for doubtful, why in _tests(values, unit, capacity) if doubtful.any()), None)


def _tests(values: Floats, unit: str, capacity: float | None) -> Iterator[tuple[Flags, str]]:
    if unit == "m3/s":
        yield np.abs(values) > MOST_FLOW, "which is more than any river carries"
        if len(flowing := values[values > 0]):
            high = np.quantile(flowing, 0.99, method="lower")
            yield (
                values > _SPIKE * high,
                sentence("which is over {} times its usual high flow of {:m3/s}", _SPIKE, high),
            )
            # A net inflow is negative when the lake evaporates, but not by far more than it ever gains.
            yield values < -_SPIKE / 10 * flowing.max(), "which is a far greater loss than any flow that it has"
    elif unit == "hm3":
        yield values < 0, "and no storage is negative"
        yield values > MOST_STORAGE, "which is more than any reservoir holds"
        if capacity:
            yield (
                values > _OVERFULL * capacity,
                sentence("which is over twice its reservoir's capacity of {:g hm3}", capacity),
            )
    elif unit == "m":
        yield (values < _LEVELS[0]) | (values > _LEVELS[1]), "and no lake or river lies at that level"
