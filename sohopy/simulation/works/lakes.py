"""A lake holds what its works leave in it, and overflows when it is full."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from sohopy.simulation.trace import Taker, Trace, Work
from sohopy.system.arrays import Floats
from sohopy.system.river.hydraulics import outlet_weights

_MANY_STEPS, _SWEEPS = 24, 5
_MOST_TRIALS = 100
_ROUNDING = 1e-13  # As a share of the capacity.

# It runs one step, or each of several, from the storage before it. It returns the hm3 left before any overflows.
Advance = Callable[[int | slice, Floats], Floats]


def fill(trace: Trace, name: str, upstream: Floats, takers: Sequence[Taker]) -> None:
    """Balance a lake step by step. In each step the `takers`, which are its works, draw their water in turn."""
    situation, row = trace.situation, trace.situation.river.rows[name]
    capacity, start, steps = situation.river.capacities[row], situation.state.storage[..., row], situation.steps
    volumes, inflow = situation.grid.volumes, trace["inflow"][:, row] + upstream
    stored, overflow, flow = trace["storage"][:, row], trace["overflow"][:, row], trace["flow"][:, row]

    def run(t: int | slice, storage: Floats) -> Floats:
        flow[:, t] = 0.0  # The takers add to it, and a sweep may have been here before.
        water = storage / volumes[t] + inflow[:, t]  # All that the lake could give in this step, as a flow.
        for take in takers:
            water = take(t, water, storage)
        left = water * volumes[t]
        stored[:, t] = np.minimum(left, capacity)
        overflow[:, t] = (left - stored[:, t]) / volumes[t]
        return np.asarray(left)

    advance = _reading_outlets(trace, name, run) if situation.river.reservoirs[name].outlet_curve else run
    storage = np.full(len(inflow), np.minimum(start, capacity))
    if (read := trace.quantities.get("read_storage")) is not None and not np.isnan(read[row]).all():
        advance(slice(steps), np.fmin(read[row], capacity)[np.newaxis])
        left_to_run: Iterable[int] = np.flatnonzero(np.isnan(read[row])).tolist()
    else:
        left_to_run = range(_sweep(advance, storage, capacity, steps) if steps >= _MANY_STEPS else 0, steps)
    for t in left_to_run:
        advance(t, stored[:, t - 1] if t else storage)
    if steps:
        overflow[:, 0] += np.maximum(start - capacity, 0.0) / volumes[0]
        storage = stored[:, steps - 1]
    if len(volumes) > steps:
        stored[:, steps:] = storage[:, np.newaxis] + np.cumsum(upstream[:, steps:] * volumes[steps:], axis=1)
    flow += overflow


def _reading_outlets(trace: Trace, name: str, run: Advance) -> Advance:
    """Set the storage at which the outlet_curve is read. In a long step it depends on what the outlets pass."""
    lake, row = trace.situation.river.reservoirs[name], trace.situation.river.rows[name]
    weights, at = outlet_weights(lake, trace.situation.grid), trace["outlet_storage"][:, row]

    def advance(t: int | slice, storage: Floats) -> Floats:
        def excess(trial: Floats) -> Floats:
            at[:, t] = trial
            return trial - storage - weights[t] * (np.minimum(run(t, storage), lake.capacity) - storage)

        lowest = (1 - weights[t]) * storage
        at[:, t] = _root(excess, lowest, lowest + weights[t] * lake.capacity) if weights[t].any() else storage
        return run(t, storage)

    return advance


def _root(rising: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Find where a piecewise-linear function crosses zero, by the Illinois rule, which lands on a piece exactly."""
    old, new, at_old, at_new = low, high, rising(low), rising(high)
    for _ in range(_MOST_TRIALS):
        if (np.abs(at_new) <= _ROUNDING * high.max()).all():
            break
        trial = new - at_new * (new - old) / np.where(at_new == at_old, np.inf, at_new - at_old)
        crossed = (at_trial := rising(trial)) * at_new < 0
        old, at_old = np.where(crossed, new, old), np.where(crossed, at_new, at_old / 2)
        new, at_new = trial, at_trial
    return new


def _sweep(advance: Advance, start: Floats, capacity: float, steps: int) -> int:
    """Run all the steps at once from guessed storages, and count the first steps for which the guess was right.

    Most works take the same whatever the lake holds. Then the changes of one sweep add up to the storages of the next.
    """
    done, guess = 0, np.full((len(start), steps), capacity)
    guess[:, 0] = start
    for _ in range(_SWEEPS):
        left = advance(slice(done, steps), guess)
        wrong = (np.abs(np.minimum(left[:, :-1], capacity) - guess[:, 1:]) > _ROUNDING * capacity).any(axis=0)
        if not wrong.any():
            return steps
        right = int(wrong.argmax()) + 1
        changes = np.hstack([left[:, right - 1 : right], (left - guess)[:, right:-1]])
        unbounded = np.cumsum(changes, axis=1)
        spilled = np.maximum.accumulate(np.maximum(unbounded - capacity, 0.0), axis=1)
        done, guess = done + right, np.clip(unbounded - spilled, 0.0, capacity)
    return done


WORK = Work(lambda element: False)
