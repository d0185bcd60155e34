"""What is asked of a model, in a form that any scaling of that model can answer."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesalt.analysis.uses import listed_conditions, read_uses
from bayesalt.common.errors import InputError, unknown
from bayesalt.common.types import Stresses
from bayesalt.data.durations import read_duration
from bayesalt.data.headers import folded
from bayesalt.data.profiles import Profile
from bayesalt.model.dataset import Dataset
from bayesalt.model.forecast import Forecast
from bayesalt.model.life_model import LifeModel
from bayesalt.model.quantities import (
    Coefficient,
    Mean,
    Quantile,
    Quantity,
    Rate,
    Reliability,
    Use,
    acceleration,
    life_ratio,
)
from bayesalt.model.relations import Term
from bayesalt.model.solved_stress import SolvedStress

USUAL_QUANTILE = 0.1


@dataclass(frozen=True)
class Solving:
    """Find the value of ``term`` that gives each of ``lives``, with the other stresses at each of ``others``."""

    term: Term
    lives: tuple[float, ...]
    quantiles: tuple[float, ...]
    others: tuple[Stresses, ...]


@dataclass(frozen=True)
class Questions:
    """The quantities wanted at some checked conditions of use. ``dataset`` holds the survivors of a forecast."""

    uses: tuple[Stresses | Profile, ...] = ()
    quantiles: tuple[float, ...] = ()
    times: tuple[float, ...] = ()
    mean: bool = False
    survived: float = 0.0
    accelerations: tuple[Stresses, ...] = ()
    parameters: bool = False
    rates: tuple[float, ...] = ()
    versus: tuple[Stresses, ...] = ()
    solving: Solving | None = None
    forecasts: tuple[float, ...] = ()
    dataset: Dataset | None = field(default=None, repr=False)

    @property
    def use(self) -> Stresses | Profile | None:
        """The first condition of use, which the figures show."""
        return self.uses[0] if self.uses else None

    def _at_constant(self, model: LifeModel, use: Stresses) -> list[Quantity]:
        found: list[Quantity] = []
        if self.parameters:
            at_use = model.renamed(model.spec.at_use, model.parameters_at(model.design_at(use)))
            found += [Coefficient(model, p, use=use) for p in at_use if not model.is_fixed(p)]
        if use is self.use:
            found += [acceleration(model, use, test) for test in self.accelerations]
        for change in (change for change in self.versus if use | change != use):
            label = "ratio to " + ", ".join(t.show(change[t.column]) for t in model.spec.terms if t.column in change)
            found.append(life_ratio(model, use, use | change, label, quantity="ratio", use=use, versus=change))
        return found

    def _forecasts(self, model: LifeModel) -> list[Quantity]:
        if self.dataset is None:
            return []
        histories, lives = self.dataset.timeline.histories, self.dataset.samples
        uses = [Use(model, use) for use in self.uses if use] or [None]  # type: ignore[list-item]
        return [Forecast(model, histories, lives, use, time) for use in uses for time in self.forecasts]

    def quantities(self, model: LifeModel) -> list[Quantity]:
        """Build the quantities: the parameters first, then life at each use."""
        found: list[Quantity] = [
            Coefficient(model, p) for p in model.parameters if self.parameters and not model.is_fixed(p)
        ]
        for history in self.uses:
            use = Use(model, history)
            if not isinstance(history, Profile):
                found += self._at_constant(model, history)
            found += [Quantile(use, p, self.survived) for p in self.quantiles]
            found += [Reliability(use, time, self.survived) for time in self.times]
            found += [Rate(use, time, self.survived) for time in self.rates]
            if self.mean:
                found.append(Mean(use, self.survived))
        if solving := self.solving:
            for others in solving.others:
                wanted = [(p, life) for p in solving.quantiles for life in solving.lives]
                found += [SolvedStress(model, solving.term, others, p, life) for p, life in wanted]
        return found + self._forecasts(model)


def _numbers(name: str, values: Any) -> tuple[float, ...]:
    try:
        return tuple(dict.fromkeys(np.asarray(values, float).ravel().tolist()))
    except (TypeError, ValueError):
        raise InputError(f"{name} is {values!r}; give a number, or a list of numbers") from None


def _times(flag: str, values: Any, unit: str) -> tuple[float, ...]:
    return tuple(dict.fromkeys(read_duration(flag, value, unit) for value in np.asarray(values, object).ravel()))


def _solved_term(model: LifeModel, column: str | None, lives: tuple[float, ...]) -> Term | None:
    if (column is None) != (not lives):
        raise InputError("--solve and --life go together; give both, as in --solve celsius --life 20000")
    if column is None:
        return None
    terms = {folded(term.column): term for term in model.spec.terms if not term.is_factor}
    if folded(column) not in terms:
        raise unknown("numeric stress to solve for named", column, (term.column for term in terms.values()))
    return terms[folded(column)]


def _versus(model: LifeModel, versus: Any, uses: tuple[Stresses | Profile, ...]) -> tuple[Stresses, ...]:
    if versus is None:
        return ()
    columns = model.spec.columns
    changes = tuple(model.conditions(own, "--versus", known=columns) for own in listed_conditions(versus, columns))
    if all(isinstance(use, dict) and use | change == use for use in uses for change in changes):
        raise InputError("--versus is the same as --use, so there is nothing to compare; give another value")
    return changes


def read_questions(
    dataset: Dataset,
    use: Any,
    profile: Any,
    quantile: Any = (),
    time: Any = (),
    mean: bool = False,
    survived: Any = 0.0,
    rate: Any = (),
    solve: str | None = None,
    life: Any = (),
    versus: Any = None,
    forecast: Any = (),
    parameters: bool = False,
    optional: bool = False,
) -> Questions:
    """Check what a user asks. With ``parameters`` or ``optional``, use may be left out, and B10 is the default."""
    model, unit = dataset.timeline.model, dataset.lives.time_unit
    quantiles, times, rates = (
        _numbers("the quantile", quantile),
        _times("--time", time, unit),
        _times("--rate", rate, unit),
    )
    lives, forecasts = _times("--life", life, unit), _times("--forecast", forecast, unit)
    survived, term = read_duration("--survived", survived, unit), _solved_term(model, solve, lives)
    others = {"--solve": term, "--versus": versus is not None, "--forecast": forecasts}
    for flag in (flag for flag, given in others.items() if given):
        if profile is not None:
            raise InputError(f"{flag} is for constant stresses; leave out --use-profile")
        if survived:
            raise InputError(f"{flag} does not take --survived; ask for it on its own")
    nowhere = use is None and profile is None and bool(model.spec.columns)
    if not (quantiles or times or mean or rates or any(others.values())):
        if not (parameters or optional):
            raise InputError("nothing is asked for; give at least one number")
        if nowhere and not survived:
            return Questions(parameters=parameters)
        quantiles = (USUAL_QUANTILE,)
    needs_use = bool(times or mean or rates or versus is not None or (quantiles and term is None))
    solving = None
    if term is not None:
        given = [own for own in read_uses(model, use, solved=term.column) if isinstance(own, dict)]
        held = {repr(rest): rest for rest in ({k: v for k, v in own.items() if k != term.column} for own in given)}
        solving = Solving(term, lives, quantiles or (USUAL_QUANTILE,), tuple(held.values()))
        nowhere = term.column not in given[0]
    uses = read_uses(model, use, profile, unit) if needs_use or not nowhere else ()
    return Questions(
        uses,
        quantiles,
        times,
        mean,
        survived,
        parameters=parameters,
        rates=rates,
        versus=_versus(model, versus, uses),
        solving=solving,
        forecasts=forecasts,
        dataset=dataset if forecasts else None,
    )
