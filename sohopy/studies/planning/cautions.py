"""The warnings of a plan."""

from sohopy.case.agreement import held_series_warnings
from sohopy.optimizer.optimum import Optimum
from sohopy.sentences import sentence
from sohopy.series.ensemble import tally_warnings
from sohopy.series.gaps import straddle_warnings
from sohopy.studies.forecast_checks import recent_biases, recent_mismatches
from sohopy.studies.planning.explanation.binding_limits import harm_of
from sohopy.studies.planning.explanation.cuts import LEAST_CUT
from sohopy.studies.planning.explanation.reasons import Narrator
from sohopy.studies.planning.explanation.what_if import Change
from sohopy.studies.planning.market import imbalance_warnings, unsold_warnings
from sohopy.studies.planning.start.request import Request
from sohopy.studies.results import once_each
from sohopy.system.units import percent


def fixing_warnings(fixing: Change | None, request: Request) -> list[str]:
    if fixing is None or fixing.loss is not None:
        return []
    harm = Narrator(request).breach(harm_of(fixing, 1.0))
    text = "The fixed releases would {}, more than a free plan does. That comes before money, so no cost is given."
    return [sentence(text, harm)]


def plan_warnings(request: Request, optimum: Optimum) -> tuple[str, ...]:
    """The gravest first, since a report shows only the first few unasked."""
    planner, instance = request.planner, request.instance
    warnings = recent_mismatches(planner.case, planner.strategy, request.times[0])
    warnings = warnings or recent_biases(planner.case, planner.strategy, request.times[0])
    ticks = planner.case.clock.ticks_from(request.times[0], request.tree.ensemble.grid.ticks)
    warnings += held_series_warnings(planner.case.spec, planner.case.observed, ticks, planner.prices.feeds)
    warnings += imbalance_warnings(optimum.replay, request.times) + list(request.offer.warnings)
    warnings += unsold_warnings(planner.strategy, request.sold, request.times[0])
    warnings += straddle_warnings(planner.case.observed, request.times[:1])
    warnings += [f"In this plan {doubt}." for doubt in optimum.doubts]
    short = (optimum.orders["release"] - optimum.replay.trace["release"])[:, :, 0] > LEAST_CUT
    for lake, chance in zip(instance.river.elements, instance.weights @ short, strict=True):
        if chance:
            name = planner.case.spec.display_names.get(lake, lake)
            warnings.append(
                f"The chance is {percent(chance)} that {name} cannot give its whole release and must cut it."
            )
    if optimum.breaks_flood_risk:
        warnings.append("No releases keep the wettest members within flood_risk. This plan comes as close as it can.")
    start = [*request.moment.warnings, *request.opening.warnings, *tally_warnings([request.tree.ensemble])]
    return once_each([*start, *warnings, *planner.warnings, *planner.case.warnings])
