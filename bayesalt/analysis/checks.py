"""Model checks, each with a plain verdict, and held together to one rate of false alarms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesalt.analysis.analysis import Analysis
from bayesalt.analysis.goodness import misfit
from bayesalt.analysis.likelihood_ratios import Ratio, cannot_tell, relation_ratio, shape_ratio
from bayesalt.common.errors import Notice, Unavailable

_FALSE_ALARMS = 0.05
# With fewer failures a check would pass almost any model, so it can fail but not pass.
_FAILURES_TO_PASS = 8


@dataclass(frozen=True)
class Check:
    """One check. ``passed`` is None where the data cannot tell."""

    name: str
    passed: bool | None
    verdict: str
    statistic: float = np.nan
    p_value: float = np.nan


@dataclass(frozen=True)
class _Evidence:
    """A test's result before it is judged, with the words for each outcome. ``fine`` is empty if it cannot pass."""

    statistic: float
    p_value: float
    figures: str
    fine: str
    poor: str
    cure: str

    @classmethod
    def of(cls, ratio: Ratio, fine: str, poor: str, cure: str) -> "_Evidence":
        figures = f"likelihood ratio {ratio.statistic:.2f} on {ratio.degrees} df, p = {ratio.p_value:.2g}"
        return cls(ratio.statistic, ratio.p_value, figures, fine, poor, cure)


def _common_shape(analysis: Analysis) -> _Evidence:
    return _Evidence.of(
        shape_ratio(analysis),
        "One shape suits all stresses",
        "The shape differs between stresses, so the way in which units fail may change with stress",
        "Look at how the units failed, and fit each way of failing alone, or leave out the stress that differs.",
    )


def _relation(analysis: Analysis) -> _Evidence:
    evidence = _Evidence.of(
        relation_ratio(analysis),
        "The relation suits the tested levels",
        "The relation misses the tested levels, so do not trust it beyond them",
        "Try other relations with bayesalt compare, or leave out the hardest stress if units fail another way there.",
    )
    model, samples = analysis.model, analysis.likelihood.samples
    coefficients = sum(place <= model.slopes for place in model.free)
    if analysis.timeline.exposure == "constant" and len(set(samples.history[samples.failures > 0])) <= coefficients:
        return replace(evidence, fine="")  # a line passes through any two points
    return evidence


def _goodness_of_fit(analysis: Analysis) -> _Evidence:
    if not analysis.mle.describes_life:
        raise cannot_tell("There is no MLE.")
    (statistic, p_value, count), family = misfit(analysis), analysis.model.spec.family.name
    return _Evidence(
        statistic,
        p_value,
        f"p = {p_value:.2g} from {count} resamples",
        f"The data follow the fitted {family} distribution",
        f"The data stray from the fitted {family} distribution",
        "Try other families with bayesalt compare, and look at the probability plot for a bend.",
    )


_RATIOS = {"common shape": _common_shape, "life-stress relation": _relation}
_SIMULATED = {"goodness of fit": _goodness_of_fit}


def _evidence(analysis: Analysis, name: str, test: Callable[[Analysis], _Evidence]) -> _Evidence | str:
    """Run one test, once for each analysis, or give the reason that it cannot run."""
    if name not in analysis.evidence:
        try:
            if not analysis.mle.bounded or not analysis.likelihood.samples.failures.any():
                raise cannot_tell("There is no MLE.")
            analysis.evidence[name] = test(analysis)
        except Unavailable as error:
            analysis.evidence[name] = str(error)
    return analysis.evidence[name]


def _judged(name: str, evidence: _Evidence | str, level: float, failures: float) -> Check:
    if isinstance(evidence, str):
        return Check(name, None, f"Cannot tell. {evidence}")
    passed: bool | None
    if evidence.p_value < level:
        passed, verdict = False, f"{evidence.poor} ({evidence.figures}). {evidence.cure}"
    elif failures < _FAILURES_TO_PASS or not evidence.fine:
        passed, verdict = None, f"Cannot tell. There are too few failures to show a misfit ({evidence.figures})."
    else:
        passed, verdict = True, f"{evidence.fine} ({evidence.figures})."
    return Check(name, passed, verdict, evidence.statistic, evidence.p_value)


def run_checks(analysis: Analysis, resample: bool = True) -> list[Check]:
    """Run the likelihood-ratio checks, and with ``resample`` goodness of fit too. They share the false alarms."""
    tests = _RATIOS | (_SIMULATED if resample else {})
    found = {name: _evidence(analysis, name, test) for name, test in tests.items()}
    level = _FALSE_ALARMS / max(1, sum(isinstance(evidence, _Evidence) for evidence in found.values()))
    failures = analysis.likelihood.samples.failures.sum()
    return [_judged(name, evidence, level, failures) for name, evidence in found.items()]


def check_notices(checks: Sequence[Check]) -> list[Notice]:
    """Give a warning for each check that failed."""
    return [Notice("model_check", check.verdict) for check in checks if check.passed is False]
