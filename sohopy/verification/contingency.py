"""Yes-or-no forecasts of an event: the two-by-two table, its scores, and the ROC that a probability traces."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sohopy.system.arrays import Floats, Ints
from sohopy.verification.arrays import ROUNDING, as_floats, bin_sums, count, matched, ranks, ratio
from sohopy.verification.scores import NO_EVENTS, NO_PAIRS, ONLY_EVENTS, Scores

# Every probability that up to 100 equally likely members can give lies in a step of its own.
PERCENTS = np.arange(1, 101) / 100
# As the default of `thresholds`, this leaves the choice to the forecasts' own probabilities.
NONE_GIVEN = np.empty(0)
_MOST_SMALL_LEVELS = 20


def event_pairs(probability: ArrayLike, occurred: ArrayLike) -> tuple[Floats, Floats]:
    """Checked probabilities and outcomes, both NaN wherever either is."""
    p, o = matched(probability, occurred)
    if np.any((p < -ROUNDING) | (p > 1 + ROUNDING)):
        raise ValueError("a probability lies outside 0 to 1. Divide percentages by 100.")
    if np.any(np.abs(o * (1 - o)) > 0):
        raise ValueError("an outcome is neither 0 nor 1. Compare the observations with the threshold first.")
    return np.clip(p, 0, 1), o


def with_both_outcomes(scores: Scores, events: ArrayLike, cases: ArrayLike, *names: str) -> Scores:
    """The named scores need a sample in which the event both happened and did not, and all need a sample."""
    return (
        scores.unless(np.equal(cases, 0), NO_PAIRS)
        .unless(np.equal(events, 0), NO_EVENTS, *names)
        .unless(np.equal(events, cases), ONLY_EVENTS, *names)
    )


def probability_levels(probability: Floats, thresholds: ArrayLike) -> Floats:
    """The rising thresholds. By default, the whole percents and up to 20 smaller probabilities that occur."""
    if np.size(thresholds):
        return np.unique(as_floats(thresholds))
    small = np.unique(probability[(probability > ROUNDING) & (probability < PERCENTS[0] - ROUNDING)])
    picked = np.linspace(0, len(small) - 1, min(len(small), _MOST_SMALL_LEVELS)).round().astype(np.int64)
    return np.concatenate([small[picked], PERCENTS])


def levels_reached(probability: Floats, thresholds: Floats) -> Ints:
    """How many of the rising thresholds each probability reaches."""
    return np.searchsorted(thresholds, probability + ROUNDING, side="right")


def from_above(counts: Floats, axis: int = -1) -> Floats:
    """For each level, the count at that level or higher."""
    return np.flip(np.flip(counts, axis).cumsum(axis), axis)


@dataclass(frozen=True, eq=False)
class Contingency:
    """A two-by-two table of warnings against events.

    Parameters
    ----------
    hits, false_alarms, misses, correct_rejections : array_like
        The counts a, b, c and d of the papers: numbers, or arrays of one shape.

    Examples
    --------
    >>> from sohopy.verification import Contingency
    >>> print(Contingency(hits=3, false_alarms=2, misses=1, correct_rejections=94).scores()["pod"])
    0.75
    """

    hits: ArrayLike
    false_alarms: ArrayLike
    misses: ArrayLike
    correct_rejections: ArrayLike

    @classmethod
    def of(cls, probability: ArrayLike, occurred: ArrayLike, threshold: ArrayLike = 0.5) -> Self:
        """Count the hits, false alarms, misses and correct rejections of probability forecasts.

        Parameters
        ----------
        probability : array_like
            Each forecast's probability of the event, from 0 to 1.
        occurred : array_like
            1 where the event happened, and 0 where it did not.
        threshold : array_like, optional
            The least probability that counts as a warning. Several add a last axis to the counts.

        Returns
        -------
        Contingency
            The table.

        Examples
        --------
        >>> from sohopy.verification import Contingency
        >>> print(Contingency.of([0.9, 0.6, 0.1], [1, 0, 0]).false_alarms)
        1
        """
        p, o = event_pairs(probability, occurred)
        levels = np.unique(as_floats(threshold))
        reached, asked = levels_reached(p, levels), np.searchsorted(levels, as_floats(threshold)) + 1
        yes, no = (from_above(bin_sums(reached, len(levels) + 1, side)).astype(np.int64) for side in (o, 1 - o))
        hits, false_alarms, every = yes[..., asked], no[..., asked], np.zeros_like(asked)
        return cls(hits, false_alarms, yes[..., every] - hits, no[..., every] - false_alarms)

    @property
    def counts(self) -> tuple[Floats, ...]:
        cells = (self.hits, self.false_alarms, self.misses, self.correct_rejections)
        return tuple(np.broadcast_arrays(*map(as_floats, cells)))

    def scores(self) -> Scores:
        """Compute the scores of Bartholmes et al. (2008), section 3.5. Hanssen-Kuipers is also Peirce's score."""
        a, b, c, d = self.counts
        counts = dict(zip(vars(self), (cell.astype(np.int64) for cell in self.counts), strict=True))
        rates = {
            "pod": ratio(a, a + c),
            "pofd": ratio(b, b + d),
            "foh": ratio(a, a + b),
            "fom": ratio(c, a + c),
            "false_alarm_ratio": ratio(b, a + b),
            "frequency_bias": ratio(a + b, a + c),
            "odds_ratio": ratio(a * d, b * c),
            "hanssen_kuipers": ratio(a, a + c) - ratio(b, b + d),
        }
        return (
            Scores({**counts, **rates})
            .unless(a + b + c + d == 0, NO_PAIRS)
            .unless(a + c == 0, NO_EVENTS, "pod", "fom", "frequency_bias", "odds_ratio", "hanssen_kuipers")
            .unless(b + d == 0, ONLY_EVENTS, "pofd", "odds_ratio", "hanssen_kuipers")
            .unless(a + b == 0, "the event was never forecast", "foh", "false_alarm_ratio", "odds_ratio")
            .unless(b * c == 0, "there is no false alarm or no miss", "odds_ratio")
        )


def roc_curve(probability: ArrayLike, occurred: ArrayLike, thresholds: ArrayLike = NONE_GIVEN) -> Scores:
    """Trace the relative operating characteristic (ROC): detections against false detections.

    Parameters
    ----------
    probability, occurred
        As for `brier_scores`.
    thresholds : array_like, optional
        The probabilities at which a user might act. By default: the whole percents, and smaller ones that occur.

    Returns
    -------
    Scores
        `pod` and `pofd` for each `probability` threshold, from always acting (0) upward.

    Examples
    --------
    >>> from sohopy.verification import roc_curve
    >>> roc_curve([0.9, 0.6, 0.1], [1, 0, 0], thresholds=[0.5, 0.8])["pofd"].tolist()
    [1.0, 0.5, 0.0]
    """
    p, o = event_pairs(probability, occurred)
    levels = np.union1d(0.0, probability_levels(p, thresholds))
    a, b, c, d = Contingency.of(p, o, levels).counts
    counts = {"probability": levels, "warnings": (a + b).astype(np.int64)}
    rates = Scores({"pod": ratio(a, a + c), "pofd": ratio(b, b + d)})
    return Scores(counts) | with_both_outcomes(rates, a + c, a + b + c + d)


def roc_area(probability: ArrayLike, occurred: ArrayLike) -> Scores:
    """Compute the area under the ROC: the chance that an event had a higher probability than a non-event.

    Parameters
    ----------
    probability, occurred
        As for `brier_scores`.

    Returns
    -------
    Scores
        `roc_area`, in which ties count half, and `roc_skill`, which is 2 area - 1.

    Examples
    --------
    >>> from sohopy.verification import roc_area
    >>> print(roc_area([0.6, 0.9, 0.1], [1, 0, 0])["roc_area"])
    0.5
    """
    p, o = event_pairs(probability, occurred)
    cases, events = count(o), np.nansum(o, axis=0)
    area = ratio(np.nansum(ranks(p.round(9)) * o, axis=0) - events * (events + 1) / 2, events * (cases - events))
    return with_both_outcomes(Scores({"roc_area": area, "roc_skill": 2 * area - 1}), events, cases)
