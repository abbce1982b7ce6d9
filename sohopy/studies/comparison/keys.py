"""The key of a run: a hash of all that it depends on, and of no path, name or time.

Whatever is not left out here is in the key, so a new setting can cost a needless run but never serve a stale one.
"""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pandas as pd
from pydantic import BaseModel

from sohopy.case import Case
from sohopy.formats.writers.runs import code_fingerprint
from sohopy.studies.planning.start.opening import Opening
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.time.clock import Period

# The series count by their content, the penalties as they came out, and a strategy only in its own runs.
_OTHER_SETTINGS = {"name", "note", "verify", "alerts", "observed", "forecasts", "penalties", "strategies", "time"}
_OTHER_FIELDS = {"path", "document", "inputs", "spec", "river", "economics", "observed", "forecasts", "price_forecasts"}


class Keys:
    """The keys of one case's runs.

    Two cases with the same `ledger` value a season alike, so their values compare and they share their bounds.
    """

    def __init__(self, case: Case) -> None:
        self._horizon = case.clock.horizon
        prices = case.price_forecasts
        self._forecasts = {
            name: _digest([replace(each[name], warnings=()) for each in (case.forecasts, prices) if name in each])
            for name in {*case.forecasts, *prices}
        }
        read = [each.ahead.forecast or next(iter(case.forecasts)) for each in case.spec.tables.values() if each.ahead]
        self.ledger = _digest(
            code_fingerprint(),
            {name: value for name, value in case.spec if name not in _OTHER_SETTINGS},
            {name: value for name, value in case.clock if name != "horizon"},
            {field.name: getattr(case, field.name) for field in fields(case) if field.name not in _OTHER_FIELDS},
            {name: archive for name, archive in prices.items() if not archive.like},  # Any strategy may use these.
            [self._forecasts.get(name) for name in read],  # A limit by the forecast judges every strategy by it.
            case.economics.penalties,
            [[getattr(charge, "name", charge) for charge in rank.charges] for rank in case.economics.ranks],
            dict(case.spec.penalties.own),
            replace(case.observed, files={}, lines={}, warnings=()),
        )

    def bound(self, period: Period, opening: Opening) -> str:
        """Make the key of a season's bound.

        The opening counts because it may be taken from any forecast, where flows on their way are not given.
        """
        return _digest(self.ledger, period, opening)

    def season(self, strategy: Strategy, period: Period, opening: Opening) -> str:
        forecasts = [self._forecasts.get(name) for name in strategy.forecasts]
        return _digest(self.bound(period, opening), self._horizon, strategy, forecasts)


def _digest(*values: object) -> str:
    digest = hashlib.sha256()
    for part in _parts(values):
        digest.update(part)
    return digest.hexdigest()


def _parts(value: object) -> Iterator[bytes]:
    """Yield a value as bytes. Order counts, since that of the elements is that of a result's columns."""
    if isinstance(value, np.ndarray) and value.dtype.kind != "O":
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    elif (items := _items(value)) is None:
        yield f"{value!r};".encode()
    else:
        yield f"{type(value).__name__}{len(items)}:".encode()
        for item in items:
            yield from _parts(item)


def _items(value: object) -> list[object] | None:
    if isinstance(value, pd.DataFrame):
        return [value.columns, value.index, value.to_numpy()]
    if isinstance(value, pd.Series):
        return [value.index, value.to_numpy()]
    if isinstance(value, pd.Index):
        return [value.to_numpy()]
    if isinstance(value, Mapping):
        return list(value.items())
    if is_dataclass(value):
        return [getattr(value, field.name) for field in fields(value)]
    return list(value) if isinstance(value, list | tuple | np.ndarray | BaseModel) else None
