"""A plan's page with another plan beside it: what the change costs, and what it does to the risks."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from sohopy.report import wording
from sohopy.report.charts.chart import Chart
from sohopy.report.charts.style import INK, Pen, Trace
from sohopy.report.pages.page import Block, Gallery, Page, Section, Table, section
from sohopy.report.pages.plan import plan_page
from sohopy.report.risks import risks_of
from sohopy.report.units import Units, cell, percent, suffix_of
from sohopy.studies.planning.plan import Plan
from sohopy.system.units import figure

_AS_PLANNED = "without the change"
_OF_FUTURES = (
    "The table counts the futures, which allow for the forecast's errors. "
    "The cost above counts the forecast's members alone, so the two need not agree."
)
# Smaller differences are the solver's rounding: as a share of the value, and of a breach.
_SAME_VALUE = 1e-8
_SAME_SIZE = 5e-4


def what_if_page(base: Plan, plan: Plan, units: Units) -> Page:
    """Show `plan` against `base`, which has the same date and strategy."""
    gain = _gain(base, plan)
    within = ["the worth of the water added or taken"] if base.storages != plan.storages else []
    within += ["penalties for broken limits"] if base.violations or plan.violations else []
    counting = f", counting {wording.listed(within)}" if within and gain else ""
    cost = f"The change {_costs(gain, units)}{counting}."
    page = _beside(base, plan, (_AS_PLANNED, "with it"), cost, units, with_value=gain is not None)
    return replace(page, title=f"What-if for {cell(plan.date)}")


def other_strategy_page(base: Plan, plan: Plan, followed: Plan | None, units: Units) -> Page:
    """Each strategy values its plan by its own forecast, so the cost is that of `followed`.

    That is the plan of the strategy of `base`, with its first releases fixed at those of `plan`.
    """
    cost = ""
    if followed:
        judge = f'By the forecast of "{base.strategy}", following this plan for one step'
        cost = f"{judge} {_costs(_gain(base, followed), units)}."
    return _beside(base, plan, (f'"{base.strategy}"', f'"{plan.strategy}"'), cost, units, with_value=False)


def other_date_page(newest: Plan, plan: Plan, units: Units) -> Page:
    page = plan_page(plan, units)
    table = _table(newest, plan, (f"for {cell(newest.date)}", f"for {cell(plan.date)}"), units, with_value=False)
    beside = section("Beside the newest plan", Table(table), "The values of different days do not compare.")
    return replace(page, sections=[page.sections[0], beside, *page.sections[1:]])


def _gain(base: Plan, plan: Plan) -> float | None:
    """Give None where the fixed releases worsen a limit that comes before money, whatever they might earn by it."""
    if "fix" in plan.provenance.options and plan.cost_of_fixing is None:
        return None
    gain = plan.expected_value - base.expected_value
    return gain if abs(gain) > _SAME_VALUE * abs(base.expected_value) else 0.0


def _costs(gain: float | None, units: Units) -> str:
    if gain is None:
        return "worsens a limit that comes before money, so it has no price"
    return f"{'gains' if gain > 0 else 'costs'} {units.worth(abs(gain))}" if gain else "costs nothing"


def _beside(base: Plan, plan: Plan, names: tuple[str, str], cost: str, units: Units, *, with_value: bool) -> Page:
    page, others = plan_page(plan, units), {chart.name: chart for chart in plan_page(base, units).charts}
    pen = Pen(f"median {names[0]}" if names[0] == _AS_PLANNED else f"median of {names[0]}", INK, "dot", 1.8)
    sections = [
        Section(each.title, tuple(_overlaid(block, others, pen) for block in each.blocks)) for each in page.sections
    ]
    note = _OF_FUTURES if with_value and plan.outlook_basis != "members" else ""
    both = section("Both plans", Table(_table(base, plan, names, units, with_value=with_value)), note)
    risk, size = _change_in_risk(base, plan, units), _change_in_size(base, plan, units)
    verdict = " ".join(filter(None, (cost, size, risk)))
    return replace(page, verdict=verdict, sections=[both, *sections])


def _overlaid(block: Block, others: Mapping[str, Chart], pen: Pen) -> Block:
    def medians(chart: Chart) -> Iterator[Trace]:
        for trace in others[chart.name].traces if chart.name in others else ():
            if trace.get("legendgroup") == "median":
                yield {**trace, **pen.line(line={"shape": trace["line"].get("shape", "linear")})}

    if not isinstance(block, Gallery):
        return block
    return replace(block, charts=[replace(chart, traces=[*chart.traces, *medians(chart)]) for chart in block.charts])


def _table(base: Plan, plan: Plan, names: tuple[str, str], units: Units, *, with_value: bool) -> pd.DataFrame:
    before, after = (dict(_figures(each, units, with_value)) for each in (base, plan))
    rows = [(what, cell(before[what]), cell(now), _signed(now, before[what])) for what, now in after.items()]
    rows += [
        (f"Chance {risk}", _chance(was), _chance(now), _points(was, now))
        for risk, was, now in _risks(base, plan, units)
    ]
    rows += [
        (f"At worst, {breach} by ({unit})", cell(was or None), cell(now or None), _signed(now, was))
        for breach, unit, was, now in _excesses(base, plan, units)
    ]
    return pd.DataFrame(rows, columns=[" ", *names, "difference"])


def _figures(plan: Plan, units: Units, with_value: bool) -> Iterator[tuple[str, float]]:
    flow, volume, outlook = units.label("m3s"), units.label("hm3"), plan.outlook
    for lake, release in plan.releases.items():
        yield f"Release from {units.name(lake)} ({flow})", release * units.factor("m3s")
    for pump, lifted in plan.pumping.items():
        yield f"Lifted by {units.name(pump)} ({flow})", lifted * units.factor("m3s")
    for name, storage in outlook[outlook["quantity"] == "storage_hm3"].groupby("element", sort=False)["mean"]:
        yield f"Expected last storage of {units.name(str(name))} ({volume})", storage.iloc[-1] * units.factor("hm3")
    earned = plan.earnings
    if (outlook["quantity"] == "energy_mwh").any():
        yield "Expected energy (MWh)", earned.production_mwh
    if with_value:
        yield f"Net earnings ({units.money})", earned.net
        yield f"Penalties ({units.money})", earned.penalties
        yield f"Worth of the water left ({units.money})", earned.water_left


def _signed(now: float, was: float) -> str:
    return (
        "0"
        if abs(now - was) <= 1e-6 + _SAME_VALUE * abs(was)
        else f"{'+' if now > was else ''}{cell(float(now - was))}"
    )


def _chance(probability: float) -> str:
    return percent(probability) if probability else "-"


def _points(was: float, now: float) -> str:
    """Give the difference of the two chances as they are shown, so that the row adds up."""
    if _chance(was) == _chance(now):
        return "0"
    change = round(100 * now) - round(100 * was)
    return f"{change:+} point{'s' if abs(change) > 1 else ''}" if change else f"{'+' if now > was else '-'}<1 point"


def _risks(base: Plan, plan: Plan, units: Units) -> list[tuple[str, float, float]]:
    """List each risk of either plan, gravest first, with its chance in both."""
    before, after = ({(each.gravity, each.what): each.chance for each in risks_of(one, units)} for one in (base, plan))
    keys = sorted({**before, **after}, key=lambda key: key[0])
    return [(f"that {key[1]}", before.get(key, 0.0), after.get(key, 0.0)) for key in keys]


def _excesses(base: Plan, plan: Plan, units: Units) -> list[tuple[str, str, float, float]]:
    """List each breach of either plan, gravest first, with its unit and its worst amount in both."""
    found: dict[tuple[int, str, str], list[float]] = {}
    for side, either in enumerate((base, plan)):
        for risk in risks_of(either, units):
            if risk.worst:
                suffix = suffix_of(risk.worst.unit)
                key = risk.gravity, risk.what, units.label(suffix) if suffix else "units"
                found.setdefault(key, [0.0, 0.0])[side] = risk.worst.amount * units.factor(suffix)
    return [(breach, unit, was, now) for (_, breach, unit), (was, now) in sorted(found.items())]


def _change_in_size(base: Plan, plan: Plan, units: Units) -> str:
    """A flood that is certain in both plans may still be far higher in one."""
    for breach, unit, was, now in _excesses(base, plan, units):
        if was and now and abs(now - was) > _SAME_SIZE * was:
            return f"At worst, {breach} by {figure(now)} {unit} in place of {figure(was)}."
    return ""


def _change_in_risk(base: Plan, plan: Plan, units: Units) -> str:
    """Name the gravest risk that grows, or else the gravest that shrinks."""
    changed = [(risk, was, now) for risk, was, now in _risks(base, plan, units) if _chance(was) != _chance(now)]
    if not changed:
        return "No risk becomes more or less likely."
    risk, was, now = min(changed, key=lambda each: each[2] < each[1])
    before, after = (percent(chance) if chance else "none foreseen" for chance in (was, now))
    others = f", and {wording.counted(len(changed) - 1, 'other risk changes', 'other risks change')}"
    way = "rises" if now > was else "falls"
    return f"The chance {risk} {way} from {before} to {after}{others if len(changed) > 1 else ''}."
