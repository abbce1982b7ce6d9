"""What a case needs before one of its strategies can bid."""

from collections.abc import Collection

from sohopy.system.casefile.strategy import Strategy
from sohopy.system.casefile.top_level import CaseFile
from sohopy.system.checks.river import Faults
from sohopy.system.river.elements import Plant, Pump
from sohopy.system.time.clock import DAY, longest, parse_time_of_day, step_label


def bid_faults(spec: CaseFile, foreseen: Collection[str]) -> Faults:
    """`foreseen` has the price series that a forecast has members of."""
    for name, strategy in spec.strategies.items():
        if strategy.bids and (message := _river_fault(spec, foreseen) or _clock_fault(spec, strategy)):
            yield f"strategies.{name}.bids", message


def _river_fault(spec: CaseFile, foreseen: Collection[str]) -> str:
    machines: list[Plant | Pump] = [*spec.plants.values(), *spec.pumps.values()]
    prices = {(each.price or spec.price).source for each in machines}
    if not prices:
        return "the river has no plant or pump, and so nothing to bid. Remove this key."
    if len(prices) > 1:
        return "the river bids its net output in one market, but its plants and pumps differ in price. Give them one."
    if (price := prices.pop()) in foreseen:
        return ""
    remedy = f'Add the site "{price}"' if isinstance(price, str) else "Name a series as the price, and add it as a site"
    return f"bids are made from members of the price, and no forecast has any. {remedy} to a forecast."


def _clock_fault(spec: CaseFile, strategy: Strategy) -> str:
    clock = spec.time
    if longest(clock.step) > DAY:
        return f"a market day is shorter than a step of {step_label(clock.step)}. Shorten time.step to 1d or less."
    close = parse_time_of_day(strategy.bids)
    needed = -((close - close % clock.tick - 2 * DAY) // clock.tick)
    if clock.stretches[0][0] < needed:
        reach = f"{needed} steps of {step_label(clock.step)}"
        return f"the plan at the close must reach the end of the next day. Begin time.horizon with at least {reach}."
    return ""
