"""A forecast from the observed flows alone: what followed the days that were most like today."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sohopy.forecasts.sources.baselines import Persistence
from sohopy.series import Ensemble
from sohopy.system.arrays import Floats, Ints
from sohopy.system.time.clock import DAY

MEMBERS = 30
# Days are about as unlike if their dates differ by this much as if their flows differ by this factor.
_UNLIKE_DAYS, _UNLIKE_FACTOR = 20.0, 1.5
# The river forgets its state by a factor of e in this many days.
_MEMORY_DAYS = 20.0
_YEAR_DAYS = 365.2425


def moved_to(today: Floats, then: Floats, flows: Floats, small: Floats, fading: Floats | float = 1.0) -> Floats:
    """Move the `flows[..., step, site]` that followed a flow of `then`, so that they follow one of `today`.

    The gap recedes as those flows did, so a storm that came later keeps its size.
    """
    receded = np.minimum.accumulate(np.minimum((np.abs(flows) + small) / (np.abs(then) + small), 1.0), axis=-2)
    return np.asarray(np.maximum(flows + (today - then) * receded * fading, np.minimum(flows, today).clip(max=0.0)))


@dataclass(frozen=True, eq=False)
class SimilarDays(Persistence):
    """Nearest neighbours by date, latest flow and wetness (Lall and Sharma, 1996), moved to start from today's flow.

    A record too short to hold a whole horizon gives the last flow, held.
    """

    def at(self, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> Ensemble:
        last, ahead = self._last_seen(start, steps, now)
        rows = self._nearest(last, int(ahead[-1])) if last >= 0 else np.zeros(0, dtype=np.int64)
        return self._after(start, rows, last, ahead) if len(rows) else super().at(start, steps, now)

    def weighted(self, start: pd.Timestamp, steps: int, now: pd.Timestamp, count: int) -> Ensemble | None:
        """Up to `count` days, each weighted by how like today it is, or None if the record has fewer than usual.

        The further they reach, the more it matters that the date is right, and the less that the flow is.
        """
        last, ahead = self._last_seen(start, steps, now)
        if last < MEMBERS:
            return None
        rows, by_date, by_flow = self._distances(last, int(ahead[-1]))
        if len(rows) < MEMBERS:
            return None
        far = max(steps * (self.step / DAY) / _MEMORY_DAYS, 1.0)
        distances = by_date * far + by_flow / far
        nearest = np.argsort(distances, kind="stable")[:count]
        weights = np.exp(-distances[nearest] / max(distances[nearest[MEMBERS - 1]], 1.0) / 2) + 1e-300
        return replace(self._after(start, rows[nearest], last, ahead), weights=weights / weights.sum())

    def _rows_known(self, start: pd.Timestamp, now: pd.Timestamp) -> int:
        return min(self._first_unseen(start, now), len(self._record) - 1)

    def _last_seen(self, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> tuple[int, Ints]:
        """The last row with a flow at every site, or -1, and how far after it each of the steps lies."""
        known = self._rows_known(start, now) - 1
        last = int(self._last_whole[known]) if known >= 0 else -1
        return last, self._row(start.value) - last + np.arange(steps)

    def _after(self, start: pd.Timestamp, rows: Ints, last: int, ahead: Ints) -> Ensemble:
        moved = self._following(rows, ahead, self._record[last], self._small[last])
        return self._ensemble(start, tuple(str(rank + 1) for rank in range(len(rows))), moved)

    def carrying_on(self, ensemble: Ensemble, steps: int, now: pd.Timestamp) -> Ensemble:
        """Lengthen each member to so many steps, by what followed a day of that season with a flow like its last.

        Where the record has no such day, the member's last flow is held.
        """
        last, ahead = ensemble.flows[:, -1], np.arange(1, steps - ensemble.steps + 1)
        known, end = self._rows_known(ensemble.start, now), self._row(ensemble.end.value) - 1
        stride = max(DAY // self.step, 1)
        rows = np.arange(end % stride, known - len(ahead), stride)
        rows = rows[(self._gaps[rows + len(ahead) + 1] == self._gaps[rows]) & (self._apart(end - rows) <= 1)]
        later = last[:, np.newaxis].repeat(len(ahead), axis=1)
        if len(rows) >= MEMBERS:
            rows = rows[self._states[0, rows].argsort(kind="stable")]
            # Members of much the same flow take different days, from among the nearest.
            turns = last.sum(axis=1).argsort(kind="stable").argsort()
            turns = (MEMBERS // 2 + turns * (MEMBERS // 2 - 2)) % MEMBERS
            nearest = (self._states[0, rows].searchsorted(last.sum(axis=1)) - MEMBERS // 2).clip(0, len(rows) - MEMBERS)
            later = self._following(rows[nearest + turns], ahead, last[:, np.newaxis], self._small[known - 1])
        return replace(ensemble, flows=np.concatenate([ensemble.flows, later], axis=1))

    def _following(self, rows: Ints, ahead: Ints, today: Floats, small: Floats) -> Floats:
        """`[row, step, site]`: the flows so many steps after those rows, moved to start from `today`'s flows."""
        flows, then = self._record[rows[:, np.newaxis] + ahead], self._record[rows, np.newaxis]
        fading = np.exp(-ahead * (self.step / DAY) / _MEMORY_DAYS)[:, np.newaxis]
        return moved_to(today, then, flows, small, fading)

    def _apart(self, rows: Ints) -> Floats:
        """The squared distance in the calendar between two rows that lie so many apart."""
        years = rows * (self.step / DAY) / _YEAR_DAYS
        return np.asarray(np.square((years - years.round()) * _YEAR_DAYS / _UNLIKE_DAYS))

    def _distances(self, last: int, reach: int) -> tuple[Ints, Floats, Floats]:
        """The rows at the time of day of `last` whose next `reach` steps had all been observed by then.

        With them come their squared distances from it, by date and by flow.
        """
        stride = max(DAY // self.step, 1)
        rows = np.arange(last % stride, last - reach + 1, stride)
        rows = rows[self._gaps[rows + reach + 1] == self._gaps[rows]]
        unit = 2.0 ** np.ceil(np.log2(self._small[last].sum()))
        if unit not in self._scaled:
            self._scaled[unit] = np.arcsinh(self._states / unit) / np.log(_UNLIKE_FACTOR)
        by_flow = sum(np.square(each[rows] - each[last]) for each in self._scaled[unit])
        return rows, self._off_season[last - rows], np.asarray(by_flow)

    def _nearest(self, last: int, reach: int) -> Ints:
        rows, by_date, by_flow = self._distances(last, reach)
        distances = by_date + by_flow
        # Neighbouring days are followed by the same storm, so each week of the record gives only its best.
        near = (
            np.argpartition(distances, 7 * MEMBERS)[: 7 * MEMBERS] if len(rows) > 7 * MEMBERS else np.arange(len(rows))
        )
        nearest = rows[near[np.lexsort((near, distances[near]))]]
        _, best = np.unique(nearest // max(7 * DAY // self.step, 1), return_index=True)
        return np.asarray(nearest[np.sort(best)[:MEMBERS]])

    @cached_property
    def _off_season(self) -> Floats:
        return self._apart(np.arange(len(self._record)))

    @cached_property
    def _scaled(self) -> dict[float, Floats]:
        """The `_states` on a scale that is logarithmic above a unit, a power of 2 that seldom changes."""
        return {}

    @cached_property
    def _gaps(self) -> Ints:
        """How many of the rows before each lack a flow at some site."""
        return np.append(0, np.isnan(self._record).any(axis=1).cumsum())

    @cached_property
    def _last_whole(self) -> Ints:
        return np.maximum.accumulate(np.where(np.diff(self._gaps), -1, np.arange(len(self._record))))

    @cached_property
    def _small(self) -> Floats:
        """`[step, site]`: a tenth of the mean flow so far. Below it, ratios of flows say little."""
        return np.asarray(pd.DataFrame(np.abs(self._record)).expanding().mean() / 10 + 1e-9)

    @cached_property
    def _states(self) -> Floats:
        """The flow of all sites together in each step, and its fading mean."""
        total = pd.Series(self._record.sum(axis=1))
        return np.array([total, total.ewm(alpha=1 - np.exp(-(self.step / DAY) / _MEMORY_DAYS)).mean()])
