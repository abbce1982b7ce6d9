"""What the water values from history cost."""

from benchmarks.measure import Figure, best_of
from benchmarks.rivers import gatineau, season_of
from sohopy.valuation.span import Span
from sohopy.valuation.training import Training


def figures() -> list[Figure]:
    """Against the case's cheapest ensemble season: 17 members, at fixed heads."""
    case = gatineau(17)
    (season,) = case.clock.seasons
    simulated = best_of(season_of(case))
    spans = {"a season": season, "a plan outside any season": None}
    computed = {
        name: best_of(lambda within=within: Training(case, Span.of(case.clock, season.first, within)).run())
        for name, within in spans.items()
    }
    return [
        Figure(
            f"The Gatineau's water values for {name} against one 17-member season",
            seconds / simulated,
            10,
            False,
            f"{seconds:.2f} s, {simulated:.2f} s",
        )
        for name, seconds in computed.items()
    ]
