"""A series whose unit, stamps and spacing are settled, and its values on the steps of a grid."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, pairwise
from math import gcd

import numpy as np

from sohopy.errors import Problem, collecting, raise_any
from sohopy.formats import size_limits as limits
from sohopy.formats.align.clocks import on_clock
from sohopy.formats.align.gather import Gathered, gather
from sohopy.formats.align.quantities import Measure, given_for, measure_of, unit_notes
from sohopy.formats.align.resample import Spans, periods_of, spans_of, step_means, step_states
from sohopy.formats.align.selection import Chosen, Reading
from sohopy.formats.align.stamps import at_reading_times, by_month, over_periods
from sohopy.formats.faults import blaming, fault, quoted
from sohopy.formats.raw import DAY, HOUR, MONTH, NO_MEMBER, Raw, duration_label
from sohopy.formats.tables.numbers import marked_missing, suspect_mark
from sohopy.system.arrays import Floats, Ints
from sohopy.system.casefile.sources import EVERY_SERIES, Source
from sohopy.system.words import counted

_STARTS_LATE = "has no value at the issue time, so the first instant after it was taken to hold from then."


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
    """Where neither the file nor the user gives a period the stamps do, but no value lasts longer than `longest`."""

    series: Chosen
    source: Source
    data: Gathered
    measure: Measure
    longest: int

    @property
    def name(self) -> str:
        return self.series.name

    @property
    def raw(self) -> Raw:
        return self.series.raw

    @property
    def forecast(self) -> bool:
        return self.raw.issues is not None

    @cached_property
    def gaps(self) -> Ints:
        """The distinct times between one stamp and the next of the same issue, shortest first."""
        return np.unique(np.delete(np.diff(self.data.times), self.data.starts[1:-1] - 1))

    @cached_property
    def spacing(self) -> int | None:
        """The file's own step, or None if it has one stamp an issue and does not say."""
        if self.raw.period or not len(self.gaps):
            return self.raw.period
        short_day = self.gaps[0] == DAY - HOUR  # Of daily readings, when the clocks go forward.
        return int(self.gaps[0]) if self.gaps[0] <= self.longest and not short_day else DAY

    def periods(self, times: Ints, slots: Ints | slice, grid: Grid) -> Ints:
        """How long each of these values may last."""
        if self.raw.lengths is not None:
            return self.raw.lengths[self.data.rows[slots]]
        if self.raw.period:
            return np.full(len(times), self.raw.period)
        if self.forecast and self.raw.stamp == "instant":
            return np.diff(times, append=times[-1])
        spacing = self.spacing or grid.step * grid.in_case_step
        periods = periods_of(times, spacing, 2 if self.forecast else 3, self.longest)
        return np.append(periods[0], periods[:-1]) if self.raw.stamp == "end" else periods

    def on_steps(self, grid: Grid, origins: Ints, most: int | None = None) -> Iterator[tuple[Ints, Floats]]:
        """Some issues, and their `values[issue, step, member]` for at `most` so many steps from their origins.

        Issues that are stamped alike go together.
        """
        data, alike = self.data, dict[tuple[int, bytes], list[int]]()
        leads, late = data.times - np.repeat(origins, np.diff(data.starts)), (data.issues - origins).tolist()
        for issue, (start, end) in enumerate(pairwise(data.starts.tolist())):
            lengths = b"" if self.raw.lengths is None else self.raw.lengths[data.rows[start:end]].tobytes()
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
        spans = spans_of(times, values, self.raw.stamp, periods)
        if self.measure.amount:
            rates = spans.opening / (spans.ends - spans.starts)[:, np.newaxis]
            spans = replace(spans, opening=rates, closing=rates)
        if self.forecast:
            spans = _from_issue(spans, issued, values[:, :1] if self.starts_late(times, issued) else None)
        count = int(spans.ends.max(initial=0)) // grid.step
        return step_means(spans, grid.step, self._checked(min(count, most or count), values))

    def starts_late(self, times: Ints, issued: int) -> bool:
        return self.raw.stamp == "instant" and len(times) > 1 and 0 < times[0] - issued <= times[1] - times[0]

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
    for series in (series for reading in readings for series in reading.chosen):
        with collecting(problems), blaming(series.files[0]):
            raw = (series := series if readings[0].forecast else _as_record(series)).raw
            key = (series.name, raw.unit, raw.units_above, raw.stamp, raw.period, raw.delay, raw.utc, raw.zone)
            alike.setdefault((*key, raw.currency, raw.lengths is None), []).append(series)
    measured, tracks = [], []
    for series in map(Chosen.joined, alike.values()):
        with collecting(problems), blaming(file_of(series, source)):
            inside = wanted.get(series.name, "m3/s" if readings[0].forecast else None)
            measured.append((series, measure_of(series, source, inside)))
    has_flows = not all(measure.is_state for _, measure in measured)
    for series, measure in measured:
        with collecting(problems), blaming(file_of(series, source)):
            series = _settled(series, source, measure, clock_zone, beside_flows=has_flows)
            if (series.raw.period or longest) == MONTH and series.raw.lengths is None:
                given = given_for(series, source.stamps, source.stamps.get(EVERY_SERIES))
                series = by_month(series, given, is_state=measure.is_state)
            track = Track(series, source, gather(series, source.duplicates), measure, longest)
            tracks += _by_own_times(replace(track, series=series.noting(_spacing_note(track))))
    raise_any(problems)
    return tracks


def file_of(series: Chosen, source: Source) -> str:
    return series.files[0] if len(series.files) == 1 else source.file


def _as_record(series: Chosen) -> Chosen:
    """A single run with an issue time, such as an exported plan, is a record too."""
    if len(series.raw.members) > 1 or (series.raw.issues is not None and np.ptp(series.raw.issues)):
        raise fault("this is a forecast, with members or issue times, and not a record. Put it under [forecasts.NAME].")
    return series.but(issues=None, members=(NO_MEMBER,))


def _settled(series: Chosen, source: Source, measure: Measure, zone: str | None, *, beside_flows: bool) -> Chosen:
    """With the stamps that the user gives, without marks for missing values, and on the clock of that `zone`."""
    own, general = given_for(series, source.stamps, None), source.stamps.get(EVERY_SERIES)
    series = series.but(period=source.period or series.raw.period)
    if measure.is_state:
        series = at_reading_times(series, own, general, beside_flows=beside_flows)
    else:
        series = over_periods(series, own or general, measure)
    series = _without_marks(series, source).noting(*unit_notes(series, source, measure))
    series = on_clock(series, source.zone or series.raw.zone, zone, is_state=measure.is_state)
    return series if series.raw.read_after is None else series.but(times=series.raw.times + series.raw.read_after)


def _by_own_times(track: Track) -> list[Track]:
    """Members with a longer step than the others, as at GEOGLOWS, have no gaps: they are a track of their own."""
    data, known = track.data, ~np.isnan(track.data.values)
    if track.raw.period or known.shape[1] == 1 or known.all() or not len(track.gaps) or track.gaps[0] >= track.longest:
        return [track]
    close = np.flatnonzero(np.diff(data.times) == track.gaps[0])
    coarse = ~(known[close] & known[close + 1]).any(axis=0) & (known.sum(axis=0) > 2)
    if coarse.all() or not coarse.any():
        return [track]
    parts = ((tuple(compress(track.raw.members, own)), data.of_members(own)) for own in (~coarse, coarse))
    return [replace(track, series=track.series.but(members=members), data=part) for members, part in parts]


def _without_marks(series: Chosen, source: Source) -> Chosen:
    """With NaN for each number that stands for no value, and notes on those and on any that may."""
    values, name = series.raw.values, quoted(series.name)
    if (marked := marked_missing(values, source.missing)).any():
        note = f"has {counted(int(marked.sum()), 'mark')} such as {values[marked][0]:g} for {name}, taken as missing."
        series = series.but(values=np.where(marked, np.nan, values)).noting(note)
    if (suspect := suspect_mark(series.raw.values)) is not None:
        return series.noting(f"has {suspect:g} for {name}, taken as a value. If it is none, list it in `missing`.")
    return series


def _spacing_note(track: Track) -> str:
    data, gaps, remedy = track.data, track.gaps, "Set `period` to the longest time that one value may last."
    if track.forecast and track.raw.stamp == "instant":
        late = track.starts_late(data.times[: data.starts[1]], int(data.issues[0]))
        return _STARTS_LATE if late else ""
    if track.raw.period or track.raw.lengths is not None or not len(gaps) or track.measure.is_state:
        return ""
    if gaps[0] > track.longest:
        return f"has rows at least {duration_label(gaps[0])} apart, and each was taken to last one day. {remedy}"
    if (gaps % gaps[0]).any():
        return f"has uneven times for {quoted(track.name)}, so some steps may be left as gaps. {remedy}"
    spacings = () if track.forecast else np.unique(periods_of(data.times, int(gaps[0]), 3, track.longest))
    steps = " and ".join(map(duration_label, spacings))
    return f"was taken to have steps of {steps} for {quoted(track.name)}. {remedy}" if len(spacings) > 1 else ""


def own_grid(tracks: Sequence[Track], step: int | None, offset: int | None) -> Grid:
    """The finest step of the tracks, unless one is given. Steps keep the file's phase, unless they join its steps."""
    finest = min(tracks, key=lambda track: (track.measure.is_state, track.spacing or DAY))
    own = max(gcd(finest.spacing or DAY, DAY), 60)
    step = step or own
    phase = int(finest.data.times[0]) if step <= own else 0
    # A step of several days is counted from the first day of the file.
    first_day = int(finest.data.times[0] - (finest.spacing or 0) * (finest.raw.stamp == "end")) // DAY * DAY
    return Grid(step, (first_day * (step > DAY) + (phase if offset is None else offset)) % step)
