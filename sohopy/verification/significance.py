"""Whether one forecast is really better than another (Thirel et al. 2008, appendix C).

Errors persist from one forecast to the next, so every test treats a block of consecutive forecasts as one case.
docs/scores.md says how often each test and interval is wrong.
"""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from sohopy.system.arrays import Floats
from sohopy.verification.arrays import ROUNDING, count, matched, mean, ranks, ratio
from sohopy.verification.blocks import FEWEST_BLOCKS, Blocks
from sohopy.verification.scores import NO_PAIRS, Scores

_ALL_SWAPS_UP_TO = 12
_NORMAL_RANKS_FROM = 20
_ONE_BLOCK = "the forecasts fill fewer than two blocks"


def paired_tests(
    first: ArrayLike,
    second: ArrayLike,
    block: ArrayLike = 1,
    *,
    resamples: int = 1000,
    confidence: float = 0.9,
    seed: int = 0,
) -> Scores:
    """Test whether two forecasts differ in their mean score.

    Parameters
    ----------
    first, second : array_like
        The score of each forecast, in order of time along the first axis.
    block : int or array_like, optional
        How many forecasts make a block, or else a block's label for each. 1 says that they are independent.
    resamples : int, optional
        How many random swaps to draw. With twelve blocks or fewer, all are tried instead.
    confidence : float, optional
        The chance that the interval holds the true difference.
    seed : int, optional
        The seed of the random swaps.

    Returns
    -------
    Scores
        The mean `difference` (first - second) with its interval from `difference_low` to `difference_high`, and the
        two-sided `t_test_p`, `wilcoxon_p` and `resampling_p` (Hamill's swapping).

    Examples
    --------
    >>> from sohopy.verification import paired_tests
    >>> tests = paired_tests([3, 5, 4, 6, 2, 4], [2, 3, 3, 2, 1, 1])
    >>> print(tests["difference"], tests["resampling_p"] == 2 / 2**6)
    2.0 True
    """
    from scipy.special import stdtr

    _check(resamples, confidence)
    ours, theirs = matched(first, second)
    differences = np.where(np.abs(ours - theirs) <= 1e-12 * np.abs(theirs), 0.0, ours - theirs)
    blocks, difference = Blocks.of(differences, block), mean(differences)
    signs = _swaps(len(blocks.sums), resamples, seed)
    low, high = _difference_interval(blocks, signs, confidence)
    tests = {
        "t_test_p": 2 * stdtr(blocks.count - 1, -np.abs(ratio(difference, blocks.error))),
        "wilcoxon_p": _wilcoxon_p(ratio(blocks.sums, blocks.sizes), signs),
        "resampling_p": _swapping_p(blocks.sums, signs),
    }
    interval = {"difference_low": low, "difference_high": high}
    return (
        Scores({"count": count(ours), "blocks": blocks.count, "difference": difference, **interval, **tests})
        .unless(blocks.count == 0, "the two have no forecast in common")
        .unless(blocks.count < 2, _ONE_BLOCK, *interval, *tests)
        .unless(~blocks.sums.any(axis=0), "the two score the same in every block", *tests)
        .unless(blocks.error <= 1e-12 * np.abs(difference), "the difference is the same in every block", "t_test_p")
    )


def bootstrap_interval(
    scores: ArrayLike, block: ArrayLike = 1, *, resamples: int = 1000, confidence: float = 0.9, prefix: str = ""
) -> Scores:
    """Give an interval for a mean score: Student's, widened wherever the studentized bootstrap reaches further.

    Scores that are never negative are skewed, since a few floods make most of their mean. Student's interval is
    then laid on the logarithm of the mean.

    Parameters
    ----------
    scores : array_like
        The score of each forecast, in order of time along the first axis.
    block : int or array_like, optional
        How many forecasts make a block, or else a block's label for each. 1 says that they are independent.
    resamples : int, optional
        How many times whole blocks are drawn. Fewer than six blocks are not resampled.
    confidence : float, optional
        The chance that the interval holds the true mean.
    prefix : str, optional
        Text to put before the names of the results.

    Returns
    -------
    Scores
        The interval's `low` and `high` ends.

    Examples
    --------
    >>> from sohopy.verification import bootstrap_interval
    >>> interval = bootstrap_interval([-1, 0, 4])
    >>> print(interval["low"].round(2), interval["high"].round(2))
    -3.46 5.46
    """
    _check(resamples, confidence)
    values = matched(scores)[0]
    blocks = Blocks.of(values, block)
    centre, margin = blocks.mean, _student_margin(blocks, confidence)
    positive = (centre > 0) & ~(values < 0).any(axis=0)
    factor = np.exp(np.minimum(ratio(margin, np.where(positive, centre, 0.0)), 30.0))
    student = np.where(positive, [centre / factor, centre * factor], [centre - margin, centre + margin])
    drawn = np.where(blocks.count >= FEWEST_BLOCKS, _bootstrap_ends(blocks, resamples, confidence), centre)
    low = np.maximum(np.minimum(student[0], drawn[0]), np.where(positive, 0.0, -np.inf))
    ends = Scores({f"{prefix}low": low, f"{prefix}high": np.maximum(student[1], drawn[1])})
    return ends.unless(blocks.count == 0, NO_PAIRS).unless(blocks.count < 2, _ONE_BLOCK)


def _check(resamples: int, confidence: float) -> None:
    if not 0 < confidence < 1 or resamples < 1:
        raise ValueError("give a confidence between 0 and 1, such as 0.9, and one resample or more.")


def _student_margin(blocks: Blocks, confidence: float) -> Floats:
    from scipy.special import stdtrit

    return np.asarray(stdtrit(blocks.count - 1, (1 + confidence) / 2) * blocks.error)


def _bootstrap_ends(blocks: Blocks, resamples: int, confidence: float) -> Floats:
    """mean - t * error, at the percentiles of t = (resampled mean - mean) / resampled error."""
    size, residuals = len(blocks.sums), blocks.residuals
    draws = np.random.default_rng(0).multinomial(size, np.full(size, 1 / size), resamples)
    total, squares, drawn = (np.tensordot(draws, each, axes=1) for each in (residuals, residuals**2, blocks.sizes > 0))
    spread = squares - ratio(total**2, drawn)
    variance = np.where(spread > ROUNDING * squares, spread, 0.0) * ratio(drawn, drawn - 1)
    t = np.nan_to_num(ratio(total, np.sqrt(variance)))
    return np.asarray(blocks.mean - np.quantile(t, [(1 + confidence) / 2, (1 - confidence) / 2], axis=0) * blocks.error)


def _swaps(blocks: int, resamples: int, seed: int) -> Floats:
    """`[swap, block]`: -1 where the two forecasts change places. The first row swaps none.

    A swap and its opposite are equally far from zero, so the full list leaves the first block in place.
    """
    if blocks <= _ALL_SWAPS_UP_TO or 2 ** (blocks - 1) <= resamples:
        return np.array([(1.0, *signs) for signs in itertools.product([1.0, -1.0], repeat=blocks - 1)])
    return np.vstack([np.ones(blocks), np.random.default_rng(seed).choice([-1.0, 1.0], (resamples, blocks))])


def _swapping_p(sums: Floats, signs: Floats) -> Floats:
    """The share of the swaps that give a total as far from zero as the real one."""
    as_far = np.abs(np.tensordot(signs, sums, axes=1)) >= np.abs(sums.sum(axis=0)) * (1 - ROUNDING)
    return np.asarray(as_far.mean(axis=0))


def _wilcoxon_p(differences: Floats, signs: Floats) -> Floats:
    """Swapping, on the signed ranks. Zeros are ranked and then left out, and ties share their rank.

    With ties, scipy's test takes a third of a second a row up to 13 blocks, and is not exact above that. With many
    blocks, the sum of the signed ranks r is normal with the variance sum r^2.
    """
    from scipy.special import ndtr

    signed = np.nan_to_num(np.sign(differences) * ranks(np.abs(differences)))
    normal = 2 * ndtr(-np.abs(ratio(signed.sum(axis=0), np.sqrt((signed**2).sum(axis=0)))))
    return np.where(np.count_nonzero(signed, axis=0) < _NORMAL_RANKS_FROM, _swapping_p(signed, signs), normal)


def _difference_interval(blocks: Blocks, signs: Floats, confidence: float) -> Floats:
    """The differences that swapping would not reject, or Student's interval where the blocks are too few for that.

    A swap is as far from a supposed difference as the real sample is just when that difference lies between the
    mean of the swapped blocks and the mean of the others.
    """
    sides = np.stack([signs > 0, signs < 0])
    means = ratio(np.tensordot(sides, blocks.sums, axes=1), np.tensordot(sides, blocks.sizes, axes=1))
    rejected = min(int((1 - confidence + ROUNDING) * len(signs)), len(signs) - 1)
    # A swap of none or all rejects nothing. Its NaN must count as the most extreme, and numpy sorts it last.
    high, low = (np.sort(each.max(axis=0), axis=0)[-1 - rejected] for each in (means, -means))
    margin = _student_margin(blocks, confidence)
    exact = (blocks.count >= FEWEST_BLOCKS) & ~np.isnan(high)
    return np.where(exact, [-low, high], [blocks.mean - margin, blocks.mean + margin])
