"""A series whose unit, stamps and spacing are settled, and its values on the steps of a grid."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import gcd

import numpy as np

from sohopy.errors import Problem, collecting, raise_any
from sohopy.formats import size_limits as limits
from sohopy.formats.align.gather import Gathered, gather
from sohopy.formats.align.months import ON_LAST_DAYS, month_lengths, month_starts
from sohopy.formats.align.quantities import Measure, given_for, measure_of, unit_notes
from sohopy.formats.align.resample import Spans, periods_of, spans_of, step_means, step_states
from sohopy.formats.align.rows import Rows, in_summer, on_clock, rows_of
from sohopy.formats.align.selection import Chosen, Reading
from sohopy.formats.align.stamps import at_reading_times
from sohopy.formats.faults import blaming, fault, quoted
from sohopy.formats.raw import DAY, HOUR, MONTH, NO_MEMBER, duration_label
from sohopy.formats.tables.numbers import marked_missing, suspect_mark
from sohopy.system.arrays import Floats, Ints
from sohopy.system.casefile.sources import EVERY_SERIES, Source, Stamp
from sohopy.system.words import counted


@dataclass(frozen=True)
class Grid:
    """Steps of `step` seconds, one of which starts `offset` seconds after midnight on 1 January 1970.

    Up to `in_case_step` of them make one step of the case.
    """

    step: int
    offset: int = 0
    in_case_step: int = 1

    def floor(self, times: Ints) -> Ints:
        return times - (times - self.offset) % self.step


@dataclass(frozen=True, eq=False)
class Track:
    """`period` is how long a value lasts, if the file or the user says. `notes` follow the source's name.

    Where neither says, the stamps do, but no value lasts longer than `longest`. A `monthly` one lasts for its month.
    """

    rows: Rows
    data: Gathered
    measure: Measure
    stamp: Stamp
    period: int | None
    notes: tuple[str, ...]
    longest: int = DAY
    monthly: bool = False

    @property
    def name(self) -> str:
        return self.rows.name

    @property
    def forecast(self) -> bool:
        return self.rows.raw.issues is not None

    @cached_property
    def gaps(self) -> Ints:
        """The distinct times between one stamp and the next of the same issue, shortest first."""
        return np.unique(np.delete(np.diff(self.data.times), self.data.starts[1:-1] - 1))

    @cached_property
    def spacing(self) -> int | None:
        """The file's own step, or None if it has one stamp an issue and does not say."""
        if self.period or not len(self.gaps):
            return self.period
        short_day = self.gaps[0] == DAY - HOUR  # Of daily readings, when the clocks go forward.
        return int(self.gaps[0]) if self.gaps[0] <= self.longest and not short_day else DAY

    @cached_property
    def _lengths(self) -> Ints | None:
        """How long the value in each slot lasts, where the file or the calendar says."""
        if self.monthly:
            return month_lengths(self.data.times)
        lengths = self.rows.raw.lengths
        return None if lengths is None else lengths[self.data.rows]

    def periods(self, times: Ints, slots: Ints | slice, grid: Grid) -> Ints:
        """How long each of these values may last."""
        if self._lengths is not None:
            return self._lengths[slots]
        if self.period:
            return np.full(len(times), self.period)
        if self.forecast and self.stamp == "instant":
            return np.diff(times, append=times[-1])
        spacing = self.spacing or grid.step * grid.in_case_step
        periods = periods_of(times, spacing, 2 if self.forecast else 3, self.longest)
        return np.append(periods[0], periods[:-1]) if self.stamp == "end" else periods

    def on_steps(self, grid: Grid, origins: Ints, most: int | None = None) -> Iterator[tuple[Ints, Floats]]:
        """Some issues, and their `values[issue, step, member]` for at `most` so many steps from their origins.

        Issues that are stamped alike go together.
        """
        data, alike = self.data, dict[tuple[int, bytes], list[int]]()
        leads, late = data.times - np.repeat(origins, np.diff(data.starts)), (data.issues - origins).tolist()
        for issue, (start, end) in enumerate(pairwise(data.starts.tolist())):
            lengths = b"" if self._lengths is None else self._lengths[start:end].tobytes()
            alike.setdefault((late[issue], leads[start:end].tobytes() + lengths), []).append(issue)
        for issues in map(np.array, alike.values()):
            first = issues[0]
            slots = data.starts[issues, np.newaxis] + np.arange(data.starts[first + 1] - data.starts[first])
            times, values = leads[slots[0]], data.values[slots] * self.measure.factor
            yield issues, self._resampled(times, self.periods(times, slots[0], grid), values, late[first], grid, most)

    def _resampled(
        self, times: Ints, periods: Ints, values: Floats, issued: int, grid: Grid, most: int | None
    ) -> Floats:
        if self.measure.is_state:
            count = self._checked(-(-int(times[-1] + periods[-1]) // grid.step), values)
            return step_states(times, values, periods, grid.step, count)
        spans = spans_of(times, values, self.stamp, periods)
        if self.measure.amount:
            rates = spans.opening / (spans.ends - spans.starts)[:, np.newaxis]
            spans = replace(spans, opening=rates, closing=rates)
        if self.forecast:
            spans = _from_issue(spans, issued, values[:, :1] if self.starts_late(times, issued) else None)
        count = int(spans.ends.max(initial=0)) // grid.step
        return step_means(spans, grid.step, self._checked(min(count, most or count), values))

    def starts_late(self, times: Ints, issued: int) -> bool:
        return self.stamp == "instant" and len(times) > 1 and 0 < times[0] - issued <= times[1] - times[0]

    def _checked(self, count: int, values: Floats) -> int:
        (limits.LEADS if self.forecast else limits.STEPS).check(count)
        limits.VALUES.check(count * values.shape[0] * values.shape[2])
        return count


def _from_issue(spans: Spans, issued: int, first: Floats | None) -> Spans:
    """Without what was past when the forecast was made. The `first` instant, if given, is held back to that time."""
    if first is not None and len(spans.starts):
        opening, closing = (np.concatenate([first, side], axis=1) for side in (spans.opening, spans.closing))
        return Spans(np.append(issued, spans.starts), np.append(spans.starts[0], spans.ends), opening, closing)
    if not (past := int(np.searchsorted(spans.ends, issued, side="right"))):
        return spans
    return Spans(spans.starts[past:], spans.ends[past:], spans.opening[:, past:], spans.closing[:, past:])


def tracks_of(
    readings: Sequence[Reading], source: Source, wanted: Mapping[str, str], clock_zone: str | None, longest: int = DAY
) -> list[Track]:
    """One track for each series, or more if its files differ in unit or stamps.

    `wanted` gives known inside units, and `longest` the seconds that a value may be taken to last.
    """
    alike, problems = dict[tuple[object, ...], list[Chosen]](), list[Problem]()
    for reading in readings:
        for series in reading.chosen:
            with collecting(problems), blaming(series.file):
                raw = series.raw if reading.forecast else _as_record(series).raw
                key = (series.name, raw.unit, raw.units_above, raw.stamp, raw.period, raw.delay, raw.utc, raw.zone)
                alike.setdefault(key, []).append(replace(series, raw=raw))
    measured, tracks = [], []
    for parts in alike.values():
        with collecting(problems), blaming(parts[0].file if len(parts) == 1 else source.file):
            inside = wanted.get(parts[0].name, "m3/s" if readings[0].forecast else None)
            measured.append((parts, measure_of(parts[0], source, inside)))
    has_flows = not all(measure.is_state for _, measure in measured)
    for parts, measure in measured:
        with collecting(problems), blaming(parts[0].file if len(parts) == 1 else source.file):
            tracks += _by_own_times(_track(parts, source, measure, clock_zone, longest, beside_flows=has_flows))
    raise_any(problems)
    return tracks


def _as_record(series: Chosen) -> Chosen:
    """A single run with an issue time, such as an exported plan, is a record too."""
    raw = series.raw
    if len(raw.members) > 1 or (raw.issues is not None and np.ptp(raw.issues)):
        raise fault("this is a forecast, with members or issue times, and not a record. Put it under [forecasts.NAME].")
    return replace(series, raw=replace(raw, issues=None, members=(NO_MEMBER,)))


def _track(
    parts: Sequence[Chosen],
    source: Source,
    measure: Measure,
    clock_zone: str | None,
    longest: int,
    *,
    beside_flows: bool,
) -> Track:
    rows, period = rows_of(parts), source.period or parts[0].raw.period
    own, general = given_for(parts[0], source.stamps, None), source.stamps.get(EVERY_SERIES)
    notes = [note for part in parts for note in part.raw.notes]
    stamp: Stamp = "instant"
    if measure.is_state:
        rows, doubts = at_reading_times(rows, own, general, beside_flows=beside_flows)
    else:
        # Periods that the file bounds are stamped at their start, whatever the file's own times are.
        stamp = rows.raw.stamp if rows.raw.lengths is not None else own or general or rows.raw.stamp
        stamp = "end" if measure.amount and stamp == "instant" else stamp
        doubts = () if own or general else rows.raw.doubts
    rows, marks = _without_marks(rows, source)
    rows = on_clock(rows, source.zone or rows.raw.zone, clock_zone, is_state=measure.is_state)
    raw = rows.raw
    if measure.is_state and raw.read_after is not None:
        rows = replace(rows, raw=replace(raw, times=raw.times + raw.read_after))
    notes += [*doubts, *marks, *unit_notes(parts[0], source, measure)]
    if raw.statistic and not measure.is_state:
        notes.append(
            f"gives the {raw.statistic} of {quoted(rows.name)}, not the daily mean or any other, but was read so."
        )
    if (zoned := raw.utc or source.zone or raw.zone) and clock_zone is None:
        notes.append("has a time zone, and none was chosen for the clock (time.zone in a case), so times are in UTC.")
    elif not zoned and clock_zone and ((raw.times - raw.times[0]) % DAY).any() and in_summer(raw.times, clock_zone):
        notes.append(f'states no zone, and was taken to keep no summer time. If it does, set zone = "{clock_zone}".')
    track = Track(rows, gather(rows, source.duplicates), measure, stamp, period, tuple(notes), longest)
    if (period or longest) == MONTH and raw.lengths is None:
        track = _by_month(track, own or general)
    return replace(track, notes=(*track.notes, *_spacing_notes(track), *_late_start_notes(track)))


def _by_own_times(track: Track) -> list[Track]:
    """Members with a longer step than the others, as at GEOGLOWS, have no gaps: they are a track of their own."""
    data, known = track.data, ~np.isnan(track.data.values)
    if track.period or known.shape[1] == 1 or known.all() or not len(track.gaps) or track.gaps[0] >= track.longest:
        return [track]
    close = np.flatnonzero(np.diff(data.times) == track.gaps[0])
    coarse = ~(known[close] & known[close + 1]).any(axis=0) & (known.sum(axis=0) > 2)
    if coarse.all() or not coarse.any():
        return [track]
    ids = np.array(track.rows.raw.members, dtype=object)
    parts = ((replace(track.rows.raw, members=tuple(ids[own])), data.of_members(own)) for own in (~coarse, coarse))
    return [replace(track, rows=replace(track.rows, raw=raw), data=part) for raw, part in parts]


def _without_marks(rows: Rows, source: Source) -> tuple[Rows, list[str]]:
    """With NaN for each number that stands for no value, and notes on those and on any that may."""
    raw, notes = rows.raw, []
    if (marked := marked_missing(raw.values, source.missing)).any():
        rows = replace(rows, raw=replace(raw, values=np.where(marked, np.nan, raw.values)))
        marks = counted(int(marked.sum()), "mark")
        notes.append(f"has {marks} such as {raw.values[marked][0]:g} for {quoted(rows.name)}, taken as missing.")
    if (suspect := suspect_mark(rows.raw.values)) is not None:
        notes.append(f"has {suspect:g} for {quoted(rows.name)}, taken as a value. If it is none, list it in `missing`.")
    return rows, notes


def _by_month(track: Track, given: Stamp | None) -> Track:
    """Stamp each value at the start of its month, if the track has one for each month."""
    times, state = track.data.times, track.measure.is_state
    starts = month_starts(times, "start" if state else "end" if track.stamp == "end" else given)
    if starts is None or (track.stamp == "instant" and not state):
        return track
    notes = track.notes + ((ON_LAST_DAYS,) if track.stamp == "start" and starts[0] != times[0] else ())
    stamp = track.stamp if state else "start"
    data = replace(track.data, times=starts)
    return replace(track, data=data, stamp=stamp, period=MONTH, notes=notes, monthly=True)


def _late_start_notes(track: Track) -> Iterator[str]:
    data = track.data
    if track.forecast and track.starts_late(data.times[: data.starts[1]], int(data.issues[0])):
        yield "has no value at the issue time, so the first instant after it was taken to hold from then."


def _spacing_notes(track: Track) -> Iterator[str]:
    gaps, stated = track.gaps, track.period or track.rows.raw.lengths is not None
    if stated or not len(gaps) or track.measure.is_state or (track.forecast and track.stamp == "instant"):
        return
    remedy = "Set `period` to the longest time that one value may last."
    if gaps[0] > track.longest:
        yield f"has rows at least {duration_label(gaps[0])} apart, and each was taken to last one day. {remedy}"
    elif (gaps % gaps[0]).any():
        yield f"has uneven times for {quoted(track.name)}, so some steps may be left as gaps. {remedy}"
    elif (
        not track.forecast
        and len(spacings := np.unique(periods_of(track.data.times, int(gaps[0]), 3, track.longest))) > 1
    ):
        steps = " and ".join(map(duration_label, spacings))
        yield f"was taken to have steps of {steps} for {quoted(track.name)}. {remedy}"


def own_grid(tracks: Sequence[Track], step: int | None, offset: int | None) -> Grid:
    """The finest step of the tracks, unless one is given. Steps keep the file's phase, unless they join its steps."""
    finest = min(tracks, key=lambda track: (track.measure.is_state, track.spacing or DAY))
    own = max(gcd(finest.spacing or DAY, DAY), 60)
    step = step or own
    phase = int(finest.data.times[0]) if step <= own else 0
    # A step of several days is counted from the first day of the file.
    first_day = int(finest.data.times[0] - (finest.spacing or 0) * (finest.stamp == "end")) // DAY * DAY
    return Grid(step, (first_day * (step > DAY) + (phase if offset is None else offset)) % step)
