"""What the blend found, in words."""

from collections.abc import Sequence

import numpy as np

from sohopy.forecasts.auto.bias import Bias
from sohopy.forecasts.auto.blend import Blended
from sohopy.forecasts.auto.correction import Corrected
from sohopy.system.words import listed

# Smaller corrections and errors than this share of the flow go unmentioned.
_NOTICEABLE = 0.1


def findings(blended: Blended) -> tuple[str, ...]:
    """One sentence on how the forecasts were corrected, and one on how they were mixed and widened."""
    forecasts = [_correction(part) for part in blended.parts if part.biases]
    if not forecasts:
        return (f"There is no forecast, so the plan rests on {_similar_days(blended.parts[0])}{_widening(blended)}.",)
    corrections = f"The forecast {'; '.join(forecasts)}."
    shares = [
        f"{weight:.0%} to " + (f'"{part.name}"' if part.biases else _similar_days(part))
        for part, weight in zip(blended.parts, blended.weights, strict=True)
        if weight
    ]
    evidence = f"On the evidence of {_days(blended.days)}" if blended.days >= 1 else "With no evidence from days"
    return corrections, f"{evidence} like today, the plan gives a weight of {listed(shares)}{_widening(blended)}."


def ran_off(bias: Bias) -> str:
    """The phrase for a bias, as in "ran 4.8 times too low over the last 60 days"."""
    times, way = (bias.ratio, "low") if bias.ratio > 1 else (1 / bias.ratio, "high")
    return f"ran {times:.1f} times too {way} over the last {_days(bias.days)}"


def _correction(part: Corrected) -> str:
    """Of several sites, it tells of the one that was corrected most."""
    sites = part.ensemble.sites
    factors = [biases.lasting.factor * biases.recent.factor for biases in part.biases]
    site = int(np.abs(np.log(factors)).argmax())
    lasting, recent = part.biases[site].lasting, part.biases[site].recent
    if abs(np.log(factors[site])) >= _NOTICEABLE:
        bias = lasting if recent.factor == 1 else Bias(recent.ratio * lasting.factor, recent.days)
        scaled = "its flows" if factors[site] > 1 else "flows of the size seen then"
        found = f"{ran_off(bias)}{_at(sites, site)}, so {scaled} are multiplied by {factors[site]:.2g}"
    elif days := max(biases.lasting.days for biases in part.biases):
        found = f"shows no clear bias over the last {_days(days)}"
    else:
        found = "has no record that shows a bias"
    return f'"{part.name}" {found}{_update(part)}'


def _update(part: Corrected) -> str:
    if part.updating is None:
        return ""
    error, carried = part.updating.error, part.updating.carried[0]
    site = int(np.abs(error * carried).argmax())
    if abs(error[site] * carried[site]) <= _NOTICEABLE * abs(part.ensemble.mean().flows[0, 0, site]):
        return ""
    latest = f"the latest flow{_at(part.ensemble.sites, site)} lay {'above' if error[site] > 0 else 'below'} it"
    return f", and as {latest}, {carried[site]:.0%} of that gap is carried into the first step"


def _similar_days(part: Corrected) -> str:
    count = len(part.ensemble.members)
    return f"the flows that followed {count} similar days" if count > 1 else "the latest flow"


def _widening(blended: Blended) -> str:
    most = max(part.widening for part in blended.parts)
    return f", with up to {most:.0%} of the flow added to the spread to match past errors" if most >= 0.01 else ""


def _at(sites: Sequence[str], site: int) -> str:
    return f' at "{sites[site]}"' if len(sites) > 1 else ""


def _days(days: float) -> str:
    return f"{days:.0f} days" if round(days) > 1 else "1 day"
