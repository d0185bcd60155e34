"""Refuse a user's path that is no path of wear at the fitted values."""

import numpy as np

from bayesalt.common.errors import InputError
from bayesalt.inference.mle import Mle
from bayesalt.responses.wear.means import kernels_of
from bayesalt.responses.wear.paths import is_ours

_LOG_AGES = np.append(-600.0, np.linspace(-25, 25, 10_001))
_FAR_PAST = 100  # times the way to the limit, beyond which a path may overflow
_ROUNDING = 1e-9  # of that way


def require_sound(mle: Mle) -> None:
    """Raise if the path does not start from 0, is not finite, or turns back; and say when."""
    model = mle.likelihood.model
    kernels = kernels_of(model)
    if is_ours((wear := kernels.family).path):
        return
    log_scale, shapes = model.local(model.theta(mle.point[None]), model.central_design, 0, 0)
    start = kernels.start(shapes)
    with np.errstate(all="ignore"):
        worn = wear.sign * (kernels.mean(_LOG_AGES, shapes) - start) / np.abs(wear.level(start) - start)
        counts = ~np.append(False, np.logical_or.accumulate(worn > _FAR_PAST)[:-1])
        faults = {
            "is not finite": ~np.isfinite(worn) & counts,
            "turns back": np.append(np.diff(worn) < -_ROUNDING, False) & np.isfinite(worn),
        }
    name = type(wear.path).__name__
    if abs(worn[0]) > 1e-3:
        raise InputError(f"the wear of {name} is not 0 at time 0; give the distance from the start, without the start")
    if first_faults := {int(marked.argmax()): fault for fault, marked in faults.items() if marked.any()}:
        log_u = _LOG_AGES[first := min(first_faults)]
        time, u = (0.0, 0.0) if first <= 1 else np.exp([log_u + log_scale.item(), log_u])
        raise InputError(
            f"at the fitted values {name} {first_faults[first]} at the time {time:.4g} in the middle of the tested"
            f" stresses, where u is {u:.4g}; give a wear that is finite and never falls as u grows"
        )
