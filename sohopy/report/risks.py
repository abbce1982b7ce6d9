"""What may go wrong in a plan, with what matters most first."""

from collections.abc import Iterator
from dataclasses import dataclass

from sohopy.report.chances import runs_of
from sohopy.report.units import Units, cell, percent, suffix_of
from sohopy.report.wording import counted, duration
from sohopy.simulation.violations import Violation
from sohopy.studies.planning.plan import Plan
from sohopy.system.river.limits import TYPE_OF, in_words, type_of

_LIMIT_OF = {"flood": "flood_flow", "overflow": "capacity"}
_SPILL = len(TYPE_OF)  # Spill breaks no limit, so it is the least grave of the risks.
_REMOTE = 0.1  # A risk with a smaller chance comes after the likelier ones, however grave it is.
_CERTAIN = 1 - 1e-9


@dataclass(frozen=True)
class Risk:
    """`what` is a phrase such as "town floods". `worst` is the largest such breach, if the plan lists one."""

    gravity: int
    what: str
    chance: float
    worst: Violation | None = None


def risks_of(plan: Plan, units: Units) -> list[Risk]:
    """List each spill and breach that has a chance within the horizon, the gravest first."""
    return sorted(_risks(plan, units), key=lambda risk: (risk.gravity, -risk.chance))


def _risks(plan: Plan, units: Units) -> Iterator[Risk]:
    # A limit that is given as a level has its chance under the name of the storage.
    broken = {(each.element, type_of(each.limit).key): each for each in plan.violations}
    for element, event, chance in plan.horizon_chances.query("probability > 0").to_numpy():
        if event == "spill":
            yield Risk(_SPILL, f"{units.name(element)} spills", chance)
        else:
            limit = _LIMIT_OF.get(event, event)
            worst = broken.pop((element, type_of(limit).key), None)
            yield _breach(element, worst.limit if worst else limit, chance, worst, units)
    yield from (_breach(each.element, each.limit, each.probability, each, units) for each in broken.values())


def _breach(element: str, limit: str, chance: float, worst: Violation | None, units: Units) -> Risk:
    kind = type_of(limit)
    return Risk(kind.gravity, kind.happens.format(element=units.name(element), key=in_words(limit)), chance, worst)


def plan_risk(plan: Plan, units: Units) -> str:
    """The risks of a plan, and for that of a rule, what it loses to the optimum."""
    return f"{_leading_risks(plan, units)} {units.sentence(plan.verdict)}".rstrip()


def _leading_risks(plan: Plan, units: Units) -> str:
    """Lead with the gravest risk that is not remote. Then name the likeliest of the others, and the gravest."""
    risks = [risk for risk in risks_of(plan, units) if risk.gravity != _SPILL]
    cuts = [_cut(plan, units)] if plan.cuts else []
    if not risks and cuts:
        return cuts[0]
    if not risks:
        where = f" in any of the {runs_of(plan)}" if plan.outlook_size > 1 else ""
        return f"No limit is broken{where} within {duration(plan.end - plan.date)}."
    first = next((risk for risk in risks if risk.chance >= _REMOTE), risks[0])
    others = [risk for risk in risks if risk is not first]
    named = dict.fromkeys([first, max(others, key=lambda risk: risk.chance, default=first), risks[0]])
    sentences = cuts + [_sentence(risk, plan, units) for risk in named]
    if more := len(risks) - len(named):
        sentences.append(f"{counted(more, 'more limit')} may be broken.")
    return " ".join(sentences)


def _cut(plan: Plan, units: Units) -> str:
    """Tell of the first fixed release that a lake cannot give, and of the penalty for them all."""
    cut, *later = plan.cuts
    odds = "In this plan" if cut.probability >= _CERTAIN else f"The chance is {percent(cut.probability)} that"
    fixed, flow = (units.amount(each, "m3s") for each in (cut.fixed_m3s, cut.mean_m3s))
    penalty = units.worth(sum(each.penalty for each in plan.cuts))
    mean = f" on average, and {units.amount(cut.most_m3s, 'm3s')} at most" if len(plan.branches) > 1 else ""
    more = f", and {counted(len(later), 'more fixed release falls', 'more fixed releases fall')} short" if later else ""
    return (
        f"{odds} {units.name(cut.element)} cannot give the {fixed} that is fixed for {cell(cut.date)}: {flow} would "
        f"flow{mean}{more}. What is cut is charged as overflow, a penalty of {penalty}."
    )


def _sentence(risk: Risk, plan: Plan, units: Units) -> str:
    odds = "In this plan" if risk.chance >= _CERTAIN else f"The chance is {percent(risk.chance)} that"
    if (worst := risk.worst) is None:
        return f"{odds} {risk.what}."
    late = ", after the horizon, if the last inflows hold" if worst.date > plan.times[-1] else ""
    size = units.amount(worst.amount, suffix_of(worst.unit))
    return f"{odds} {risk.what}, at worst by {size} on {cell(worst.date)}{late}."
