"""What the ensemble, and a perfect forecast, are worth to one plan."""

from dataclasses import dataclass, replace

import numpy as np

from sohopy.optimizer.instance import Instance, own_branches
from sohopy.optimizer.optimizer import Optimizer
from sohopy.studies.planning.planner import through_fixed_releases


@dataclass(frozen=True)
class Information:
    """Objectives of the same program with more, and with less, use of the members.

    `wait_and_see` lets each member choose all its own releases. `mean_forecast` fixes the first releases at those that
    the ensemble's mean would give.
    """

    wait_and_see: float
    mean_forecast: float
    value_of_perfect_information: float
    value_of_stochastic_solution: float


def value_of_information(optimizer: Optimizer, instance: Instance, objective: float, known_steps: int) -> Information:
    def best(variant: Instance) -> float:
        return optimizer.optimise(variant).objective

    alone = through_fixed_releases(
        own_branches(len(instance.weights), 0), instance.conditions.window(0, instance.steps)
    )
    clairvoyant = best(replace(instance, branches=alone))
    fixed = instance.conditions["fixed_release"].copy()
    known = min(known_steps, instance.steps)
    fixed[:, :known] = optimizer.optimise(instance.mixed(instance.weights[np.newaxis])).orders["release"][0, :, :known]
    by_mean = best(replace(instance, conditions=instance.conditions.replacing(fixed_release=fixed)))
    return Information(clairvoyant, by_mean, clairvoyant - objective, objective - by_mean)
