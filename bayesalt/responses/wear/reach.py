"""How far the limit lies beyond the wear that was seen, and whether all units start short of it and reach it."""

import numpy as np
import pandas as pd

from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.verdicts import Check
from bayesalt.common.errors import Notice
from bayesalt.common.types import Array
from bayesalt.responses.wear.means import kernels_of, readings_of
from bayesalt.responses.wear.trend import first_reading

_NOTABLE = 0.01  # a share of the units
_FAR = 1e4  # in ln z: at once, or never


def central_shapes(analysis: Analysis) -> list[Array]:
    """Give the fitted shapes at the centre of the test."""
    return analysis.model.local(analysis.model.theta(analysis.mle.point[None]), analysis.model.central_design, 0, 0)[1]


def reach(analysis: Analysis) -> Check:
    """Compare the way to the limit with the most wear at any time and stress. The statistic is their ratio."""
    kernels, samples, name = kernels_of(analysis.model), readings_of(analysis.likelihood), "reach of the wear"
    wear = kernels.family
    start = first_reading(analysis.model.spec, samples, wear.sign)
    if analysis.mle.describes_life:
        start = kernels.start(central_shapes(analysis)).item()
    means = pd.Series(samples.y[0]).groupby([samples.history[0], samples.time[0]]).mean()
    seen, needed = float((wear.sign * (means - start)).max()), wear.sign * (wear.level(start) - start)
    if seen >= needed:
        return Check(name, True, "The readings reached the limit.", max(needed, 0) / (seen or 1))
    if seen <= 0:
        return Check(name, None, "The readings came no nearer to the limit.", np.inf)
    verdict = (
        f"The readings went {seen / needed:.0%} of the way to the limit{', on the log scale' if wear.log else ''}."
        " The intervals assume that the path holds for the rest."
    )
    return Check(name, None, verdict, needed / seen)


def _share(value: float) -> str:
    return "all" if value > 0.995 else f"{value:.0%} of"


def limit_notices(analysis: Analysis) -> list[Notice]:
    """Warn if, at the fitted values, a notable share of units starts past the limit or never reaches it."""
    from scipy.special import ndtr

    if not analysis.mle.describes_life:
        return []
    kernels, notices = kernels_of(analysis.model), []
    early, late = ndtr(kernels.score(np.array([-_FAR, _FAR]), central_shapes(analysis)))
    if early > _NOTABLE:
        message = (
            f"At the fitted values {_share(early)} units start past the limit, and count as failing at time 0. If"
            " such units would be screened out, ask with --survived and a short time."
        )
        notices.append(Notice("starts_failed", message))
    if 1 - late > _NOTABLE:
        spared = "hardly any unit ever fails" if late < 0.005 else f"{1 - late:.0%} of units never fail"
        message = (
            f"The fitted path levels off before the limit, so {spared}. That rests on the path's form; see others with"
            " bayesalt compare."
        )
        notices.append(Notice("levels_off", message))
    return notices
