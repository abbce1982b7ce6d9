"""Phrases and small tables that the pages and the terminal share."""

from collections.abc import Iterable

import pandas as pd

from sohopy.report.units import Units, cell, percent, suffix_of
from sohopy.simulation.violations import Violation
from sohopy.studies.planning.plan import Plan
from sohopy.studies.results import Provenance
from sohopy.studies.seasons.simulate import Simulation
from sohopy.system.river.limits import in_words, type_of
from sohopy.system.time.clock import DAY, HOUR, Step, parse_step
from sohopy.system.time.wall_clock import wall_time
from sohopy.system.words import counted as counted
from sohopy.system.words import listed as listed

_NAMED_RELEASES = 4


def duration(span: Step) -> str:
    if not isinstance(span, pd.Timedelta):
        return "1 month"
    for size, noun in ((DAY, "day"), (HOUR, "hour")):
        if not span % size:
            return counted(span // size, noun)
    return counted(round(span.total_seconds() / 60), "minute")


def step_of(source: Provenance) -> Step:
    return parse_step(source.settings["time"]["step"])


def plan_orders(plan: Plan, units: Units) -> str:
    lifted = [f"{units.amount(flow, 'm3s')} with {units.name(pump)}" for pump, flow in plan.pumping.items() if flow]
    return _releases(plan, units) + (f" Lift {listed(lifted)}." if lifted else "")


def _releases(plan: Plan, units: Units) -> str:
    releases = sorted(plan.releases.items(), key=lambda item: -item[1])
    phrases = [f"{units.amount(flow, 'm3s') if flow else 'nothing'} from {units.name(lake)}" for lake, flow in releases]
    if len(phrases) > _NAMED_RELEASES:
        running = sum(flow > 0 for _, flow in releases)
        largest = f"; the most is {phrases[0]}" if running else ""
        return f"Release from {running or 'none'} of the {len(phrases)} reservoirs{largest}."
    return f"Release {listed(phrases)}." if phrases else "The river has no reservoir, so there is nothing to release."


def season_answer(simulation: Simulation, units: Units) -> str:
    accounts, bound = simulation.accounts, simulation.bound
    energy = f"produced {units.amount(accounts.production_gwh, 'gwh')} and spilled "
    energy += units.amount(accounts.spillage_gwh, "gwh") if accounts.spillage_gwh > 1e-9 else "nothing"
    earned = energy if accounts.production_gwh or accounts.spillage_gwh else "produced no energy"
    share = "" if bound is None else f", and earned {against_bound(accounts.value, bound, units)}"
    turns = f" Its releases reversed direction {counted(accounts.reversals, 'time')}." if accounts.reversals else ""
    return f'The strategy "{simulation.strategy}" {earned}{share}. {_harm(simulation, units)}{turns}'


def share_of_bound(value: float, bound: float) -> str | None:
    """Give None for a loss, since a share such as -168% tells the reader nothing."""
    return f"{value / bound:.1%}" if value >= 0 and bound > 0 else None


def against_bound(value: float, bound: float, units: Units) -> str:
    """Say how near a value came to the bound: as a share of it, or else by the regret."""
    if share := share_of_bound(value, bound):
        return f"{share} of the best value possible"
    regret = round(bound - value, 6)
    return f"{units.worth(regret)} less than the best value possible" if regret > 0 else "the best value possible"


def _harm(simulation: Simulation, units: Units) -> str:
    accounts, violations = simulation.accounts, violations_in(simulation)
    if accounts.flood_days:
        volume = units.amount(accounts.flood_volume_hm3, "hm3")
        return f"The river flooded on {counted(accounts.flood_days, 'day')}, by {volume} in all."
    broken = len({(each.element, each.limit) for each in violations})
    return f"There was no flood, but it broke {counted(broken, 'other limit')}." if broken else "It broke no limit."


def violations_in(simulation: Simulation) -> list[Violation]:
    return [violation for season in simulation.seasons for violation in season.violations]


def _excess(violation: Violation, units: Units) -> str:
    return units.amount(violation.amount, suffix_of(violation.unit))


def violations_table(violations: Iterable[Violation], units: Units, *, odds: bool = True) -> pd.DataFrame:
    rows = [
        (each.element, in_words(each.limit), percent(each.probability), _excess(each, units), each.date)
        for each in sorted(violations, key=lambda each: type_of(each.limit).gravity)
    ]
    table = pd.DataFrame(rows, columns=["element", "limit", "probability", "at worst by", "on"])
    return table if odds else table.drop(columns="probability")


def releases_table(plan: Plan) -> pd.DataFrame:
    columns = {
        "release_m3s": plan.releases,
        "water_value": plan.water_values,
        "starts_from_hm3": plan.storages,
        **({"at_level_m": plan.levels} if plan.levels else {}),
        "source": {lake: source.replace("'s initial_", "'s opening ") for lake, source in plan.storage_sources.items()},
    }
    return pd.DataFrame(columns).rename_axis("reservoir").reset_index()


def diversions_table(plan: Plan, units: Units) -> pd.DataFrame:
    rows = [
        (units.name(each.element), each.order_m3s, each.quantity.partition("_")[0], each.to and units.name(each.to))
        for each in plan.offtakes
    ]
    return pd.DataFrame(rows, columns=["from", "order_m3s", "water", "to"])


def plan_basis(plan: Plan, units: Units) -> str:
    zone = plan.provenance.settings["time"].get("zone")
    clock = f" Times are local ({zone})." if zone else ""
    since = f" from {wall_time(plan.date):%H:%M}" if plan.step < DAY else ""
    lasting = f" The releases hold for {duration(plan.step)}{since}." if plan.step != DAY else ""
    members = counted(len(plan.branches), "member")
    return f'Strategy "{plan.strategy}", {members}.{lasting}{clock}'


def plan_earnings(plan: Plan, units: Units) -> list[str]:
    """Say what is made and earned. The penalties and the water's worth stand apart, since nobody pays those."""
    earned, worth = plan.earnings, units.worth
    made = (
        f"Over {duration(plan.end - plan.date)} the plants expect to make {units.amount(earned.production_mwh, 'mwh')}"
    )
    made += f", and the pumps to take {units.amount(earned.pumping_mwh, 'mwh')}." if earned.pumping_mwh else "."
    sentences = [made] if earned.production_mwh or earned.pumping_mwh else []
    costs = {"pumping": earned.pumping_cost, "starts": earned.start_costs}
    if paid := [f"{worth(cost)} for {what}" for what, cost in costs.items() if cost]:
        sentences.append(f"That earns {worth(earned.net)}: {worth(earned.revenue)} from sales, less {listed(paid)}.")
    elif earned.revenue != earned.production_mwh:
        sentences.append(f"That sells for {worth(earned.revenue)}.")
    if earned.penalties:
        sentences.append(f"Penalties for spill and for any broken limits come to {worth(earned.penalties)}.")
    return [*sentences, f"The water left at the end is worth {worth(earned.water_left)}."]


def plan_reasons(plan: Plan, units: Units) -> list[str]:
    sentences = [units.sentence(reason.text) for reason in plan.reasons]
    if plan.cost_of_fixing is not None:
        sentences.append(f"The fixed releases cost {units.worth(plan.cost_of_fixing)} against the free plan.")
    if worth := plan.information:
        sentences.append(
            f"Planning on the members and not their mean is worth {units.worth(worth.value_of_stochastic_solution)}. "
            f"Knowing which member comes true would be worth {units.worth(worth.value_of_perfect_information)} more."
        )
    return sentences


def accounts_tables(simulation: Simulation) -> dict[str, pd.DataFrame]:
    """A row for each season, and for them all, by the title of the table."""
    rows = [{**season.as_dict(), "season": cell(season.start)} for season in simulation.seasons]
    if len(rows) > 1:
        rows.append({"season": "all", **simulation.accounts.as_dict(), "bound": simulation.bound})
    table = pd.DataFrame(rows).astype({"production_ratio": float, "bound": float}).set_index("season")
    energy = ["production_gwh", "spillage_gwh", "storage_gwh", "production_ratio", "mean_turbine_flow_m3s"]
    harm = ["flood_days", "flood_volume_hm3", "overflow_hm3", "shortage_hm3"]
    costs = [name for name in ("pumping_cost", "start_costs") if table[name].any()]
    worth = table[["revenue", *costs, "penalties", "water_value_change", "value"]]
    energy[1:1] = ["pumping_gwh"] if table["pumping_gwh"].any() else []
    if simulation.bound is not None:
        shares = pd.Series(map(share_of_bound, table["value"], table["bound"]), table.index)
        worth = worth.assign(bound=table["bound"], regret=(table["bound"] - table["value"]).round(6))
        worth = worth.assign(share_of_bound=shares) if shares.notna().any() else worth
    tables = {"Energy": table[energy], "Floods and shortages": table[harm]}
    return {title: part for title, part in tables.items() if part.any(axis=None)} | {"Value": worth}
