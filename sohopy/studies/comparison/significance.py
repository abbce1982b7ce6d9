"""Whether a difference would hold in other years: Student's interval on the seasons' paired differences."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sohopy.sentences import figure

CONFIDENCE = 0.95
_ROUNDING = 1e-9  # Values that differ by a smaller share are the same.


@dataclass(frozen=True)
class Difference:
    """One strategy's figure less another's, as a mean over the seasons. One season gives no interval."""

    difference: float
    low: float | None
    high: float | None
    seasons_ahead: int
    seasons_behind: int
    within_noise: bool | None

    @staticmethod
    def between(ours: Iterable[float], theirs: Iterable[float]) -> "Difference":
        return Difference.of([0.0 if same(a, b) else a - b for a, b in zip(ours, theirs, strict=True)])

    @staticmethod
    def of(gains: list[float]) -> "Difference":
        from scipy.special import stdtrit

        mean, ahead, behind = float(np.mean(gains)), sum(gain > 0 for gain in gains), sum(gain < 0 for gain in gains)
        if len(gains) < 2:
            return Difference(mean, None, None, ahead, behind, None)
        margin = float(stdtrit(len(gains) - 1, (1 + CONFIDENCE) / 2) * np.std(gains, ddof=1) / np.sqrt(len(gains)))
        return Difference(mean, mean - margin, mean + margin, ahead, behind, abs(mean) <= margin)

    @property
    def is_tie(self) -> bool:
        return not self.seasons_ahead + self.seasons_behind

    def in_words(self, unit: str) -> str:
        if self.is_tie:
            return "no more"
        return f"{figure(abs(self.difference))} {unit} {'more' if self.difference >= 0 else 'less'}"

    def interval_in_words(self) -> str:
        """Give the interval of the amount that `in_words` writes without its sign."""
        if self.low is None or self.high is None or self.is_tie:
            return ""
        low, high = (self.low, self.high) if self.difference >= 0 else (-self.high, -self.low)
        luck = ", so it may be luck" if self.within_noise else ""
        return f" ({CONFIDENCE:.0%} interval {figure(low)} to {figure(high)}{luck})"


def same(first: float, second: float) -> bool:
    return abs(first - second) <= _ROUNDING * max(abs(first), abs(second), 1.0)
