"""Warn of what the data barely show: a mode with few failures, or a susceptible share."""

from contextlib import suppress

import numpy as np

from bayesalt.analysis.methods import Analysis
from bayesalt.common.errors import Notice, Unavailable
from bayesalt.common.numerals import counted
from bayesalt.inference.interval import normal_quantile
from bayesalt.inference.profile import ProfileCurve
from bayesalt.model.quantity import Coefficient
from bayesalt.model.samples import Samples

FEW_FAILURES = 5
_NEARLY_ALL = 7.0  # the logit of 99.9%


def failures_by_mode(samples: Samples, modes: int) -> list[int]:
    """Count the failures whose cause is known, for each mode."""
    return [int(samples.failures[samples.cause == mode].sum()) for mode in range(modes)]


def few_failures(analysis: Analysis) -> list[Notice]:
    """Name each mode with too few failures to be extrapolated."""
    model, notices = analysis.model, []
    for mode, count in zip(model.modes, failures_by_mode(analysis.likelihood.samples, len(model.modes)), strict=True):
        if count < FEW_FAILURES:
            example = next(
                (p.label for p in model.parameters if p.mode == mode and p.name != "intercept"), f"{mode}.scale"
            )
            message = (
                f'The mode "{mode}" has {counted(count, "failure")}, so the data say little of it, and it may'
                f" still lead in use. Say what is known of it, as in --prior {example}=LO..HI or with --fix."
            )
            notices.append(Notice("few_failures", message))
    return notices


def share_unknown(analysis: Analysis) -> list[Notice]:
    """Warn if the data allow that every unit can fail, when the model asks how many can."""
    model, mle = analysis.model, analysis.mle
    for part in (number for number, part in enumerate(model.parts) if part.has_immune_units):
        share = model.parameters_at(None, part)["susceptible"]
        if model.is_fixed(share):
            continue
        unknown = mle.fault is not None
        with suppress(Unavailable):
            curve = ProfileCurve(mle, Coefficient(model, share))
            unknown = curve.estimate > _NEARLY_ALL or curve.root(curve.at(np.array([_NEARLY_ALL])))[
                0
            ] < normal_quantile(0.95)
        if unknown:
            message = (
                "The test ended too early to tell the susceptible share from the scale: the data allow that every unit"
                " can fail, only later. Test until failures level off, or give --prior susceptible=LO..HI."
            )
            return [Notice("share_unknown", message)]
    return []
