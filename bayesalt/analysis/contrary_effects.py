"""Notice data in which heat, humidity or a load clearly lengthens life."""

from collections.abc import Iterator

import numpy as np

from bayesalt.analysis.answers import Request, attempt
from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.stated_values import harmful_coefficients
from bayesalt.common.errors import Notice
from bayesalt.inference.interval import Bound, Interval
from bayesalt.model.quantity import Coefficient

# A stress with no effect at all then gets the warning in about one test of a hundred.
_CLEARLY = Request(level=0.99, bound="upper")


def _is_clearly_negative(analysis: Analysis, coefficient: Coefficient) -> bool:
    if not coefficient(analysis.mle.point[None])[0] < 0:
        return False
    interval = attempt(analysis, coefficient, "profile", _CLEARLY)
    if not isinstance(interval, Interval) or interval.upper_state is not Bound.FOUND:
        return False
    return bool(coefficient.working(np.array(interval.upper)) < 0)


def contrary_effects(analysis: Analysis) -> Iterator[Notice]:
    """Warn of each fitted coefficient of those stresses that has the rare sign."""
    model = analysis.model
    for term, parameter in harmful_coefficients(model):
        if not model.is_fixed(parameter) and _is_clearly_negative(analysis, Coefficient(model, parameter)):
            life = f'the life of the mode "{parameter.mode}"' if parameter.mode else "life"
            yield Notice(
                "contrary_effect",
                f'In these data {life} grows as "{term.column}" rises, which is seldom so. The answer follows the data;'
                " check that each row has its right stress.",
            )
