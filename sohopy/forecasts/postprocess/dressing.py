"""A strategy's `dressing` by kernels, fitted for a season and applied to its forecasts."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sohopy.forecasts.postprocess.kernels import BestMember, Fortin, KernelDressing
from sohopy.forecasts.postprocess.training import Training, members_last
from sohopy.formats.size_limits import VALUES, Limit
from sohopy.series import ForecastArchive
from sohopy.system.casefile.strategy import Strategy

_DRESSED = Limit(VALUES.most, "values in the dressed forecasts", "Give the strategy a smaller dressed_members.")


@dataclass(frozen=True, eq=False)
class Dressing:
    """A method fitted for the first `leads` leads. Any later ones stay raw."""

    method: KernelDressing
    leads: int
    size: int

    @classmethod
    def fit(cls, strategy: Strategy, training: Training) -> tuple[Self | None, tuple[str, ...]]:
        """None if no site and lead has enough pairs."""
        name, archive = strategy.dressing, training.archive
        needed = max(20, len(archive.members)) if name == "fortin" else 20
        training, warnings = training.with_at_least(needed, f'"{name}"')
        if np.isnan(training.outcomes).all():
            return None, warnings
        flows, weights = members_last(archive)
        method = (Fortin if name == "fortin" else BestMember).fit(flows, training.outcomes, weights)
        return cls(method, archive.leads, strategy.dressed_members), warnings + _negative_flow_warnings(name, archive)

    def apply(self, archive: ForecastArchive) -> ForecastArchive:
        """A lone member "mean" becomes "mean.1", "mean.2" and so on."""
        if len(archive.members) == 1:
            _DRESSED.check(archive.flows.size * self.size, "dressed_members")
        raw, weights = members_last(archive)
        fitted = np.pad(raw, [(0, 0), (0, self.leads), (0, 0), (0, 0)], constant_values=np.nan)[:, : self.leads]
        dressed = np.asarray(self.method.dress(fitted, weights, self.size))
        if len(archive.members) == 1:
            members = tuple(f"{archive.members[0]}.{copy + 1}" for copy in range(self.size))
            archive = replace(
                archive, members=members, weights=archive.weights.repeat(self.size, 1) / self.size, groups=()
            )
            raw = raw.repeat(self.size, axis=-1)
        flows = np.concatenate([dressed[:, : archive.leads], raw[:, self.leads :]], axis=1)
        return replace(archive, flows=flows.swapaxes(2, 3))


def _negative_flow_warnings(name: str, archive: ForecastArchive) -> tuple[str, ...]:
    """Cutting a net inflow at zero hands the plan water that will not come."""
    sites = [f'"{site}"' for column, site in enumerate(archive.sites) if (archive.flows[..., column] < 0).any()]
    remedy = 'To keep a negative net inflow, use dressing = "calibrated".'
    return (f'"{name}" raises the negative forecasts of {", ".join(sites)} to zero. {remedy}',) if sites else ()
