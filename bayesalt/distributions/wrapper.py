"""The base of families that are made from another: with a threshold, a susceptible share, or as a mixture."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from bayesalt.common.errors import InputError
from bayesalt.distributions.family import Family


class Wrapper(Family):
    """A family with the shapes of ``base``, and then its own.

    Attributes
    ----------
    flag : str
        The option that asks for it.
    starts : mapping
        For each of its own shapes, the values from which to search for the highest peak.
    spikes : bool
        Whether the likelihood can grow without end on a single failure, so that only an interior peak counts.
    """

    flag: ClassVar[str]
    starts: ClassVar[Mapping[str, Sequence[float]]]
    spikes: ClassVar[bool] = False

    def __init__(self, base: Family) -> None:
        kind = type(self)
        if clash := set(base.shapes) & set(kind.shapes):
            raise InputError(f'the shape "{clash.pop()}" of {base.name} has a name that --{self.flag} needs; rename it')
        self.base, self.name, self.shapes = base, base.name, (*base.shapes, *kind.shapes)
        self.links, self.limits = {**base.links, **kind.links}, {**base.limits, **kind.limits}
        self.typical = {**{shape: base.typical_range(shape) for shape in base.shapes}, **kind.typical}
        self.stress_shapes = base.stress_shapes

    def defines(self, method: str) -> bool:
        needs_base = method in ("inverse_hazard", "log_mean")
        return super().defines(method) and (not needs_base or self.base.defines(method))


def layers(family: Family) -> list[Wrapper]:
    """List the wrappers of a family, from the outside in."""
    return [family, *layers(family.base)] if isinstance(family, Wrapper) else []


def innermost(family: Family) -> Family:
    """Take off all wrappers."""
    return innermost(family.base) if isinstance(family, Wrapper) else family


def has_spikes(family: Family) -> bool:
    """Say whether only an interior peak of the likelihood counts."""
    return any(wrapper.spikes for wrapper in layers(family))
