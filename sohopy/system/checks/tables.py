"""Faults in what a limit's table goes by."""

from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from sohopy.errors import suggest
from sohopy.system.casefile.top_level import CaseFile
from sohopy.system.river.lookups import terms_read
from sohopy.system.river.named_limits import COLUMNS
from sohopy.system.river.tables import Ahead, Table
from sohopy.system.river.works import QUANTITIES, column_of
from sohopy.system.time.clock import step_label


def table_faults(
    spec: CaseFile, series: Collection[str], in_files: Collection[str], reaches: Mapping[str, pd.Timedelta]
) -> Iterator[tuple[str, str]]:
    """`series` are those that were read, of all that are `in_files`. `reaches` says how far each forecast looks."""
    columns = _columns(spec)
    for place, table in spec.tables.items():
        terms = terms_read(table, spec.elements, spec.limits)
        if table.ahead:
            faults = _inflow_faults(spec, table, columns) or _forecast_faults(spec, table.ahead, reaches)
        elif table.by in columns or (not terms and table.by in series):
            continue
        elif terms and table.by.rpartition(".")[0] in spec.limits:
            faults = [f'by = "{table.by}" adds up over a period. A table goes by a sum that holds in each step.']
        else:
            found = f'by = "{table.by}" is neither a quantity of this river nor an observed series'
            faults = [f"{found}. {suggest(table.by, [*columns, *sorted(in_files)])}"]
        yield from ((place, fault) for fault in faults)


def _columns(spec: CaseFile) -> list[str]:
    own = (
        f"{name}.{column}"
        for name, element in spec.elements.items()
        for column, quantity in COLUMNS.items()
        if QUANTITIES[quantity].is_of(element)
    )
    return [*own, *(f"{name}.{column_of('sum', each.unit)}" for name, each in spec.limits.items() if not each.over)]


def _inflow_faults(spec: CaseFile, table: Table, columns: list[str]) -> list[str]:
    terms = terms_read(table, spec.elements, spec.limits)
    if terms and all(each == "inflow" and getattr(spec.elements.get(at), "inflow", None) for at, each, _ in terms):
        return []
    inflows = [column for column in columns if column.endswith(".inflow_m3s")]
    return [f'only an inflow is forecast, so `ahead` cannot go by "{table.by}". {suggest(table.by, inflows)}']


def _forecast_faults(spec: CaseFile, ahead: Ahead, reaches: Mapping[str, pd.Timedelta]) -> list[str]:
    if not spec.forecasts:
        return ["`ahead` reads a forecast, and the case has none. Add a [forecasts.NAME] table."]
    name = ahead.forecast or next(iter(reaches), "")
    if ahead.forecast and name not in spec.forecasts:
        return [f'there is no forecast "{name}". {suggest(name, spec.forecasts)}']
    if name in reaches and ahead.span > reaches[name]:
        found = f'ahead = "{step_label(ahead.span)}" lies beyond the forecast "{name}"'
        return [f"{found}, which reaches {step_label(reaches[name])}. Shorten it, or name a longer `forecast`."]
    return []
