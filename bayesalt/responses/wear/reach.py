"""How far the limit lies beyond the wear that was seen, and which units start past it, never reach it or leave."""

import numpy as np
import pandas as pd

from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.verdicts import Check
from bayesalt.common.errors import Notice, listed
from bayesalt.common.types import Array
from bayesalt.responses.wear.family import wear_of
from bayesalt.responses.wear.means import kernels_of, readings_of
from bayesalt.responses.wear.trend import first_reading

_NOTABLE = 0.01  # a share of the units
_COMMON_END = 0.4  # the share of a stress's units that must be read to one last time, for that to be the plan
_MOST_NAMED = 6
_NEARLY_FAILED = 0.8  # of the way to the limit
_FAR = 1e4  # in ln z: at once, or never


def central_shapes(analysis: Analysis) -> list[Array]:
    """Give the fitted shapes at the centre of the test."""
    return analysis.model.local(analysis.model.theta(analysis.mle.point[None]), analysis.model.central_design, 0, 0)[1]


def _way_to_the_limit(analysis: Analysis) -> tuple[Array, float]:
    """Give the wear that each reading shows, and the wear at which a unit fails."""
    kernels, samples = kernels_of(analysis.model), readings_of(analysis.likelihood)
    wear = kernels.family
    start = first_reading(analysis.model.spec, samples, wear.sign)
    if analysis.mle.describes_life:
        start = kernels.start(central_shapes(analysis)).item()
    return wear.sign * (samples.y[0] - start), wear.sign * (wear.level(start) - start)


def reach(analysis: Analysis) -> Check:
    """Compare the way to the limit with the most wear at any time and stress. The statistic is their ratio."""
    wear, samples, name = wear_of(analysis.model.spec), readings_of(analysis.likelihood), "reach of the wear"
    worn, needed = _way_to_the_limit(analysis)
    seen = float(pd.Series(worn).groupby([samples.history[0], samples.time[0]]).mean().max())
    if seen >= needed:
        return Check(name, True, "The readings reached the limit.", max(needed, 0) / (seen or 1))
    if seen <= 0:
        return Check(name, None, "The readings came no nearer to the limit.", np.inf)
    verdict = (
        f"The readings went {seen / needed:.0%} of the way to the limit{', on the log scale' if wear.log else ''}."
        " The intervals assume that the path holds for the rest."
    )
    return Check(name, None, verdict, needed / seen)


def early_leavers(analysis: Analysis) -> list[Check]:
    """Name the units whose readings stop before their fellows' do, far from the limit. The statistic is their share."""
    samples, names = readings_of(analysis.likelihood), analysis.model.spec.unit_names
    worn, needed = _way_to_the_limit(analysis)
    rows = pd.DataFrame({"history": samples.history[0], "time": samples.time[0], "worn": worn})
    units = rows.groupby(samples.unit[0]).max()
    at_the_end = units["time"] == units.groupby("history")["time"].transform("max")
    has_common_end = at_the_end.groupby(units["history"]).transform("mean") >= _COMMON_END
    left = units.index[has_common_end & ~at_the_end & (units["worn"] < _NEARLY_FAILED * needed)]
    if left.empty:
        return []
    verdict = (
        f"The readings of {len(left):,} of the {len(units):,} units stop early, short of the limit:"
        f" {listed((names[number] for number in left), _MOST_NAMED)}. The answer assumes that none of those broke down"
        " in another way."
    )
    return [Check("units that left early", None, verdict, len(left) / len(units))]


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
