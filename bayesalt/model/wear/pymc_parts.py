"""What only the PyMC model of degradation needs: units' effects as variables, and a life to put a prior on."""

from collections.abc import Sequence
from statistics import NormalDist

import pymc as pm
import pytensor.tensor as pt

from bayesalt.common.types import Array, Tensor
from bayesalt.engine.graph import linear
from bayesalt.model.life_model import LifeModel
from bayesalt.model.wear.effects import kernels_of
from bayesalt.model.wear.family import Wear
from bayesalt.model.wear.paths import PATHS, Crossing


def unit_effects(model: LifeModel, theta: Tensor, centring: tuple[Array, Array], dimension: str) -> list[Tensor]:
    """Add effects that are exactly bivariate normal about 0, made from variables that NUTS moves.

    As with lots, those are the effects' standard normals, less their posterior mean and over their posterior spread.
    """
    wear, (precision, pull) = kernels_of(model).family, centring
    spreads = [linear(row, theta) for row in model.central_design[0, 0, -len(wear.spreads) :]]
    c00, first_pull = pt.exp(spreads[0]), linear(pull[:, 0], theta)
    p00, p01, p11 = precision[:, 0, 0], precision[:, 0, 1], precision[:, 1, 1]

    def standard_normal(name: str, pulled: Tensor, curvature: Tensor) -> Tensor:
        root = pt.sqrt(curvature)
        return (pm.Normal(f"standardised_{name}_effect", -pulled / root, root, dims=dimension) + pulled / root) / root

    if wear.paired:
        c10, c11 = pt.exp(spreads[1]) * pt.tanh(spreads[2]), pt.exp(spreads[1]) / pt.cosh(spreads[2])
        a, b, c = 1 + c00 * (c00 * p00 + 2 * c10 * p01) + c10**2 * p11, c11 * (c00 * p01 + c10 * p11), 1 + c11**2 * p11
        second_pull = linear(pull[:, 1], theta)
        gx, gy = c00 * first_pull + c10 * second_pull, c11 * second_pull
        x = standard_normal("scale", gx - b / c * gy, a - b * b / c)
        effects = {"scale": c00 * x, wear.shapes[0]: c10 * x + c11 * standard_normal(wear.shapes[0], gy - b * x, c)}
    else:  # written apart, since PyTensor rewrites 0 / x without end
        effects = {"scale": c00 * standard_normal("scale", c00 * first_pull, 1 + c00**2 * p00)}
    return [pm.Deterministic(f"{name}_effect", effect, dims=dimension) for name, effect in effects.items()]


def log_quantile_graph(wear: Wear, local: Sequence[Tensor], p: float) -> Tensor:
    """Give a log quantile of life from the locals, where units differ in one way."""
    margin, own = NormalDist().inv_cdf(p) * pt.exp(local[-1]), local[: 1 + len(PATHS[wear.path].shapes)]
    level = wear.level(local[1 + wear.shapes.index("start")]) + (0.0 if wear.unit else wear.sign * margin)
    return Crossing(wear.path, wear.sign)(*own, 0.0, level, 0.0) + (margin if wear.unit else 0.0)
