"""The covariance and the information of the parameters as users see them.

covariance = G V G',   with V that of the MLE's coordinates, and G the parameters' gradients in them
"""

import numpy as np

from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.questions import Questions
from bayesalt.common.types import Array


def natural_covariance(analysis: Analysis) -> tuple[list[str], Array]:
    """Give the names and the covariance of the parameters as users see them, from the observed information."""
    analysis.mle.require()
    quantities = Questions(parameters=True).quantities(analysis.model)
    slopes = np.concatenate([quantity.natural_gradient(analysis.mle.point[None]) for quantity in quantities])
    with np.errstate(all="ignore"):
        covariance = slopes @ analysis.mle.covariance @ slopes.T
    none = [analysis.mle.is_at_boundary(quantity) for quantity in quantities]
    covariance[none] = covariance[:, none] = np.nan
    return [quantity.label for quantity in quantities], covariance


def natural_information(analysis: Analysis) -> tuple[list[str], Array]:
    """Give the observed Fisher information of the same parameters."""
    names, covariance = natural_covariance(analysis)
    with np.errstate(all="ignore"):
        scales = np.outer(*[np.sqrt(np.diag(covariance))] * 2)
        return names, np.linalg.pinv(np.nan_to_num(covariance / scales, posinf=0, neginf=0), hermitian=True) / scales
