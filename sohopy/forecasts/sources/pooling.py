"""Several forecasts, or successive issues of one, as a single ensemble."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sohopy.forecasts.sources.feed import Feed, UncoveredError
from sohopy.series import Ensemble
from sohopy.system.arrays import Floats
from sohopy.system.time.clock import Period


def pool(ensembles: Mapping[str, Ensemble]) -> Ensemble:
    """Join ensembles into one, with an equal share of the weight for each.

    The pool is as long as its longest part. A shorter member goes on as the full-length member nearest to it does.

    Parameters
    ----------
    ensembles : mapping of str to Ensemble
        Ensembles of the same sites from the same start, by name.

    Returns
    -------
    Ensemble
        All their members. Member "3" of "ens" becomes "ens:3".

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from sohopy.forecasts import pool
    >>> from sohopy.series import Ensemble
    >>> today, day = pd.Timestamp("2024-03-01"), pd.Timedelta("1D")
    >>> one = Ensemble(today, today, day, ("lake",), ("1",), np.ones((1, 3, 1)), np.ones(1))
    >>> pool({"ours": one, "theirs": one}).members
    ('ours:1', 'theirs:1')
    """
    parts = list(ensembles.values())
    if len({(part.start, part.step, part.sites) for part in parts}) != 1:
        raise ValueError("give one or more ensembles with the same start, step and sites.")
    steps = max(part.steps for part in parts)
    longest = np.concatenate([part.flows for part in parts if part.steps == steps])
    return replace(
        parts[0],
        members=tuple(f"{name}:{member}" for name, part in ensembles.items() for member in part.members),
        groups=tuple(group for name, part in ensembles.items() for group in part.groups or [name] * len(part.members)),
        flows=np.concatenate([_continued(part.flows, longest) for part in parts]),
        weights=np.concatenate([part.weights for part in parts]) / len(parts),
        warnings=tuple(dict.fromkeys(warning for part in parts for warning in part.warnings)),
    )


def _continued(flows: Floats, longest: Floats) -> Floats:
    steps = flows.shape[1]
    if steps == longest.shape[1]:
        return flows
    # Driest first, so that a tie does not depend on how the members are listed.
    longest = longest[longest.sum(axis=(1, 2)).argsort()]
    nearest = [np.square(longest[:, :steps] - member).sum(axis=(1, 2)).argmin() for member in flows]
    return np.concatenate([flows, longest[nearest, steps:]], axis=1)


@dataclass(frozen=True, eq=False)
class Pool(Feed):
    """The newest `issues` issues of each part. Issue times and leads are those of the first part."""

    parts: tuple[Feed, ...]
    issues: int

    def at(self, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> Ensemble:
        found: dict[str, Ensemble] = {}
        lacking: dict[str, UncoveredError] = {}
        for part in self.parts:
            try:
                found[part.name] = self._lagged(part, start, steps, now)
            except UncoveredError as error:
                lacking[part.name] = error
        if not found:
            raise lacking[self.parts[0].name]
        pooled = pool(found) if len(self.parts) > 1 else found[self.parts[0].name]
        warnings = (f'"{name}" had no forecast to pool: the others took its weight.' for name in lacking)
        return replace(pooled, warnings=(*pooled.warnings, *warnings))

    def schedule(self, period: Period) -> dict[pd.Timestamp, pd.Timestamp]:
        return self.parts[0].schedule(period)

    def leads(self, horizon: int) -> int:
        return max(part.leads(horizon) for part in self.parts)

    def _lagged(self, part: Feed, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> Ensemble:
        """Member "3" of the issue before the newest is "lag1:3"."""
        issues = part.newest(self.issues, start, steps, now)
        if self.issues == 1:
            return issues[0]
        grouped = (replace(issue, groups=issue.groups or (part.name,) * len(issue.members)) for issue in issues)
        return pool({f"lag{lag}": issue for lag, issue in enumerate(grouped)})
