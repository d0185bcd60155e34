"""Links: the scale on which a parameter is free to take any value, and is linear in theta."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Function = Callable[[Any, Any], Any]


@dataclass(frozen=True)
class Link:
    """A link. Its functions take NumPy or ``pytensor.tensor``, and then the value; ``log_slope`` is `to_natural`'s."""

    symbol: str
    to_linear: Function
    to_natural: Function
    log_slope: Function
    domain: tuple[float, float]

    @property
    def rule(self) -> str:
        """The domain in words."""
        pairs = zip(("above", "below"), self.domain, strict=True)
        return " and ".join(f"{word} {end:g}" for word, end in pairs if np.isfinite(end))


def _logistic(xp: Any, x: Any) -> Any:
    return np.exp(-np.logaddexp(0, -x)) if xp is np else xp.sigmoid(x)


LINKS = {
    "identity": Link("{}", lambda _, x: x, lambda _, x: x, lambda _, x: 0.0, (-np.inf, np.inf)),
    "log": Link("ln({})", lambda xp, x: xp.log(x), lambda xp, x: xp.exp(x), lambda _, x: x, (0, np.inf)),
    "logit": Link(
        "logit({})",
        lambda xp, x: xp.log(x) - xp.log1p(-x),
        _logistic,
        lambda xp, x: xp.log(_logistic(xp, x) * _logistic(xp, -x)),
        (0, 1),
    ),
    "atanh": Link(
        "atanh({})",
        lambda xp, x: xp.arctanh(x),
        lambda xp, x: xp.tanh(x),
        lambda xp, x: -2 * xp.log(xp.cosh(x)),
        (-1, 1),
    ),
    "loglog": Link(
        "ln ln({})",
        lambda xp, x: xp.log(xp.log(x)),
        lambda xp, x: xp.exp(xp.exp(x)),
        lambda xp, x: x + xp.exp(x),
        (1, np.inf),
    ),
}
