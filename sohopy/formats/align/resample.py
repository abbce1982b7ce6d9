"""The one place where values move from a file's stamps to the steps of a clock. Volume is conserved.

Values are `[issue, stamp, member]`, and times are seconds from the start of a step.
"""

from dataclasses import dataclass

import numpy as np

from sohopy.system.arrays import Floats, Ints
from sohopy.system.casefile.sources import Stamp


@dataclass(frozen=True, eq=False)
class Spans:
    """Sorted periods that do not overlap. Over each, the rate runs straight from `opening` to `closing`."""

    starts: Ints
    ends: Ints
    opening: Floats
    closing: Floats


def distinct(times: Ints) -> Ints:
    """Like `numpy.unique`, which hashes, and is many times slower for times that are nearly in order."""
    ordered = np.sort(times, kind="stable")
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


def periods_of(times: Ints, usual: int, run: int, longest: int) -> Ints:
    """The spacing that holds at each stamp, which tells a missing row from a change of step.

    A spacing holds from where it comes `run` times in a row, and else the file's `usual` one does. No spacing is
    longer than `longest`: in a daily file with rows left out, a longer one would fill the gaps unasked.
    """
    gaps = np.diff(times)
    firsts = np.flatnonzero(np.diff(gaps, prepend=-1))
    firsts = firsts[(np.diff(firsts, append=len(gaps)) >= run) & (gaps[firsts] <= longest)]
    if not len(firsts):
        return np.full(len(times), usual)
    latest = np.searchsorted(firsts, np.arange(len(times)), side="right") - 1
    return np.where(latest < 0, min(usual, gaps[firsts[0]]), gaps[firsts[latest]])


def spans_of(times: Ints, values: Floats, stamp: Stamp, periods: Ints) -> Spans:
    """A mean lasts for its period, or until the next stamp. Instants are joined by straight lines."""
    if stamp == "instant":
        joined = np.flatnonzero(np.diff(times) <= periods[:-1])
        return Spans(times[joined], times[joined + 1], values[:, joined], values[:, joined + 1])
    if stamp == "start":
        return Spans(times, np.minimum(times + periods, np.append(times[1:], times[-1] + periods[-1])), values, values)
    return Spans(np.maximum(times - periods, np.append(times[0] - periods[0], times[:-1])), times, values, values)


def step_means(spans: Spans, step: int, count: int) -> Floats:
    """The mean rate in each of the first `count` steps, NaN unless the spans cover the step whole."""
    issues, _, members = spans.opening.shape
    means = np.full((issues, count, members), np.nan)
    if not len(spans.starts) or not count:
        return means
    if spans.opening is spans.closing and not (spans.starts % step).any() and (spans.ends - spans.starts == step).all():
        inside = slice(*np.searchsorted(spans.starts, [0, count * step]))
        means[:, spans.starts[inside] // step] = spans.opening[:, inside]
        return means
    edges = np.arange(count + 1) * step
    cuts = distinct(np.concatenate([edges, spans.starts, spans.ends]).clip(0, edges[-1]))
    shares = (np.diff(cuts) / step)[:, np.newaxis]
    return np.add.reduceat(
        _rates_at(spans, (cuts[:-1] + cuts[1:]) / 2) * shares, np.searchsorted(cuts, edges[:-1]), axis=1
    )


def _rates_at(spans: Spans, times: Floats) -> Floats:
    span = (np.searchsorted(spans.starts, times) - 1).clip(0)
    along = ((times - spans.starts[span]) / (spans.ends[span] - spans.starts[span]))[:, np.newaxis]
    rates = spans.opening[:, span] + along * (spans.closing[:, span] - spans.opening[:, span])
    return np.where((along > 0) & (along < 1), rates, np.nan)


def step_states(times: Ints, values: Floats, periods: Ints, step: int, count: int) -> Floats:
    """At each step's start, the newest reading, if it is less than a period old. Interpolation would look ahead."""
    edges = np.arange(count) * step
    newest = np.searchsorted(times, edges, side="right") - 1
    fresh = (newest >= 0) & (edges - times[newest] < periods[newest])
    return np.where(fresh[:, np.newaxis], values[:, newest], np.nan)


def fill_gaps(values: Floats, longest: int, *, straight: bool) -> Floats:
    """Fill each gap of at most `longest` steps between two values: with the earlier one, or on a `straight` line."""
    steps = np.arange(values.shape[1])[:, np.newaxis]
    known = ~np.isnan(values)
    before = np.maximum.accumulate(np.where(known, steps, 0), axis=1)
    after = np.minimum.accumulate(np.where(known, steps, len(steps) - 1)[:, ::-1], axis=1)[:, ::-1]
    earlier, later = (np.take_along_axis(values, side, axis=1) for side in (before, after))
    filled = earlier + (later - earlier) * straight * (steps - before) / np.maximum(after - before, 1)
    return np.where(after - before <= longest + 1, filled, values)
