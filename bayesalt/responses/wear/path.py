"""The base of every path of wear.

A path gives the mean of y at the scaled time u = t / scale. ``sign`` is +1 if it rises, and -1 if it falls.
"""

import copy
import math
from collections.abc import Mapping
from typing import Any

from bayesalt.common.errors import InputError
from bayesalt.common.types import Tensor
from bayesalt.distributions.fingerprints import graph_fingerprint
from bayesalt.distributions.symbolic import pt

FURTHEST = 100.0  # in ln u; a power of a larger u may be no float
_TAKEN = ("start", "sigma", "scale", "intercept", "scale_sd", "start_sd", "lot_sd", "correlation")
_USUAL_RANGES = {"log": (0.05, 20.0), "identity": (-3.0, 3.0), "logit": (0.02, 0.98)}


class Path:
    """A path of wear, written in PyTensor for the scaled time ``u = t / scale``.

    A subclass names its ``shapes`` and defines `wear`, the distance from the start. That must be 0 at first, and must
    never turn back. The start, the direction and the scatter are added for you.

    Attributes
    ----------
    name : str
        The name in output; by default the class's, in lower case.
    shapes : tuple of str
        The names of its parameters. One that is called "amplitude" is in the unit of the readings.
    links : mapping
        For a shape that is not simply positive, "identity" (any number) or "logit" (between 0 and 1).
    typical : mapping
        For each shape, the central 95% of the default prior; for the amplitude, in multiples of the most wear seen.

    Examples
    --------
    >>> class Runaway(ba.Path):
    ...     shapes = ("amplitude",)
    ...     def wear(self, u, amplitude):
    ...         return amplitude * pt.expm1(u)
    """

    name: str
    shapes: tuple[str, ...] = ()
    links: Mapping[str, str] = {}
    typical: Mapping[str, tuple[float, float]] = {}

    # The rest is for our own paths, and may change.
    usual: Mapping[str, float] = {}  # by default the middle of the typical range
    starts: Mapping[str, tuple[float, ...]] = {}  # the moves from that, on the link's scale, from which to search
    limits: Mapping[tuple[str, int], str] = {}
    form = "start {sign} your own path"
    levels_off = True  # whether the mean may stop short of the limit
    one_peak = True  # whether the likelihood has one peak in the shapes
    is_share = False  # whether the mean is a share of the start, which falls to 0
    must_lead = False  # whether `auto` takes it only where it clearly fits best

    def __init_subclass__(cls) -> None:
        cls.name = cls.__dict__.get("name", cls.__name__.lower())

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return self.name

    def wear(self, *args: Any, **kwargs: Any) -> Tensor:
        """Give the distance from the start, from ``u`` and then the shapes, in order."""
        raise InputError(f"{type(self).__name__} has no wear(self, u, *shapes); define it")

    @property
    def parameters(self) -> tuple[str, ...]:
        """The start and the shapes. The first is the one in which units differ, beside their scale."""
        return ("start", *self.shapes)

    @property
    def is_invertible(self) -> bool:
        """Whether `log_age` is a plain formula."""
        return type(self).log_age is not Path.log_age

    def typical_range(self, shape: str) -> tuple[float, float]:
        """Give the central 95% of a shape's default prior."""
        return self.typical.get(shape, _USUAL_RANGES[self.links.get(shape, "log")])

    def mean(self, log_u: Tensor, start: Tensor, sign: int, *shapes: Any) -> Tensor:
        """Give the mean of y."""
        return start + sign * self.wear(pt.exp(pt.minimum(log_u, FURTHEST)), *shapes)

    def log_age(self, distance: Tensor, left: Tensor, *shapes: Any) -> Tensor:
        """Give the ln u at which the mean has come a distance above 0, and so has ``left`` of its size."""
        from pytensor import scan
        from pytensor.gradient import disconnected_grad

        def halve(step: Tensor, log_u: Tensor, distance: Tensor, *shapes: Tensor) -> Tensor:
            return log_u + pt.switch(self.wear(pt.exp(log_u), *shapes) < distance, step, -step)

        distance, *given = (pt.cast(part, "float64") for part in pt.broadcast_arrays(distance, *shapes))
        steps = FURTHEST / 2 * 0.5 ** pt.arange(45, dtype="float64")
        halvings = scan(halve, [steps], [pt.zeros_like(distance)], [distance, *given], return_updates=False)
        log_u = disconnected_grad(halvings[-1])
        # One secant step adds the gradient that bisection lacks.
        here, later = (self.wear(pt.exp(log_u + step), *given) for step in (0.0, 1e-6))
        return log_u + 1e-6 * (distance - here) / (later - here)

    def log_early_age(self, distance: Tensor, *shapes: Any) -> Tensor:
        """Give roughly the same, as a smooth formula; for a share of the start, from the odds of what is lost."""
        early, late = (pt.log(self.wear(pt.constant(u, dtype="float64"), *shapes) ** 2 + 1e-300) for u in (0.1, 0.4))
        power = pt.sqrt(((late - early) / math.log(16)) ** 2 + 0.01)
        return math.log(0.1) + (pt.log(distance) - early / 2) / power


def own_path(path: Path) -> Path:
    """Check a user's path, and copy it so that it equals another only if both compute the same."""
    if isinstance(path.shapes, str) or set(path.shapes) & set(_TAKEN):
        raise InputError(
            f'the shapes of {type(path).__name__} are {path.shapes!r}; give a tuple such as ("power",), without any of'
            f" {', '.join(_TAKEN)}"
        )
    marked = copy.copy(path)
    graph = path.wear(*(pt.dscalar(name) for name in ("u", *path.shapes)))
    vars(marked)["_fingerprint"] = repr((graph_fingerprint([graph]), path.links, path.typical))
    return marked
