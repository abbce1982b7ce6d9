"""The answers of a comparison, in sentences: which forecast is best, and what the way of operating adds."""

from dataclasses import dataclass

from sohopy.sentences import figure
from sohopy.studies.comparison.descriptions import footing_words, quoted, treatment
from sohopy.studies.comparison.footing import forecast_keys
from sohopy.studies.comparison.significance import Difference
from sohopy.studies.comparison.standings import Standings
from sohopy.system.words import counted, listed

_MOST_RIVALS = 3


@dataclass(frozen=True)
class Verdicts:
    """Each method gives a sentence or two, or nothing where it has nothing to say."""

    standings: Standings
    money: str

    def best_forecast(self) -> str:
        """Give the lead over the best forecast of another kind, since one that is nearly the same says little."""
        if not (names := self.standings.contenders):
            return "No strategy that plans on a forecast, and does not see the future, finished."
        best, footing = names[0], footing_words(self.standings.main)
        if (rival := next((name for name in names if self._kind(name) != self._kind(best)), None)) is None:
            mean = self.standings.values[best] / len(self.standings.strategies[best].seasons)
            return f"With {footing}, {self._named(best)} earns {figure(mean)} {self.money} a season."
        lead = self.standings.lead(best, rival)
        if lead.is_tie:
            return f"With {footing}, {self._named(best)} and {self._named(rival)} earn most, and just the same."
        found = f"it earns {self._gap(lead, ' a season')} than {self._named(rival)}{lead.interval_in_words()}"
        return f"The best forecast is {self._named(best)}. With {footing}, {found}."

    def as_they_come(self) -> str:
        """Rank the forecasts to which nothing is done, unless the first sentence has said all of it."""
        names = self.standings.contenders
        raw = [name for name in names if not treatment(self.standings.settings[name])]
        rivals = raw[2 if raw[:2] == names[:2] else 1 :][:_MOST_RIVALS]
        if not rivals:
            return ""
        gaps = [f'{self._gap(self.standings.lead(raw[0], name))} than "{name}"' for name in rivals]
        return ("" if raw == names else "As they come, ") + f'"{raw[0]}" earns {listed(gaps)}.'

    def treatments(self) -> str:
        """Say what dressing, weighting and the like do, at best, to the best forecast that is also used as it comes."""
        kinds: dict[tuple[tuple[str, ...], str], str] = {}
        for name in self.standings.contenders:
            kinds.setdefault(self._kind(name), name)
        source = next((source for source, done in kinds if done and (source, "") in kinds), None)
        alike = [name for (own, _), name in kinds.items() if own == source]
        if source is None or alike == list(kinds.values())[:2]:  # The first sentence has compared those two.
            return ""
        raw = kinds[source, ""]
        gaps = [
            f'{self._gap(self.standings.lead(name, raw))} if {done} ("{name}")'
            for (own, done), name in kinds.items()
            if own == source and done
        ]
        return f'At best, "{raw}" earns {listed(gaps)}.'

    def operation(self) -> str:
        """Say what the best other footing adds, with the forecast held fixed."""
        standings = self.standings
        gains = [
            (group, group.gain) for group in standings.groups if group.gain and "bids" not in dict(group.footing.keys)
        ]
        if not gains:
            return "All are operated in one way, so only the forecasts differ." if len(standings.groups) == 1 else ""
        group, gain = max(gains, key=lambda pair: pair[1].difference)
        way = f"with {footing_words(group.footing)} ({quoted(group.strategies[:_MOST_RIVALS])})"
        gap, reference = self._gap(gain, " a season"), standings.reference
        earns = f'the forecast of "{reference}" earns {gap}'
        earns = earns if group.footing.takes_forecast else f'the river earns {gap} than under "{reference}"'
        opening = "The way of operating adds to that:" if gain.difference > 0 else "No other way of operating gains:"
        return f"{opening} {way}, {earns}{gain.interval_in_words()}."

    def bidding(self) -> str:
        """Say what bid curves add to a fixed schedule, and what a perfect forecast would add to them."""
        group = next((group for group in self.standings.groups if group.gain_by_bids), None)
        if not (group and (gain := group.gain_by_bids)):
            return ""
        found = f"Bid curves earn {self._gap(gain, ' a season')} than a fixed schedule sold at the close"
        found += f"{gain.interval_in_words()}."
        best = next((name for name in group.strategies if name not in self.standings.clairvoyant), None)
        if group.perfect is None or best is None:
            return found
        more = (group.perfect - self.standings.values[best]) / len(self.standings.strategies[best].seasons)
        return f'{found} Knowing the prices and flows would add {figure(more)} {self.money} a season to "{best}".'

    def overall(self) -> str:
        """Name a strategy that earns most by both its footing and a forecast of its own."""
        standings, settings = self.standings, self.standings.settings
        best = next((name for name in standings.strategies if name not in standings.clairvoyant), "")
        if not standings.contenders or best in standings.contenders or not settings[best].makes_plans:
            return ""
        if forecast_keys(settings[best]) == forecast_keys(settings[standings.reference]):
            return ""
        lead = standings.lead(best, leader := standings.contenders[0])
        gap = f'{self._gap(lead, " a season")} than "{leader}"{lead.interval_in_words()}'
        return f'With its own forecast and its own way of operating, "{best}" earns most of all: {gap}.'

    def noise(self) -> str:
        best, *others = self.standings.contenders or [""]
        if not others:
            return ""
        if (seasons := len(self.standings.strategies[best].seasons)) == 1:
            return "One season gives no interval, so any of these differences may be luck."
        leads = {name: self.standings.lead(best, name) for name in others}
        sure = [name for name, lead in leads.items() if not lead.within_noise]
        unsure = [name for name, lead in leads.items() if lead.within_noise and not lead.is_tie]
        parts = [f"beyond the noise against {quoted(sure)}"] if sure else []
        parts += [f"within the noise against {quoted(unsure)}"] if unsure else []
        return f'Over {counted(seasons, "season")}, the lead of "{best}" is {", but ".join(parts)}.' if parts else ""

    def _kind(self, name: str) -> tuple[tuple[str, ...], str]:
        return self.standings.settings[name].pooled, treatment(self.standings.settings[name])

    def _named(self, name: str) -> str:
        sources, done = self._kind(name)
        stands_out = name in self.standings.synthetic and len(self.standings.synthetic) < len(self.standings.strategies)
        named = f'the synthetic "{name}"' if stands_out else f'"{name}"'
        speaks_for_itself = name in (*sources, *(f"{source} corrected" for source in sources))
        return named if speaks_for_itself else f"{named} ({', '.join(filter(None, [quoted(sources), done]))})"

    def _gap(self, gap: Difference, period: str = "") -> str:
        return gap.in_words(f"{self.money}{period}")
