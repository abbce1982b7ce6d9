"""The rows that one strategy's forecasts at one site add to each table of a verification."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sohopy.case import Case
from sohopy.studies.skill.samples import Sample, site_record
from sohopy.studies.skill.thresholds import alert_thresholds, signals
from sohopy.system.arrays import Floats, Ints
from sohopy.system.casefile.thresholds import Threshold, VerifySettings
from sohopy.system.time.clock import DAY, usual
from sohopy.verification.arrays import as_issued, count
from sohopy.verification.blocks import blocks_of, memory_of
from sohopy.verification.brier import brier_scores, reliability_diagram, score_classes
from sohopy.verification.contingency import Contingency, roc_area, roc_curve, with_both_outcomes
from sohopy.verification.continuous import rank_pairs, score_pairs, skill
from sohopy.verification.scores import Scores
from sohopy.verification.significance import bootstrap_interval
from sohopy.verification.value import early_warning_value, economic_value, overall_value, relative_value

# The probability thresholds whose own value curves are kept beside the envelope.
CURVES = (0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9)


@dataclass(frozen=True)
class Event:
    name: str
    flow: float
    below: bool


@dataclass(frozen=True, eq=False)
class Site:
    """What all strategies at a site are judged by. A baseline that the record cannot give is None."""

    case: Case
    name: str
    settings: VerifySettings
    baselines: Mapping[str, Sample | None]
    longest_lead: int

    @cached_property
    def _record(self) -> "pd.Series[float]":
        return site_record(self.case, self.name)

    def flow(self, threshold: Threshold) -> float:
        """A percentile is that of the whole record: it only names an event, and no forecast sees it."""
        return float(self._record.quantile(threshold.amount / 100) if threshold.percentile else threshold.amount)

    @cached_property
    def events(self) -> list[Event]:
        sides = {"above": self.settings.high, "below": self.settings.low}
        return [
            Event(f"{side} {threshold}", self.flow(threshold), side == "below")
            for side, thresholds in sides.items()
            for threshold in dict.fromkeys(thresholds)
        ]

    @cached_property
    def edges(self) -> Floats:
        return np.array([self.flow(edge) for edge in self.settings.classes])

    @property
    def cost_loss(self) -> Floats:
        own = [self.settings.expenses.cost_loss()] if self.settings.expenses else []
        return np.unique([*self.settings.cost_loss, *own])

    def blocks(self, starts: Ints, *, paired: bool = True) -> Ints:
        """The number of each start's block: of the case's length, or else of one that suits the record."""
        if self.settings.block:
            return np.asarray((starts - starts[0]) // self.settings.block)
        return blocks_of(starts, memory_of(usual(self.case.clock.step), self.longest_lead), paired=paired)


@dataclass(frozen=True, eq=False)
class Scorer:
    """Scores are `[lead]`, or `[event, lead]`, and a curve adds a last axis."""

    site: Site
    strategy: str
    sample: Sample

    def rows(self) -> Iterator[tuple[str, Scores]]:
        yield "scores", self._keys() | self._scores()
        yield "rank_histograms", self._keys(curve=True) | rank_pairs(self.sample.pairs)
        yield "alert_counts", self._alert_counts()
        if self.site.events:
            yield from self._event_rows()
        for season, months in self.site.settings.months.items():
            if (sample := self.sample.in_months(months)) is not None:
                part = replace(self, sample=sample)
                yield "seasonal_scores", self._keys({"season": season}) | part._scores()
                if self.site.events:
                    yield (
                        "seasonal_event_scores",
                        self._keys({"season": season, **self._event_keys}) | part._event_scores(),
                    )

    def _keys(self, more: Mapping[str, ArrayLike] = {}, *, curve: bool = False) -> Scores:
        keys = {"strategy": self.strategy, "site": self.site.name, **more, "lead": self.sample.leads}
        return Scores({name: np.expand_dims(key, -1) if curve else key for name, key in keys.items()})

    @property
    def _event_keys(self) -> dict[str, ArrayLike]:
        events = self.site.events
        return {"event": [[event.name] for event in events], "threshold_m3s": [[event.flow] for event in events]}

    def _scores(self) -> Scores:
        sample = self.sample
        scores = score_pairs(sample.pairs) | bootstrap_interval(
            sample.crps, self.site.blocks(sample.starts, paired=False), prefix="crps_"
        )
        for name, baseline in self.site.baselines.items():
            theirs = baseline.aligned(baseline.crps, sample.starts, sample.leads) if baseline else np.nan
            scores |= skill(sample.crps, theirs, f"crps_skill_{name}")
        return scores | score_classes(sample.pairs, self.site.edges)

    @cached_property
    def _outcomes(self) -> Floats:
        """The probabilities, and what happened, each as `[issue, event, lead]`."""
        return np.stack([self.sample.pairs.beyond(each.flow, below=each.below) for each in self.site.events], axis=2)

    def _event_scores(self) -> Scores:
        settings, (p, o) = self.site.settings, self._outcomes
        ratios, users = np.transpose(settings.users or [(ratio, 1.0) for ratio in self.site.cost_loss])
        return (
            brier_scores(p, o, self.sample.pairs.effective_size[:, np.newaxis])
            | skill((p - o) ** 2, (self._climate() - o) ** 2, "brier_skill_climatology")
            | roc_area(p, o)
            | Contingency.of(p, o, settings.probability).scores()
            | overall_value(p, o, ratios, users)
        )

    def _climate(self) -> Floats:
        """The probabilities that climatology gave."""
        if (climate := self.site.baselines["climatology"]) is None:
            return np.array(np.nan)
        given = (climate.pairs.beyond(event.flow, below=event.below)[0] for event in self.site.events)
        return np.stack([climate.aligned(p, self.sample.starts, self.sample.leads) for p in given], axis=1)

    def _event_rows(self) -> Iterator[tuple[str, Scores]]:
        (p, o), ratios = self._outcomes, self.site.cost_loss
        yield "event_scores", self._keys(self._event_keys) | self._event_scores()
        keys = self._keys(self._event_keys, curve=True)
        yield "reliability", keys | reliability_diagram(p, o)
        yield "roc", keys | roc_curve(p, o)
        yield "economic_value", keys | economic_value(p, o, ratios) | self._value_curves()
        if stages := self._stages():
            yield "early_warning", self._early_warning(*stages)

    def _value_curves(self) -> Scores:
        p, o = self._outcomes
        curves = relative_value(Contingency.of(p, o, CURVES), self.site.cost_loss)["value"]
        scores = Scores({f"value_at_{level:g}": curves[..., i, :] for i, level in enumerate(CURVES)})
        return with_both_outcomes(scores, np.nansum(o, axis=0)[..., np.newaxis], count(o)[..., np.newaxis])

    def _stages(self) -> Sequence[int]:
        """The early and the late lead, if the forecast has both: 6 and 3 days, or else its last and middle leads."""
        leads, per_day = self.sample.leads.tolist(), DAY // usual(self.sample.step)
        asked = self.site.settings.early_warning.leads
        choices = [asked] if asked else [(6 * per_day, 3 * per_day), (leads[-1], leads[(len(leads) - 1) // 2])]
        return next((pair for pair in choices if pair[0] > pair[1] and set(pair) <= set(leads)), ())

    def _early_warning(self, early: int, late: int) -> Scores:
        model, sample, (p, o) = self.site.settings.early_warning, self.sample, self._outcomes
        wanted = sample.starts - (early - late)
        earlier = np.searchsorted(sample.starts, wanted, side="right") - 1
        earlier[sample.starts[earlier] != wanted] = -1
        first = np.stack([as_issued(each, sample.starts, earlier) for each in p.swapaxes(0, 1)], axis=1)
        at, ratios = np.s_[..., late - sample.leads[0]], self.site.cost_loss
        share = model.preparation_share
        preparation = model.preparation if share is None else share * np.maximum(ratios - model.saving, 0)
        keys = {"strategy": self.strategy, "site": self.site.name, **self._event_keys}
        return Scores({**keys, "early_lead": early, "late_lead": late}) | early_warning_value(
            first[at], p[at], o[at], ratios, preparation=preparation, saving=model.saving
        )

    def _alert_counts(self) -> Scores:
        """`[level, persistence, lead]`. Each issue is judged by the thresholds that were known when it was made."""
        sample, rule = self.sample, self.site.case.spec.alerts.at(self.site.name)
        thresholds = alert_thresholds(self.site.case, self.site.name, rule, sample.origins)
        persistences = sorted({1, rule.persistence})
        flows = [limits[:, np.newaxis] for limits in thresholds.values()]
        sent = np.array([[signals(sample, flow, rule, issues) for issues in persistences] for flow in flows])
        occurred = np.array([[sample.pairs.beyond(flow)[1]] for flow in flows])
        table = Contingency.of(np.moveaxis(sent, 2, 0), np.moveaxis(occurred, 2, 0))
        levels = np.reshape(list(thresholds), (-1, 1, 1))
        return self._keys({"level": levels, "persistence": np.reshape(persistences, (-1, 1))}) | table.scores()
