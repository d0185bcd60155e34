"""The response of a fatigue test whose units each have a limit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesalt.analysis.findings import Findings
from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.verdicts import Check
from bayesalt.common.errors import InputError, Notice, Unsuited
from bayesalt.common.types import Array
from bayesalt.data.headers import folded
from bayesalt.distributions import AUTO_FAMILIES
from bayesalt.distributions.wrapper import layers
from bayesalt.engine.terms import Sum
from bayesalt.inference.mle import Mle, fit_mle
from bayesalt.inference.refinement import respecified
from bayesalt.model.choices import expanded
from bayesalt.model.forecast import Forecast
from bayesalt.model.formulas import Kind
from bayesalt.model.histories import Histories, Timeline
from bayesalt.model.layout import Layout, Step
from bayesalt.model.life_model import LifeModel
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.part import Part
from bayesalt.model.refusals import Refusal
from bayesalt.model.samples import Samples
from bayesalt.model.spec import ModelSpec
from bayesalt.model.use import Use
from bayesalt.responses.fatigue.family import AtNode, FatigueLimit, normal_rule
from bayesalt.responses.fatigue.part import FatiguePart
from bayesalt.responses.lives.checks import check_distribution
from bayesalt.responses.lives.families import family_of
from bayesalt.responses.lives.forecast import SurvivorForecast
from bayesalt.responses.lives.response import SpecialLifeResponse
from bayesalt.responses.lives.rows import life_parts

FEWEST_NODES, *_MORE_NODES = 10, 20, 40, 80
_ACCURACY = 2e-3  # in the log-likelihood


def _limit_of(spec: ModelSpec) -> FatigueLimit:
    assert isinstance(spec.family, FatigueLimit)
    return spec.family


def with_fatigue_limit(spec: ModelSpec, column: Any) -> ModelSpec:
    """Give each unit a limit on one stress, if a column is named."""
    if not column:
        return spec
    term = next((term for term in spec.terms if folded(term.column) == folded(str(column))), None)
    if term is None or term.relation != "power":
        cure = f'--fatigue-limit makes life a power of the stress above the limit; give --stress "{column}:power"'
        raise Unsuited(cure, term.column) if term else InputError(cure)
    if spec.mode_column or spec.lot or layers(spec.family) or any(term.column in pair for pair in spec.products):
        raise Refusal.FATIGUE_WITH.error()
    return limited_in(spec, term.column)


def limited_in(spec: ModelSpec, column: str) -> ModelSpec:
    """Do the same for a stress that is known to suit, as that of a saved fit is."""
    return replace(spec, response=FatigueResponse(), family=FatigueLimit(spec.family, column), nodes=FEWEST_NODES)


class FatigueResponse(SpecialLifeResponse):
    """Each row is some units that failed, or ran out."""

    is_inexact = True

    def parts(self, spec: ModelSpec, histories: Histories, samples: Samples) -> list[Part]:  # type: ignore[override]
        if histories.profiles:
            raise Refusal.FATIGUE_PROFILE.error()
        stress, (part,) = histories.constant[_limit_of(spec).column], life_parts(spec, histories, samples)
        lowest = stress[samples.failing_histories].min(initial=stress.max())
        return [FatiguePart(spec, part.scale, part.varying, part.log_time, part.anchor_hazard, float(lowest))]

    def rows(self, timeline: Timeline, samples: Samples) -> Sum:  # type: ignore[override]
        """Add up each row's chance in a slot, node by node, and take its log."""
        layout, base = Layout(timeline, samples.history, samples.count), _limit_of(timeline.model.spec).base
        formulas = tuple(AtNode(base, kind) for kind in (Kind.EXACT, Kind.SURVIVOR, Kind.LEFT))
        lower, upper, entry = samples.lower, samples.upper, samples.entry
        chosen = np.where(lower == upper, 0, np.where(np.isinf(upper), 1, 2))

        nodes = timeline.model.spec.nodes
        nodes = nodes if len(samples.count) == 1 else 7 * nodes // 10  # resamples need fewer digits

        def add(chosen: Array | int, weight: Array | float, time: Array, slot: int) -> None:
            used = formulas[: 1 + np.max(chosen)]
            for node, share in zip(*normal_rule(nodes), strict=True):
                layout.add_step(Step(used, (np.log(np.maximum(time, 1e-300)), node), chosen, share * weight, into=slot))

        add(chosen, 1.0, samples.latest, chance := layout.slot())
        if (has_start := (chosen == 2) & (lower > 0)).any():
            add(2, -1.0 * has_start, lower, chance)
        layout.combine("log", chance, 1.0)
        if entry.any():
            add(1, 1.0 * (entry > 0), entry, entered := layout.slot())
            layout.combine("log", entered, -1.0 * (entry > 0))
        return layout.finish()

    def fit(self, timeline: Timeline, samples: Samples) -> tuple[Mle, list[Notice]]:  # type: ignore[override]
        mle = fit_mle(Likelihood(timeline, samples))
        for nodes in (nodes for nodes in _MORE_NODES if nodes > timeline.model.spec.nodes):
            finer = respecified(timeline, samples, replace(timeline.model.spec, nodes=nodes))
            if not (error := abs(finer.value(mle.point[None]).item() - mle.loglik)) > _ACCURACY:
                return mle, []
            mle = fit_mle(finer)
        message = (
            f"The integral over the limits is known only to {error:.1g} in the log-likelihood, as they vary widely."
        )
        return mle, [Notice("inexact_integral", message)] if error > 0.05 and mle.describes_life else []

    def with_families(self, spec: ModelSpec, names: Any) -> list[ModelSpec]:  # type: ignore[override]
        families = (FatigueLimit(family_of(name), _limit_of(spec).column) for name in expanded(names, AUTO_FAMILIES))
        return [replace(spec, family=family, symbols={}, at_use={}) for family in families]

    def forecast(self, tested: Timeline, samples: Samples, use: Use | None, time: float) -> Forecast:  # type: ignore[override]
        if use is not None:
            raise Refusal.FATIGUE_PROFILE.error()
        return SurvivorForecast(tested, samples, use, time)

    def checks(self, analysis: Analysis, resample: bool) -> list[Check]:  # type: ignore[override]
        return check_distribution(
            analysis, resample, "Try other families with bayesalt compare, or no --fatigue-limit."
        )

    def describe(self, family: Any) -> str:
        return f"{family.name} life, with a random fatigue limit"

    def saved(self, family: FatigueLimit) -> Mapping[str, Any]:
        return {"fatigue_limit": family.column}

    def equations(self, model: LifeModel) -> list[str]:
        column = _limit_of(model.spec).column
        return [f"Each unit has a limit γ, with ln γ ~ N(ln(limit), limit_sd²); read {column} as {column} - γ in:"]

    def remarks(self, findings: Findings) -> list[str]:
        endless = [it.quantity for it in findings.life if it.quoted and np.isinf(it.intervals[it.quoted].estimate)]
        return [*dict.fromkeys(quantity.why_undefined for quantity in endless if quantity.is_time)]

    def figures(self) -> Mapping[str, Any]:
        from bayesalt.responses.fatigue.figures import FIGURES

        return FIGURES
