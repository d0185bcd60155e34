"""The paths of wear that we have. Each is a `Path`, written on the log of u so that no power overflows."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from bayesalt.common.errors import unknown
from bayesalt.common.types import Tensor
from bayesalt.distributions.symbolic import branch, log_expm1, polynomial, pt
from bayesalt.responses.wear.path import Path, own_path

_NEWTON_STEPS = 7


def _about(usual: float, down: float, up: float) -> tuple[float, float]:
    return usual * math.exp(down), usual * math.exp(up)


def _unless_never(never: Tensor, value: Tensor, log_age: Callable[[Tensor], Tensor]) -> Tensor:
    return pt.switch(never, math.inf, log_age(pt.switch(never, 0.5, value)))


class _Rising(Path):
    """A path that goes on without end, and whose inverse is smooth enough to anchor a search."""

    levels_off = False

    def log_early_age(self, distance: Tensor, *shapes: Tensor) -> Tensor:
        return self.log_age(distance, distance, *shapes)


class Power(_Rising):
    """Wear that grows as a power of time."""

    shapes: tuple[str, ...] = ("power",)
    fixed: tuple[float, ...] = ()
    form = "start {sign} u^power"
    usual, typical, starts = {"power": 0.7}, {"power": _about(0.7, -2, 2)}, {"power": (0.0, 0.8)}

    def mean(self, log_u: Tensor, start: Tensor, sign: int, *shapes: Tensor) -> Tensor:
        return start + sign * pt.exp((self.fixed or shapes)[0] * log_u)

    def log_age(self, distance: Tensor, left: Tensor, *shapes: Tensor) -> Tensor:
        return pt.log(distance) / (self.fixed or shapes)[0]


class Linear(Power):
    """Wear at a steady rate."""

    shapes, fixed, form = (), (1.0,), "start {sign} u"


class Sqrt(Power):
    """Wear that diffusion limits."""

    shapes, fixed, form = (), (0.5,), "start {sign} √u"


class Saturating(Path):
    """A first-order reaction that uses up what it feeds on."""

    shapes = ("amplitude",)
    form = "start {sign} amplitude × (1 - exp(-u))"
    usual, typical, starts = {"amplitude": 1.3}, {"amplitude": _about(1.3, -2, 4)}, {"amplitude": (0.0, 2.0)}
    limits = {("amplitude", 1): "the linear path"}

    @property
    def parameters(self) -> tuple[str, ...]:
        return "amplitude", "start"

    def mean(self, log_u: Tensor, start: Tensor, sign: int, *shapes: Tensor) -> Tensor:
        return start - sign * shapes[0] * pt.expm1(-pt.exp(pt.minimum(log_u, 5.0)))

    def log_age(self, distance: Tensor, left: Tensor, *shapes: Tensor) -> Tensor:
        return _unless_never(distance >= shapes[0], distance / shapes[0], lambda share: pt.log(-pt.log1p(-share)))

    def log_early_age(self, distance: Tensor, *shapes: Tensor) -> Tensor:
        return pt.log(distance / shapes[0])


class Sigmoid(Path):
    """A loss that starts slowly, and ends with nothing left."""

    shapes, is_share = ("power",), True
    form = "start / (1 + u^power)"
    usual, typical = {"power": 1.0}, {"power": _about(1.0, -2, 2)}
    starts: Mapping[str, tuple[float, ...]] = {"power": (0.0, 0.8)}

    def mean(self, log_u: Tensor, start: Tensor, sign: int, *shapes: Tensor) -> Tensor:
        return start * pt.sigmoid(-shapes[0] * log_u)

    def log_age(self, distance: Tensor, left: Tensor, *shapes: Tensor) -> Tensor:
        return _unless_never(left <= 0, left, lambda rest: self.log_early_age(distance / rest, *shapes))

    def log_early_age(self, distance: Tensor, *shapes: Tensor) -> Tensor:
        return pt.log(distance) / shapes[0]


class Log(_Rising):
    """Wear that slows as it builds up, as creep and thin oxides do."""

    shapes = ("amplitude",)
    form = "start {sign} amplitude × ln(1 + u)"
    usual, typical, starts = {"amplitude": 0.5}, {"amplitude": _about(0.5, -2, 4)}, {"amplitude": (0.0, 2.0, -1.0)}
    limits = {("amplitude", 1): "the linear path"}

    def mean(self, log_u: Tensor, start: Tensor, sign: int, *shapes: Tensor) -> Tensor:
        return start + sign * shapes[0] * pt.softplus(log_u)

    def log_age(self, distance: Tensor, left: Tensor, *shapes: Tensor) -> Tensor:
        return log_expm1(distance / shapes[0])


class Kinetic(Sigmoid):
    """A reaction of any order. Series take the formulas through order 1, where they are 0 / 0."""

    shapes, links = ("order",), {"order": "identity"}
    form = "start × (1 + (order - 1) u)^(-1 / (order - 1))"
    usual, typical, starts = {"order": 1.5}, {"order": (-2.0, 8.0)}, {"order": (0.0, 2.5, -1.0)}

    def mean(self, log_u: Tensor, start: Tensor, sign: int, *shapes: Tensor) -> Tensor:
        u = pt.exp(pt.minimum(log_u, 200.0))
        x = (shapes[0] - 1) * u
        is_spent = x <= -1  # below order 1 the reactant runs out
        slowing = branch(
            x * x < 4e-4,
            pt.switch(is_spent, 1.0, x),
            lambda small: polynomial(-small, *(1 / term for term in range(1, 10))),
            (0.0, 1.0),
            lambda large: pt.log1p(large) / large,
        )
        return pt.switch(is_spent, 0.0, start * pt.exp(-u * slowing))

    def log_early_age(self, distance: Tensor, *shapes: Tensor) -> Tensor:
        log_loss = pt.log1p(distance)
        x = (shapes[0] - 1) * log_loss

        def log_growth(large: Tensor) -> Tensor:  # ln((e^x - 1) / x)
            size = pt.switch(large < 0, -large, large)
            return (large + size) / 2 + pt.log(-pt.expm1(-size) / size)

        def series(small: Tensor) -> Tensor:
            return polynomial(small, 0, 1 / 2, 1 / 24, 0, -1 / 2880, 0, 1 / 181440)

        return pt.log(log_loss) + branch(x * x < 0.01, x, series, (0.0, 1.0), log_growth)


class SqrtLinear(_Rising):
    """A battery's fade: a film that grows as the root of time, and a loss at a steady rate."""

    name, shapes = "sqrt-linear", ("amplitude",)
    form = "start {sign} amplitude × (√u + u)"
    usual, typical, starts = {"amplitude": 0.5}, {"amplitude": _about(0.5, -4, 4)}, {"amplitude": (0.0, 2.0, -2.0)}
    limits = {("amplitude", 1): "the sqrt path", ("amplitude", -1): "the linear path"}

    def mean(self, log_u: Tensor, start: Tensor, sign: int, *shapes: Tensor) -> Tensor:
        root = pt.exp(log_u / 2)
        return start + sign * shapes[0] * root * (1 + root)

    def log_age(self, distance: Tensor, left: Tensor, *shapes: Tensor) -> Tensor:
        share = distance / shapes[0]
        return 2 * pt.log(2 * share / (1 + pt.sqrt(1 + 4 * share)))


class Knee(Path):
    """A power of time that turns steeper. At u = 1 the knee has doubled the wear."""

    shapes, levels_off, must_lead = ("amplitude", "power", "sharpness"), False, True
    one_peak = False  # a sharp knee can sit between any two readings
    form = "start {sign} amplitude × u^power × (1 + u^sharpness)"
    usual = {"amplitude": 0.5, "power": 0.6, "sharpness": 3.0}
    typical = {"amplitude": _about(0.5, -2, 3), "power": _about(0.6, -1.5, 1.5), "sharpness": _about(3.0, -1.5, 1.5)}
    starts = {"amplitude": (0.0, 1.0, -1.0), "power": (0.0,), "sharpness": (0.0, 0.8)}
    limits = {("amplitude", 1): "the power path"}

    def mean(self, log_u: Tensor, start: Tensor, sign: int, *shapes: Tensor) -> Tensor:
        amplitude, power, sharpness = shapes
        return start + sign * amplitude * pt.exp(power * log_u + pt.softplus(sharpness * log_u))

    def log_age(self, distance: Tensor, left: Tensor, *shapes: Tensor) -> Tensor:
        amplitude, power, sharpness = shapes
        target = pt.log(distance / amplitude)
        log_u = pt.minimum(target / power, target / (power + sharpness))
        for _ in range(_NEWTON_STEPS):  # ln(wear) is convex in ln u, so from above the steps never overshoot
            excess = power * log_u + pt.softplus(sharpness * log_u) - target
            log_u = log_u - excess / (power + sharpness * pt.sigmoid(sharpness * log_u))
        return log_u

    def log_early_age(self, distance: Tensor, *shapes: Tensor) -> Tensor:
        amplitude, power, sharpness = shapes
        target = pt.log(distance / amplitude)
        return target / power - pt.softplus(4 * target) / 4 * (1 / power - 1 / (power + sharpness))


PATHS = {kind.name: kind() for kind in (Linear, Sqrt, Power, Saturating, Sigmoid, Log, Kinetic, SqrtLinear, Knee)}


def is_ours(path: Path) -> bool:
    """Say whether a path is one of `PATHS`."""
    return path in PATHS.values()


def path_of(given: Any) -> Path:
    """Find a path from its name, its class or an instance."""
    path = PATHS.get(given) if isinstance(given, str) else given
    path = path() if isinstance(path, type) and issubclass(path, Path) else path
    if not isinstance(path, Path):
        raise unknown("path", given, PATHS)
    return path if is_ours(path) else own_path(path)
