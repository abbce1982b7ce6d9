"""Signs that a forecast file was misread: a wrong unit, or stamps that are one step out."""

from dataclasses import replace

import numpy as np

from sohopy.forecasts.members import mean
from sohopy.series import ForecastArchive, Observations
from sohopy.system.arrays import Floats
from sohopy.system.units import FACTORS

# Three leads in a row are compared, and only the first few, where a forecast is at its best.
_LEADS = 3
_MIN_PAIRS = 20
# A wrong unit gives a factor within this of a known one, and whose quartiles lie closer together than the second.
_NEAR_A_UNIT, _UNSTEADY = 1.3, 3.0
_CFS = FACTORS["m3/s"]["cfs"]
_LIKENESSES = {
    1 / _CFS: "cfs and m3/s",
    1000 * _CFS: "kcfs and m3/s",
    1 / 0.0864: "hm3 a day and m3/s",
    0.0864 / FACTORS["hm3"]["acre-feet"]: "acre-feet a day and m3/s",
    FACTORS["hm3"]["taf"] / 0.0864: "TAF a day and m3/s",
    1000.0: "l/s and m3/s, or cfs and kcfs",
}


def mismatch_warnings(name: str, archive: ForecastArchive, observed: Observations, *, shifts: bool = True) -> list[str]:
    """One sentence for each site whose forecasts and observations look a unit or, with `shifts`, a step apart."""
    covered = np.flatnonzero(np.isfinite(archive.flows).any(axis=(0, 2, 3)))[:_LEADS]
    if not len(covered):
        return []
    forecasts = mean(archive.flows[:, covered].swapaxes(2, 3), archive.weights[:, np.newaxis, np.newaxis])
    moved = (replace(archive, origins=archive.origins + shift * archive.step) for shift in (-1, 0, 1))
    outcomes = np.stack([each.outcomes(observed)[:, covered] for each in moved])
    warnings = []
    for position, site in enumerate(archive.sites):
        forecast, outcome = forecasts[..., position], outcomes[..., position]
        if finding := _unit_factor(forecast, outcome[1]) or (shifts and _shift(forecast, outcome)):
            warnings.append(f'The forecast "{name}" at "{site}" {finding}')
    return warnings


def _unit_factor(forecast: Floats, outcome: Floats) -> str:
    """A bias of 7 times is beyond an honest forecast, and short of the least unit factor, which is 11.6.

    A few pairs may be one missed flood, so they must all be that far out; of many pairs, three quarters must.
    """
    both = (forecast > 0) & (outcome > 0)
    if both.sum() < _LEADS:
        return ""
    logs = np.log(forecast[both] / outcome[both])
    middle = float(np.median(logs))
    if np.mean(logs * np.sign(middle) > np.log(7)) < (0.75 if len(logs) >= _MIN_PAIRS else 1):
        return ""
    found = f"is about {np.exp(abs(middle)):.0f} times {'larger' if middle > 0 else 'smaller'} than the observations"
    nearest = min(_LIKENESSES, key=lambda factor: abs(np.log(factor) - abs(middle)))
    low, high = np.exp(np.quantile(logs * np.sign(middle), [0.25, 0.75]))
    if high > _UNSTEADY * low:
        doubt = f"The factor varies, from {low:.0f} to {high:.0f} in the middle half of the steps"
    elif abs(np.log(nearest) - abs(middle)) > np.log(_NEAR_A_UNIT):
        doubt = "No two units of flow differ by that"
    else:
        likeness = f"the nearest is that between {_LIKENESSES[nearest]}"
        return f"{found}, which looks like a unit factor ({likeness}). Check `unit` for both files."
    return f'{found}. {doubt}, so it looks like a real bias, which the strategy "auto" corrects.'


def _shift(forecast: Floats, outcomes: Floats) -> str:
    """Compare changes from lead to lead, not levels.

    An honest forecast starts from the last observation, so its level often agrees best with the step before. The
    rises and falls that it foresees do not: they come on time unless the stamps are out.
    """
    foreseen, happened = np.diff(forecast, axis=1).ravel(), np.diff(outcomes, axis=2).reshape(3, -1)
    known = np.isfinite(foreseen) & np.isfinite(happened).all(axis=0)
    changes = np.vstack([foreseen, happened])[:, known]
    if known.sum() < _MIN_PAIRS or not changes.std(axis=1).all():
        return ""
    # The square root keeps one flood from deciding the matter.
    before, on_time, after = np.corrcoef(np.sign(changes) * np.sqrt(np.abs(changes)))[0, 1:]
    best = max(before, after)
    margin = np.arctanh(min(best, 0.999)) - np.arctanh(np.clip(on_time, -0.999, 0.999))
    if best < 0.5 or margin < max(0.15, 3 / np.sqrt(known.sum())):
        return ""
    return (
        f"agrees best with the observations one step {'earlier' if before > after else 'later'} (its changes correlate "
        f"at {best:.2f}, against {on_time:.2f} as stamped). Check `stamp` and `zone` for both files."
    )
