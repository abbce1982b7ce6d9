"""The `[verify]` and `[alerts]` tables: which flows count as events, and who acts on their forecasts."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Self, TypeVar

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from sohopy.system.settings import Settings
from sohopy.system.units import is_quantity, to_inside

_THRESHOLD = re.compile(r"\s*(p?)(-?\d+\.?\d*)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Threshold:
    """A flow in m3/s, or a percentile of the site's observed flows."""

    amount: float
    percentile: bool = False

    def __str__(self) -> str:
        return f"p{self.amount:g}" if self.percentile else f"{self.amount:g} m3/s"


def parse_threshold(value: object) -> Threshold:
    if isinstance(value, Threshold):
        return value
    if not isinstance(value, str) or is_quantity(value):
        return Threshold(to_inside(value, "m3/s"))
    match = _THRESHOLD.fullmatch(value)
    if match is None or (match[1] and not 0 < float(match[2]) < 100):
        remedy = 'Give a flow, as 250 or "9000 cfs", or a percentile between 0 and 100, as "p90".'
        raise ValueError(f'"{value}" is not a threshold. {remedy}')
    return Threshold(float(match[2]), percentile=bool(match[1]))


def _percentiles(*amounts: float) -> tuple[Threshold, ...]:
    return tuple(Threshold(amount, percentile=True) for amount in amounts)


Level = Annotated[Threshold, PlainValidator(parse_threshold)]
Levels = Annotated[
    tuple[Level, ...], BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])
]
CostLoss = Annotated[float, Field(gt=0, lt=1)]
Probability = Annotated[float, Field(gt=0, le=1)]
Months = Annotated[tuple[Annotated[int, Field(ge=1, le=12)], ...], Field(min_length=1)]


class Expenses(Settings):
    """Richardson's general table: what each pair of action and outcome costs. Utilities serve as well as costs."""

    hit: float = Field(description="The expense of acting when the event comes.")
    false_alarm: float = Field(description="The expense of acting when it does not.")
    miss: float = Field(description="The expense of not acting when it comes.")
    correct_rejection: float = Field(0.0, description="The expense of not acting when it does not.")

    @model_validator(mode="after")
    def _leave_a_choice(self) -> Self:
        if (self.false_alarm - self.correct_rejection) * (self.miss - self.hit) <= 0:
            raise ValueError(
                "one action is best whatever happens, so no forecast can matter. "
                "Make a miss worse than a hit, and a false alarm worse than a correct rejection."
            )
        return self

    def cost_loss(self, utility: Callable[[float], float] = float) -> float:
        """The ratio that stands in for cost / loss in every formula, and the probability at which to act."""
        cost = utility(self.false_alarm) - utility(self.correct_rejection)
        return cost / (cost + utility(self.miss) - utility(self.hit))


class EarlyWarning(Settings):
    """The `[verify.early_warning]` table. Costs are shares of the loss that acting prevents."""

    leads: tuple[int, int] | None = Field(None, description="The early and the late lead; by default 6 and 3 days.")
    preparation: float = Field(0.01, ge=0, lt=1, description="The cost of the early action.")
    preparation_share: float | None = Field(
        None, ge=0, le=1, description="In place of `preparation`: the early action's share of the cost of both."
    )
    saving: float = Field(0.05, ge=0, lt=1, description="How much less both actions cost than a late one alone.")

    @model_validator(mode="after")
    def _early_comes_first(self) -> Self:
        if self.leads and not self.leads[0] > self.leads[1] >= 0:
            raise ValueError(f"leads = {list(self.leads)} is not an early and a late lead. Put the longer one first.")
        return self


class SiteEvents(Settings):
    high: Levels | None = Field(None, description="This site's high thresholds.")
    low: Levels | None = Field(None, description="This site's low thresholds.")
    classes: Levels | None = Field(None, min_length=1, description="This site's class edges.")


class VerifySettings(Settings):
    """The `[verify]` table."""

    high: Levels = Field(_percentiles(90, 99), description='Events above these flows or percentiles ("p90").')
    low: Levels = Field(_percentiles(10), description="Events below these flows or percentiles.")
    classes: Levels = Field(_percentiles(*range(10, 100, 10)), min_length=1, description="The class edges of the RPS.")
    sites: dict[str, SiteEvents] = Field({}, description="Other thresholds for single sites.")
    probability: Probability = Field(0.5, description="The probability from which an event counts as forecast.")
    cost_loss: tuple[CostLoss, ...] = Field(
        (0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95),
        min_length=1,
        description="The cost-loss ratios of the value curves.",
    )
    expenses: Expenses | None = Field(None, description="One user's expenses, whose ratio joins `cost_loss`.")
    users: tuple[tuple[CostLoss, Annotated[float, Field(gt=0)]], ...] = Field(
        (), description="[cost-loss ratio, how many] for the overall value; by default one at each of `cost_loss`."
    )
    early_warning: EarlyWarning = Field(default_factory=EarlyWarning, description="Roulin's two-stage model.")
    months: dict[str, Months] = Field(
        {"Dec-Feb": (12, 1, 2), "Mar-May": (3, 4, 5), "Jun-Aug": (6, 7, 8), "Sep-Nov": (9, 10, 11)},
        min_length=1,
        description="The seasons of the year, each with its months.",
    )
    block: int | None = Field(
        None, ge=1, description="Steps in a block of the tests; by default 10 days or the longest lead, if longer."
    )

    def at(self, site: str) -> Self:
        return _with_own(self, self.sites.get(site))


class SiteLevels(Settings):
    high: Level | None = Field(None, description="This site's high threshold.")
    severe: Level | None = Field(None, description="This site's severe threshold.")


class AlertRule(Settings):
    """The `[alerts]` table."""

    high: Level = Field(Threshold(99, percentile=True), description='A flow, or a percentile ("p99").')
    severe: Level = Field(Threshold(99.9, percentile=True), description="A flow or a percentile, above `high`.")
    sites: dict[str, SiteLevels] = Field({}, description="Other thresholds for single sites.")
    probability: Probability = Field(0.1, description="The weight of members above a threshold that makes a signal.")
    members: int | None = Field(None, ge=1, description="In place of `probability`: how many members make a signal.")
    persistence: int = Field(2, ge=1, description="How many issues in a row must give the signal for an alert.")

    def at(self, site: str) -> Self:
        return _with_own(self, self.sites.get(site))


Table = TypeVar("Table", bound=Settings)


def _with_own(table: Table, own: Settings | None) -> Table:
    """The table, with a site's own keys in place of the general ones."""
    return table.model_copy(update={key: value for key, value in own or () if value is not None})
