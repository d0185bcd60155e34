"""The response of a sheet that holds only failures."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.verdicts import Check
from bayesalt.common.errors import InputError, Notice, Unavailable
from bayesalt.common.types import Array
from bayesalt.data.lives import Lives
from bayesalt.inference.interval import normal_quantile
from bayesalt.inference.newton import Optima
from bayesalt.inference.profile import ProfileCurve
from bayesalt.model.forecast import Forecast
from bayesalt.model.histories import Timeline
from bayesalt.model.life_model import LifeModel
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.quantities import Quantile
from bayesalt.model.refusals import Refusal
from bayesalt.model.samples import Samples
from bayesalt.model.spec import ModelSpec
from bayesalt.model.use import Use
from bayesalt.responses.lives.checks import check_distribution
from bayesalt.responses.lives.response import SpecialLifeResponse
from bayesalt.responses.truncated.rows import Selected, Truncated, lay_out_truncated

_FAR_LATER = np.log(1000.0)  # than the oldest age, for a median that stands for no bound
_CURE = "Add the units that still work, as survivors, and leave out seen_by; or wait until returns fall off."


def with_truncation(spec: ModelSpec, lives: Lives) -> ModelSpec:
    """Give a model this response if the sheet calls for it."""
    if lives.seen_by is None:
        return spec
    if spec.mode_column or spec.lot or not spec.response.has_closed_forms:
        raise Refusal.SEEN_BY_WITH.error()
    return replace(spec, response=TruncatedResponse())


class TruncatedResponse(SpecialLifeResponse):
    """Each row is some units that would not be in the sheet had they lasted to their ``seen_by``."""

    rows = staticmethod(lay_out_truncated)

    def joined(self, spec: ModelSpec, records: Lives, history: Array, lot: Array) -> tuple[ModelSpec, Lives, Samples]:
        assert records.seen_by is not None
        return spec, records, Truncated.at(super().joined(spec, records, history, lot)[2], records.seen_by)

    def may_have_several_peaks(self, likelihood: Likelihood) -> bool:
        return True

    def why_unbounded(self, likelihood: Likelihood, best: Optima, parameters: list[str]) -> Notice:  # type: ignore[override]
        cause = "The failures come no more slowly towards seen_by, so they may be any small share of all units"
        return Notice("no_mle", f"{cause}: the likelihood has no finite maximum, and gives only a lower bound. {_CURE}")

    def design(self, model: LifeModel, observed: Truncated, scheme: str | None = None) -> Selected:  # type: ignore[override]
        if scheme not in (None, Selected.scheme):
            raise InputError(f"a sheet with seen_by is resampled at those ages; leave out --scheme {scheme}")
        return Selected(observed, True)

    def forecast(self, tested: Timeline, samples: Samples, use: Use | None, time: float) -> Forecast:  # type: ignore[override]
        raise Refusal.UNSEEN_SURVIVORS.error()

    def continued(self, analysis: Analysis, draws: Array, time: float, rng: np.random.Generator) -> Samples:  # type: ignore[override]
        raise Refusal.UNSEEN_SURVIVORS.error()

    def sheet(self, timeline: Timeline, samples: Truncated, numbered: bool = False) -> pd.DataFrame:  # type: ignore[override]
        return super().sheet(timeline, samples, numbered, {"seen_by": samples.seen_by})

    def checks(self, analysis: Analysis, resample: bool) -> list[Check]:  # type: ignore[override]
        return check_distribution(analysis, resample, "Try other families with bayesalt compare.")

    def doubts(self, analysis: Analysis) -> list[Notice]:  # type: ignore[override]
        """Warn if the data allow a median far beyond every age that was watched."""
        model, timeline, samples = analysis.model, analysis.timeline, analysis.likelihood.samples
        assert isinstance(samples, Truncated)
        is_unknown = not analysis.mle.describes_life
        with suppress(Unavailable):
            busiest = timeline.histories.item(int(np.bincount(samples.history[0], samples.count[0]).argmax()))
            curve = ProfileCurve(analysis.mle, Quantile(Use(model, busiest), 0.5))
            far = np.log(np.where(np.isinf(samples.seen_by), samples.latest, samples.seen_by).max()) + _FAR_LATER
            is_unknown = not curve.estimate < far or abs(curve.root(curve.at(np.array([far])))[0]) < normal_quantile(
                0.95
            )
        message = (
            "These failures cannot fix the scale: they fit as well if they are a tiny share of units that last far"
            f" longer. Only lower bounds on life hold, and the posterior's rest on the prior. {_CURE}"
        )
        doubts = super().doubts(analysis)
        return [*doubts, Notice("scale_unknown", message)] if is_unknown else doubts

    def describe(self, family: Any) -> str:
        return f"{super().describe(family)}, of units seen only if they failed"

    def saved(self, family: Any) -> Mapping[str, Any]:
        return {"truncated": True}

    def figures(self) -> Mapping[str, Any]:
        # A probability plot would take the sheet for the whole population.
        usual = super().figures()
        return {name: usual[name] for name in ("residuals", *usual) if name != "probability"}
