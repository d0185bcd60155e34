"""How the failures in use are shared among the modes.

incidence of mode j by T = ∫ hⱼ S dt,   from 0 to T
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesalt.common.numerals import as_asked
from bayesalt.common.types import Array
from bayesalt.distributions.links import LINKS
from bayesalt.model.first_failure import mode_shares
from bayesalt.model.quantities import Quantile, age_keys
from bayesalt.model.quantity import Quantity
from bayesalt.model.use import Use

# Enough for three decimals with Weibull shapes from 0.3 to 15: up to B90, and over all of life.
_SHARE_CELLS, _INCIDENCE_CELLS = 40, 100


class _OfOneMode(Quantity):
    """A chance that belongs to one mode, and depends on them all. Its working scale is the logit."""

    bounded = is_chance = costly = of_all_modes = True
    asked = False

    def __init__(self, use: Use, part: int, label: str, /, **keys: Any) -> None:
        super().__init__(use.model, label, **keys, mode=use.model.modes[part])
        self.use, self.part, self.column = use, part, use.timeline.parts.index(part)

    @property
    def steadily_moved_by(self) -> Sequence[int]:
        return [self.part]  # were all lives to shorten together, it would level off or turn round

    def _split(self, shares: Array) -> tuple[Array, Array]:
        """Give this mode's share, and that of all the others."""
        return shares[:, self.column], np.delete(shares, self.column, axis=1).sum(axis=1)

    def natural(self, working: Array) -> Array:
        return np.asarray(LINKS["logit"].to_natural(np, working))

    def working(self, natural: Array) -> Array:
        return np.asarray(LINKS["logit"].to_linear(np, natural))


class ModeShare(_OfOneMode):
    """One mode's share of the failures in use, up to the time by which a share ``p`` has failed."""

    def __init__(self, use: Use, part: int, p: float) -> None:
        super().__init__(use, part, f"share of {use.model.modes[part]}", quantity="share", p=p, **use.keys)
        self.by = Quantile(use, p)

    def of_theta(self, theta: Array) -> Array:
        end = np.exp(np.clip(self.by.of_theta(theta), -690, 690))[:, None]
        mine, others = self._split(mode_shares(self.use.timeline, theta, 0, np.zeros(1), end, _SHARE_CELLS)[:, 0])
        return np.asarray(np.log(mine) - np.log(others))


class Incidence(_OfOneMode):
    """The share of all units that fail by one mode within ``time``, or that much more after ``survived``."""

    def __init__(self, use: Use, part: int, time: float, survived: float = 0.0) -> None:
        label = f"incidence of {use.model.modes[part]} by {as_asked(time)}"
        super().__init__(use, part, label, quantity="incidence", time=float(time), **use.keys, **age_keys(survived))
        self.time, self.survived = time, survived

    def of_theta(self, theta: Array) -> Array:
        start, end = np.array([self.survived]), np.full((len(theta), 1), self.survived + self.time)
        mine, others = self._split(mode_shares(self.use.timeline, theta, 0, start, end, _INCIDENCE_CELLS)[:, 0])
        hazard = self.use.hazard_within(theta, self.survived, self.time)
        failed = -np.expm1(-hazard)
        # The rest are the survivors and the others' failures. One less the incidence would lose their digits.
        return np.asarray(np.log(failed * mine) - np.log(np.exp(-hazard) + failed * others))
