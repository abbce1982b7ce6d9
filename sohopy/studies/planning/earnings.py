"""What a plan expects to make and to earn, with each kind of money apart."""

from dataclasses import dataclass

from sohopy.simulation.worth import Replay


@dataclass(frozen=True)
class Earnings:
    """Means over the horizon. `revenue` - `pumping_cost` - `start_costs` is the money that changes hands.

    `penalties` are the charges for broken limits. `water_left` is the worth of the water in the lakes at the end, and
    of that still on its way.
    """

    production_mwh: float
    pumping_mwh: float
    revenue: float
    pumping_cost: float
    start_costs: float
    penalties: float
    water_left: float

    @property
    def net(self) -> float:
        return self.revenue - self.pumping_cost - self.start_costs

    @staticmethod
    def of(run: Replay) -> "Earnings":
        weights, steps = run.trace.situation.weights, run.trace.situation.steps
        names = ("energy", "bought", "revenue", "pumping_cost", "start_costs")
        totals = (weights @ run.trace[name][..., :steps].sum(axis=(1, 2)) for name in names)
        left = run.water_left + run.revenue[:, steps:].sum(axis=1)
        means = (*totals, weights @ run.penalties.sum(axis=1), weights @ left)
        return Earnings(*(round(float(mean), 6) + 0.0 for mean in means))
