"""What is asked of a model, in a form that any scaling of that model can answer."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesalt.common.errors import InputError
from bayesalt.common.types import Stresses
from bayesalt.data.profiles import Profile, read_profiles
from bayesalt.data.sources import open_sheet
from bayesalt.model.dataset import check_profile
from bayesalt.model.life_model import LifeModel
from bayesalt.model.quantities import Coefficient, Mean, Quantile, Quantity, Reliability, Use, acceleration


def read_use(model: LifeModel, use: Stresses | None, profile: Any = None) -> Stresses | Profile:
    """Check conditions of use: constant stresses, or one cycle of a duty cycle with any constant stresses beside it."""
    if profile is None:
        return model.conditions(use or {})
    spec = model.spec
    if not isinstance(profile, Profile):
        cycles, _ = read_profiles(open_sheet(profile, spec.columns), spec.columns, spec.factors, repeats=True)
        if len(cycles) > 1:
            raise InputError("the duty cycle's file holds several profiles; keep one")
        profile = next(iter(cycles.values()))
    check_profile(spec.terms, profile)
    constant = model.conditions(use or {}, known=list(profile.start))
    if twice := [name for name in constant if name in profile.start]:
        raise InputError(f'"{twice[0]}" is given by both --use and the duty cycle; leave one out')
    return profile.holding(constant)


@dataclass(frozen=True)
class Questions:
    """The quantities wanted at one checked condition of use. With no ``use``, only parameters can be asked for."""

    use: Stresses | Profile | None = None
    quantiles: tuple[float, ...] = ()
    times: tuple[float, ...] = ()
    mean: bool = False
    survived: float = 0.0
    accelerations: tuple[Stresses, ...] = ()
    parameters: bool = False

    def quantities(self, model: LifeModel) -> list[Quantity]:
        """Build the quantities: the parameters first, then life at use."""
        found: list[Quantity] = [
            Coefficient(model, p) for p in model.parameters if self.parameters and not model.is_fixed(p)
        ]
        if self.use is None:
            return found
        use = Use(model, self.use)
        if not isinstance(self.use, Profile):
            if self.parameters:
                at_use = model.renamed(model.spec.at_use, model.parameters_at(use.timeline.design[0]))
                found += [Coefficient(model, p, use=self.use) for p in at_use if not model.is_fixed(p)]
            found += [acceleration(model, self.use, test) for test in self.accelerations]
        found += [Quantile(use, p, self.survived) for p in self.quantiles]
        found += [Reliability(use, time, self.survived) for time in self.times]
        return found + ([Mean(use, self.survived)] if self.mean else [])


def _numbers(name: str, values: Any) -> tuple[float, ...]:
    try:
        return tuple(dict.fromkeys(np.asarray(values, float).ravel().tolist()))
    except (TypeError, ValueError):
        raise InputError(f"{name} is {values!r}; give a number, or a list of numbers") from None


def read_questions(
    model: LifeModel,
    use: Stresses | None,
    profile: Any,
    quantile: Any = (),
    time: Any = (),
    mean: bool = False,
    survived: float = 0.0,
    parameters: bool = False,
    optional: bool = False,
) -> Questions:
    """Check what a user asks. With ``parameters`` or ``optional``, use may be left out, and B10 is the default."""
    quantiles, times = _numbers("the quantile", quantile), _numbers("the time", time)
    if not (quantiles or times or mean):
        if not (parameters or optional):
            raise InputError("nothing is asked for; give at least one number")
        if use is None and profile is None and model.spec.terms and not survived:
            return Questions(parameters=parameters)
        quantiles = (0.1,)
    return Questions(read_use(model, use, profile), quantiles, times, mean, survived, parameters=parameters)
