"""Find the MLE, with enough quadrature nodes for failures whose mode is known and whose time is not."""

from dataclasses import replace

import numpy as np

from bayesalt.common.errors import Notice
from bayesalt.inference.mle import Mle, fit_mle
from bayesalt.model.histories import Timeline
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.samples import UNKNOWN_CAUSE, Samples

_NODES = (8, 12, 20, 40, 80)
_ACCURACY = 1e-6  # in the log-likelihood


def _with_nodes(timeline: Timeline, samples: Samples, nodes: int) -> Likelihood:
    model = replace(timeline.model, spec=replace(timeline.model.spec, nodes=nodes))
    return Likelihood(Timeline(model, timeline.histories, timeline.parts), samples)


def fit_refined(timeline: Timeline, samples: Samples) -> tuple[Mle, list[Notice]]:
    """Fit, and fit again with more nodes while twice as many would change the likelihood."""
    if (
        len(timeline.parts) == 1
        or not samples.failures[(samples.lower < samples.upper) & (samples.cause != UNKNOWN_CAUSE)].any()
    ):
        return fit_mle(Likelihood(timeline, samples)), []
    for nodes in _NODES:
        mle = fit_mle(_with_nodes(timeline, samples, nodes))
        error = abs(_with_nodes(timeline, samples, 2 * nodes).value(mle.point[None])[0] - mle.loglik)
        if error < _ACCURACY * max(1, samples.failures.sum() / 100):
            return mle, []
    message = (
        f"The chance of each mode between two inspections is known only to {error:.1g} in the log-likelihood, as lives"
        " change sharply within an interval; inspect more often, or fix a shape."
    )
    return mle, [Notice("inexact_integral", message)] if not np.isfinite(error) or error > 0.01 else []
