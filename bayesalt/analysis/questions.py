"""What is asked of a model, in a form that any scaling of that model can answer."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesalt.analysis.uses import listed_conditions, read_uses
from bayesalt.common.errors import InputError, unknown
from bayesalt.common.settings import as_list
from bayesalt.common.types import Stresses
from bayesalt.data.durations import read_duration
from bayesalt.data.headers import folded
from bayesalt.data.profiles import Profile
from bayesalt.model.dataset import Dataset
from bayesalt.model.forecast import Forecast
from bayesalt.model.life_model import LifeModel
from bayesalt.model.quantities import Mean, ModeShare, Quantile, Rate, Reliability, acceleration, life_ratio
from bayesalt.model.quantity import Coefficient, Quantity
from bayesalt.model.relations import Term
from bayesalt.model.solved_stress import SolvedStress
from bayesalt.model.use import Use, conditions_label, of_new_lot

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
    without: tuple[str, ...] = ()
    shares: bool = False

    @property
    def use(self) -> Stresses | Profile | None:
        """The first condition of use, which the figures show."""
        return self.uses[0] if self.uses else None

    @property
    def quantile(self) -> float:
        """The quantile at which ratios of lives and the modes' shares are given."""
        return self.quantiles[0] if self.quantiles else USUAL_QUANTILE

    def whole(self, model: LifeModel, history: Stresses | Profile) -> Use:
        """Give a condition of use with all the modes that count."""
        return Use(model, history, without=self.without)

    def _at_constant(self, whole: Use, by_mode: list[Use]) -> list[Quantity]:
        """Give the parameters at a use, and the ratios of lives, which are those of a new lot."""
        model, found, first = whole.model, list[Quantity](), whole.history is self.use
        use: Stresses = of_new_lot(model, whole.history)
        if use is not whole.history:
            whole, by_mode = self.whole(model, use), [Use(model, use, own.mode) for own in by_mode]
        if self.parameters:
            found += [Coefficient(model, p, use=use) for p in model.reported_at(use) if not model.is_fixed(p)]
        if first:
            found += [
                acceleration(own, test, self.quantile) for own in by_mode or [whole] for test in self.accelerations
            ]
        for change in (change for change in self.versus if use | change != use):
            label = f"ratio to {conditions_label(model, change)}"
            found.append(life_ratio(whole, use | change, self.quantile, label, quantity="ratio", versus=change))
        return found

    def _life(self, use: Use) -> list[Quantity]:
        found: list[Quantity] = [Quantile(use, p, self.survived) for p in self.quantiles]
        found += [Reliability(use, time, self.survived) for time in self.times]
        found += [Rate(use, time, self.survived) for time in self.rates]
        return [*found, Mean(use, self.survived)] if self.mean else found

    def quantities(self, model: LifeModel) -> list[Quantity]:
        """Build the quantities: the parameters first, then life at each use, as a whole and by mode."""
        found: list[Quantity] = [
            Coefficient(model, p) for p in model.parameters if self.parameters and not model.is_fixed(p)
        ]
        parts = [number for number, own in enumerate(model.spec.parts) if own.mode not in self.without]
        for history in self.uses:
            whole = self.whole(model, history)
            by_mode = [Use(model, history, mode) for mode in model.modes if mode not in self.without]
            if not isinstance(history, Profile):
                found += self._at_constant(whole, by_mode)
            found += [quantity for use in (whole, *by_mode) for quantity in self._life(use)]
            if self.shares and len(parts) > 1:
                found += [ModeShare(whole, part, self.quantile) for part in parts]
        if solving := self.solving:
            for others in solving.others:
                wanted = [(p, life) for p in solving.quantiles for life in solving.lives]
                found += [SolvedStress(model, solving.term, others, p, life, parts) for p, life in wanted]
        if self.dataset is not None:
            histories, lives = self.dataset.timeline.histories, self.dataset.samples
            places = [self.whole(model, use) for use in self.uses if use]
            for place in places or [None]:  # type: ignore[list-item]
                found += [Forecast(model, histories, lives, place, time, parts) for time in self.forecasts]
        return [own for place, own in enumerate(found) if not _repeats(own, found[:place])] if model.spec.lot else found


def _repeats(quantity: Quantity, earlier: list[Quantity]) -> bool:
    """Say whether something that all lots share was already given beside another lot."""
    return not quantity.of_life and any(quantity.keys == other.keys for other in earlier)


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
    terms = {folded(term.column): term for term in model.spec.stresses if not term.is_factor}
    if folded(column) not in terms:
        raise unknown("numeric stress to solve for named", column, (term.column for term in terms.values()))
    if any(term.is_factor and folded(term.column) == folded(column) for term in model.spec.every_term):
        raise InputError(f'--solve cannot move "{column}" between its levels, since a shape has a value for each')
    return terms[folded(column)]


def _versus(model: LifeModel, versus: Any, uses: tuple[Stresses | Profile, ...]) -> tuple[Stresses, ...]:
    if versus is None:
        return ()
    columns = model.spec.columns
    changes = tuple(model.conditions(own, "--versus", known=columns) for own in listed_conditions(versus, columns))
    if all(isinstance(use, dict) and use | change == use for use in uses for change in changes):
        raise InputError("--versus is the same as --use, so there is nothing to compare; give another value")
    return changes


def _without(model: LifeModel, names: Any) -> tuple[str, ...]:
    if (names := as_list(() if names is None else names)) and not model.modes:
        raise InputError("--without-mode needs a fit that tells the modes apart; fit with --modes COLUMN")
    without = tuple(dict.fromkeys(model.modes[model.part_named(name, "--without-mode")] for name in names))
    if without and len(without) == len(model.modes):
        raise InputError("--without-mode names every mode, and then nothing fails; keep one")
    return without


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
    without_mode: Any = (),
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
    if forecasts and model.spec.wear:
        raise InputError(
            "--forecast counts failures among survivors, and readings have none; with --unit, each tested unit's"
            " remaining life is given"
        )
    if forecasts and model.spec.lot:
        raise InputError("--forecast does not take --lot; ask for a tested lot's reliability, with --survived")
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
        without=_without(model, without_mode),
        shares=parameters,
    )
