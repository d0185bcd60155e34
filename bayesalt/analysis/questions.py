"""What is asked of a model, in a form that any scaling of that model can answer."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count, product

from bayesalt.common.types import Stresses
from bayesalt.data.profiles import Profile
from bayesalt.model.dataset import Dataset, check_profile
from bayesalt.model.forecast import PeriodForecast
from bayesalt.model.histories import Timeline
from bayesalt.model.life_model import LifeModel
from bayesalt.model.mean_life import Mean
from bayesalt.model.mode_shares import Incidence, ModeShare
from bayesalt.model.quantities import Quantile, Rate, Reliability
from bayesalt.model.quantity import Coefficient, Quantity
from bayesalt.model.ratios import acceleration, life_ratio
from bayesalt.model.rest import always_on
from bayesalt.model.samples import Samples
from bayesalt.model.solved_stress import SolvedStress
from bayesalt.model.thermal_index import HalvingInterval, ThermalIndex
from bayesalt.model.use import Use, changed, conditions_label, held_in, of_new_lot

USUAL_QUANTILE = 0.1


@dataclass(frozen=True)
class Solving:
    """Find the value of ``column`` that gives each of ``lives``, with the other stresses at each of ``others``."""

    column: str
    lives: tuple[float, ...]
    quantiles: tuple[float, ...]
    others: tuple[Stresses | Profile, ...]


@dataclass(frozen=True)
class Questions:
    """The quantities wanted at some checked conditions of use.

    ``dataset`` holds the survivors of a forecast, and ``cycle`` any duty cycle as it was read. ``tests`` are the
    conditions whose acceleration is given: over the first use beside the ``parameters``, and else over each.
    """

    uses: tuple[Stresses | Profile, ...] = ()
    quantiles: tuple[float, ...] = ()
    times: tuple[float, ...] = ()
    mean: bool = False
    survived: float = 0.0
    tests: tuple[Stresses, ...] = ()
    parameters: bool = False
    rates: tuple[float, ...] = ()
    versus: tuple[Stresses, ...] = ()
    solving: Solving | None = None
    forecasts: tuple[float, ...] = ()
    dataset: Dataset | None = field(default=None, repr=False)
    without: tuple[str, ...] = ()
    shares: bool = False
    cycle: Profile | None = None
    ratio_quantile: float | None = None
    indexing: Solving | None = None
    periods: int = 1
    required_life: float | None = None
    required_reliability: float | None = None
    extensions: tuple[float, ...] = ()

    @property
    def use(self) -> Stresses | Profile | None:
        """The first condition of use, which the figures show."""
        return self.uses[0] if self.uses else None

    @property
    def compared(self) -> list[Stresses | Profile]:
        """The conditions with which those of use are compared."""
        return [changed(use, change) for use in self.uses for change in self._changes_to(use)]

    @property
    def quantile(self) -> float:
        """The quantile at which ratios of lives and the modes' shares are given."""
        return self.ratio_quantile or (self.quantiles[0] if self.quantiles else USUAL_QUANTILE)

    def whole(self, model: LifeModel, history: Stresses | Profile) -> Use:
        """Give a condition of use with all the modes that count."""
        return Use(model, history, without=self.without)

    def put_to(self, dataset: Dataset) -> "Questions":
        """Ask another model of the same data. It raises if a relation cannot take a condition of use."""
        model = dataset.timeline.model
        for use in (*self.uses, *self.versus):
            if isinstance(use, Profile):
                check_profile(model.spec.every_term, always_on(model.spec, use))
            else:
                model.conditions(use, known=model.spec.columns)
        return replace(self, dataset=self.dataset and dataset)

    def _changes_to(self, use: Stresses | Profile) -> list[Stresses]:
        return [change for change in self.versus if differs(use, change)]

    def _ratios(self, history: Stresses | Profile, model: LifeModel, modes: list[str]) -> list[Quantity]:
        """Give the parameters at a use, and the ratios of lives, which are those of a new lot."""
        quantities, use = list[Quantity](), of_new_lot(model, history)
        if isinstance(use, dict):
            if self.parameters:
                quantities += [Coefficient(model, p, use=use) for p in model.reported_at(use) if not model.is_fixed(p)]
            if self.tests and (history is self.use or not self.parameters):
                places = [Use(model, use, mode) for mode in modes] or [self.whole(model, use)]
                quantities += [acceleration(place, test, self.quantile) for place in places for test in self.tests]
        for change in self._changes_to(use):
            label, whole = f"ratio to {conditions_label(model, change)}", self.whole(model, use)
            quantities.append(
                life_ratio(whole, changed(use, change), self.quantile, label, quantity="ratio", versus=change)
            )
        return quantities

    def _life(self, use: Use) -> list[Quantity]:
        quantities: list[Quantity] = [Quantile(use, p, self.survived) for p in self.quantiles]
        quantities += [Reliability(use, time, self.survived) for time in self.times]
        quantities += [Rate(use, time, self.survived) for time in self.rates]
        return [*quantities, Mean(use, self.survived)] if self.mean else quantities

    def _solved(self, tested: Timeline) -> Iterator[Quantity]:
        terms = {term.column: term for term in tested.model.spec.stresses}
        if solving := self.solving:
            for others, p, life in product(solving.others, solving.quantiles, solving.lives):
                yield SolvedStress(terms[solving.column], others, p, life, tested)
        if indexing := self.indexing:
            for others, life in product(indexing.others, indexing.lives):
                index = ThermalIndex(terms[indexing.column], others, life, tested)
                yield from (index, HalvingInterval(index, tested))

    def _forecasts(self, tested: Timeline, samples: Samples) -> Iterator[Quantity]:
        places: list[Use | None] = [self.whole(tested.model, use) for use in self.uses if use]
        for place, time in product(places or [None], self.forecasts):
            forecast = partial(tested.model.spec.response.forecast, tested, samples, place)
            yield forecast(time)
            if self.periods > 1:
                ends = [forecast(time * number / self.periods) for number in range(1, self.periods + 1)]
                yield from map(PeriodForecast, [None, *ends], ends, count(1))

    def quantities(self, model: LifeModel) -> list[Quantity]:
        """Build the quantities: the parameters first, then life at each use, as a whole and by mode."""
        quantities: list[Quantity] = [
            Coefficient(model, p) for p in model.parameters if self.parameters and not model.is_fixed(p)
        ]
        parts = [number for number, part in enumerate(model.spec.parts) if part.mode not in self.without]
        for history in self.uses:
            whole = self.whole(model, history)
            modes = [mode for mode in model.modes if mode not in self.without]
            by_mode = [Use(model, history, mode) for mode in modes]
            quantities += self._ratios(history, model, modes)
            quantities += [quantity for use in (whole, *by_mode) for quantity in self._life(use)]
            if self.shares and len(parts) > 1:
                quantities += [ModeShare(whole, part, self.quantile) for part in parts]
                quantities += [Incidence(whole, part, time, self.survived) for time in self.times for part in parts]
        if self.dataset is not None:
            tested = Timeline(model, self.dataset.timeline.histories, parts)
            quantities += [*self._solved(tested), *self._forecasts(tested, self.dataset.samples)]
        # What all lots share is given once.
        return list({id(q) if q.of_life else (q.label, repr(q.keys)): q for q in quantities}.values())


def differs(use: Stresses | Profile, change: Stresses) -> bool:
    """Say whether some values change a condition of use."""
    return held_in(use) | change != held_in(use)
