"""What a forecast saves a user who can pay a cost to prevent a loss (Richardson; Roulin 2007, sections 3.2 and 3.3).

Expenses are in units of the loss that can be prevented, so acting costs the cost-loss ratio. The part of a loss that
nothing prevents is the same for every way of deciding, and drops out.
"""

import numpy as np
from numpy.typing import ArrayLike

from sohopy.system.arrays import Floats
from sohopy.system.casefile.thresholds import Expenses as Expenses  # A case file holds one too.
from sohopy.verification.arrays import ROUNDING, as_floats, bin_sums, count, matched, mean, ratio
from sohopy.verification.contingency import (
    NONE_GIVEN,
    Contingency,
    event_pairs,
    from_above,
    levels_reached,
    probability_levels,
    with_both_outcomes,
)
from sohopy.verification.scores import Scores


def _ratios(cost_loss: ArrayLike) -> Floats:
    ratios = as_floats(cost_loss)
    if not np.all((ratios > 0) & (ratios < 1)):
        raise ValueError("a cost-loss ratio is not between 0 and 1. At 0 every user acts, and at 1 none does.")
    return ratios


def _value(expense: Floats, frequency: Floats, cost: Floats) -> Floats:
    """(E_climate - E) / (E_climate - E_perfect). Climate always acts or never does; perfect acts for the events."""
    climate = np.minimum(cost, frequency)
    return ratio(climate - expense, climate - frequency * cost)


def relative_value(table: Contingency, cost_loss: ArrayLike) -> Scores:
    """Compute what a user saves by acting on each warning.

    Parameters
    ----------
    table : Contingency
        The warnings against the events.
    cost_loss : array_like
        Each user's cost of acting over the loss that it prevents, between 0 and 1. Several add a last axis.

    Returns
    -------
    Scores
        The `value`: 1 is a perfect forecast's saving, and 0 is none.

    Examples
    --------
    >>> from sohopy.verification import Contingency, relative_value
    >>> table = Contingency(hits=1, false_alarms=1, misses=0, correct_rejections=2)
    >>> print(relative_value(table, cost_loss=0.2)["value"].round(3))
    0.667
    """
    cost = _ratios(cost_loss)
    a, b, c, d = (cell.reshape(cell.shape + (1,) * cost.ndim) for cell in table.counts)
    cases = a + b + c + d
    value = _value(ratio((a + b) * cost + c, cases), ratio(a + c, cases), cost)
    return Scores({"cost_loss": cost}) | with_both_outcomes(Scores({"value": value}), a + c, cases)


def economic_value(
    probability: ArrayLike, occurred: ArrayLike, cost_loss: ArrayLike, thresholds: ArrayLike = NONE_GIVEN
) -> Scores:
    """Compute what probability forecasts save each user, at the threshold that suits that user best.

    Parameters
    ----------
    probability, occurred
        As for `brier_scores`.
    cost_loss : array_like
        Each user's cost of acting over the loss that it prevents, between 0 and 1.
    thresholds : array_like, optional
        The probabilities at which a user might act. By default they are all that the forecasts gave.

    Returns
    -------
    Scores
        For each ratio, the `value` at the `best_probability`, which is chosen with hindsight. `face_value` needs none:
        the user acts when the probability reaches the cost-loss ratio.

    Examples
    --------
    >>> from sohopy.verification import economic_value
    >>> scores = economic_value([0.9, 0.6, 0.1, 0.1], [1, 0, 0, 0], cost_loss=0.2)
    >>> print(scores["value"].round(3), scores["face_value"].round(3))
    [1.] [0.667]
    """
    (p, o), cost = event_pairs(probability, occurred), np.atleast_1d(_ratios(cost_loss))
    own = Contingency.of(p, o, cost)
    a, b, c, d = own.counts
    events, cases = a + c, a + b + c + d
    least, best = _least_expenses(p, o, cost, np.unique(as_floats(thresholds)))
    columns = {
        "value": _value(ratio(least, cases), ratio(events, cases), cost),
        "best_probability": best,
        "face_value": np.diagonal(relative_value(own, cost)["value"], axis1=-2, axis2=-1),
    }
    return Scores({"cost_loss": cost}) | with_both_outcomes(Scores(columns), events, cases)


def _least_expenses(p: Floats, o: Floats, costs: Floats, thresholds: Floats) -> Floats:
    """The least total expense and the threshold that gives it, as `[..., cost]`. Of equals, the highest wins."""
    levels, warnings, hits = _given_rules(p, o, thresholds) if thresholds.size else _every_rule(p, o)
    found = []
    for cost in costs:
        expenses = np.nansum(o, axis=0) - hits + cost * warnings
        best = expenses.round(9).argmin(axis=0, keepdims=True)
        found.append([np.take_along_axis(values, best, axis=0)[0] for values in (expenses, levels)])
    return np.stack(found, axis=-1)


def _given_rules(p: Floats, o: Floats, thresholds: Floats) -> Floats:
    """The thresholds from the highest down, and the warnings and hits of each, as `[threshold, ...]`."""
    hits, false_alarms, _, _ = Contingency.of(p, o, thresholds[::-1]).counts
    return np.moveaxis(np.stack(np.broadcast_arrays(thresholds[::-1], hits + false_alarms, hits)), -1, 1)


def _every_rule(p: Floats, o: Floats) -> Floats:
    """The same for certainty and for each probability above zero. A row that is no rule has endless warnings."""
    ends = np.ones((1, *p.shape[1:]))
    levels, outcomes = np.concatenate([ends, np.nan_to_num(p).round(9)]), np.concatenate([0 * ends, np.nan_to_num(o)])
    order = np.argsort(-levels, axis=0, kind="stable")
    levels, outcomes = (np.take_along_axis(values, order, axis=0) for values in (levels, outcomes))
    last_of_equals = np.diff(levels, axis=0, append=0) < 0
    warnings = np.where(last_of_equals, np.ones(levels.shape).cumsum(axis=0) - 1, np.inf)
    return np.stack([levels, warnings, outcomes.cumsum(axis=0)])


def overall_value(probability: ArrayLike, occurred: ArrayLike, cost_loss: ArrayLike, users: ArrayLike = 1.0) -> Scores:
    """Compute the saving of all users together, over their saving with perfect forecasts.

    Each user takes the face value. Users spread evenly from 0 to 1 give the Brier skill score.

    Parameters
    ----------
    probability, occurred
        As for `brier_scores`.
    cost_loss : array_like
        Each user's cost of acting over the loss that it prevents, between 0 and 1.
    users : array_like, optional
        How many users have each ratio.

    Returns
    -------
    Scores
        `overall_value`.

    Examples
    --------
    >>> from sohopy.verification import overall_value
    >>> print(overall_value([1, 0, 0], [1, 0, 0], cost_loss=[0.1, 0.5], users=[3, 1])["overall_value"])
    1.0
    """
    cost, weights = np.atleast_1d(_ratios(cost_loss)), as_floats(users)
    if not (np.all(weights >= 0) and weights.any()):
        raise ValueError("give each cost-loss ratio zero users or more, and some to at least one.")
    a, b, c, d = Contingency.of(probability, occurred, cost).counts
    events, cases = a + c, a + b + c + d
    climate, forecast, perfect = (
        (weights * expense).sum(axis=-1)
        for expense in (np.minimum(cost * cases, events), (a + b) * cost + c, events * cost)
    )
    value = Scores({"overall_value": ratio(climate - forecast, climate - perfect)})
    return with_both_outcomes(value, events[..., 0], cases[..., 0])


def early_warning_value(
    early: ArrayLike,
    late: ArrayLike,
    occurred: ArrayLike,
    cost_loss: ArrayLike,
    *,
    preparation: ArrayLike = 0.01,
    saving: ArrayLike = 0.05,
    thresholds: ArrayLike = NONE_GIVEN,
) -> Scores:
    """Compute the value of deciding in two stages, after Roulin (2007).

    On an early forecast the user may prepare, which protects nothing by itself. On a late one, protection costs the
    cost-loss ratio, and a prepared user pays less than that in all. The references pay the full cost, so the value can
    pass 1.

    Parameters
    ----------
    early, late : array_like
        Two forecasts' probabilities of the same events.
    occurred : array_like
        1 where the event happened, and 0 where it did not.
    cost_loss : array_like
        Each user's cost of acting over the loss that it prevents, between 0 and 1.
    preparation : array_like, optional
        The cost of preparing, as a share of the loss. It may vary with the ratio.
    saving : array_like, optional
        How much less a prepared user pays in all, as a share of the loss. It may vary with the ratio.
    thresholds : array_like, optional
        The probabilities at which a user might act. By default: the whole percents, and smaller ones that occur.

    Returns
    -------
    Scores
        The `value` at the best `early_probability` and `late_probability`, and the `static_value` of `late` alone.

    Examples
    --------
    >>> from sohopy.verification import early_warning_value
    >>> scores = early_warning_value([1, 0], [1, 0], [1, 0], cost_loss=0.5, saving=0.1)
    >>> print(scores["value"].round(3), scores["static_value"].round(3))
    [1.2] [1.]
    """
    first, second, outcome = matched(early, late, occurred)
    (first, o), (second, _) = event_pairs(first, outcome), event_pairs(second, outcome)
    cost, prepare, saved = np.broadcast_arrays(np.atleast_1d(_ratios(cost_loss)), preparation, saving)
    levels = probability_levels(np.stack([first, second]), thresholds)
    best = _best_pairs(first, second, o, levels, np.stack([cost, prepare, saved], axis=-1))
    expense, early_level, late_level = best
    cases, frequency = count(o)[..., np.newaxis], mean(o)[..., np.newaxis]
    columns = {
        "value": _value(ratio(expense, cases), frequency, cost),
        "early_probability": early_level,
        "late_probability": late_level,
    }
    static = {"static_value": economic_value(second, o, cost, levels)["value"]}
    scores = (
        with_both_outcomes(Scores(columns | static), np.nansum(o, axis=0)[..., np.newaxis], cases)
        .unless(prepare + saved > cost + ROUNDING, "preparation and saving together exceed the cost", *columns)
        .unless(np.isnan(early_level), "preparing early never pays", "early_probability")
    )
    return Scores({"cost_loss": cost, "count": cases}) | scores


def _best_pairs(early: Floats, late: Floats, o: Floats, levels: Floats, costs: Floats) -> Floats:
    """The least total expense, and its early and late thresholds, for each row of (cost, preparation, saving).

    An early threshold of NaN is never reached. The counts are `[..., early threshold, late threshold]`, highest
    first, so that of equal expenses the fewest actions win.
    """
    size = len(levels) + 1
    cell = levels_reached(early, levels) * (size + 1) + levels_reached(late, levels)
    cases, events = (
        from_above(from_above(bin_sums(cell, (size + 1) ** 2, values).reshape(*o.shape[1:], size + 1, -1)), -2)
        for values in (1 + 0 * o, o)
    )
    firsts, seconds = np.s_[size:0:-1], np.s_[size - 1 : 0 : -1]
    prepared, protected, both = cases[..., firsts, :1], cases[..., :1, seconds], cases[..., firsts, seconds]
    missed = events[..., :1, :1] - events[..., :1, seconds]
    found = []
    for cost, preparation, saving in costs:
        expense = missed + cost * protected + preparation * prepared - (preparation + saving) * both
        flat = expense.reshape(*o.shape[1:], -1).round(9)
        row, column = np.divmod(flat.argmin(axis=-1), len(levels))
        found.append([flat.min(axis=-1), np.append(levels, np.nan)[::-1][row], levels[::-1][column]])
    return np.stack(found, axis=-1)
