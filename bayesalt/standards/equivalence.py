"""Time on test against time in use, from coefficients that are known or lie in a range.

acceleration = the rate of wear on test / the mean rate over the mission,   where rate = 1 / scale
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from bayesalt.analysis.asking import read_times
from bayesalt.analysis.extrapolation import far_use, milder_test
from bayesalt.analysis.stated_values import contrary_sign, doubtful_energies
from bayesalt.analysis.unsuited_relations import unsuited_relations
from bayesalt.analysis.uses import duty_cycle, listed_conditions, read_uses
from bayesalt.common import limits
from bayesalt.common.errors import InputError, Notice, listed
from bayesalt.common.numerals import as_asked
from bayesalt.common.settings import as_list
from bayesalt.common.types import Array, Stresses
from bayesalt.data.durations import size_in, unit_named
from bayesalt.data.headers import folded
from bayesalt.data.labels import label_of
from bayesalt.data.profiles import Profile, read_profiles
from bayesalt.data.sheet import ReadOptions
from bayesalt.data.sources import open_sheet
from bayesalt.engine import terms as at
from bayesalt.experiment.description import lay_out
from bayesalt.inference.interval import Interval, tails
from bayesalt.job.options import Job
from bayesalt.model.choices import is_auto
from bayesalt.model.life_model import LifeModel
from bayesalt.model.lookup import stated_parameters
from bayesalt.model.parameters import Parameter, Role, rank_of
from bayesalt.model.priors import Z95, read_range
from bayesalt.model.refusals import Refusal
from bayesalt.model.spec import ModelSpec
from bayesalt.model.use import Use
from bayesalt.responses.lives.reading import named_by_data
from bayesalt.responses.lives.stating import build_spec
from bayesalt.standards.rows import Row

GIVEN = "given"
_DRAWS, _VALUES = 100_000, 20_000_000


def _spec(job: Job) -> ModelSpec:
    for column, relation in (job.stress or {}).items():
        if len(as_list(relation)) > 1 or is_auto(relation):
            raise InputError(f'with no data nothing can choose among relations; name one for "{column}" in --stress')
    spec = build_spec(None if job.model else "exponential", job.model, job.stress, terms=job.terms)
    if not spec.terms:
        raise InputError("there is no stress; give one, as in --stress celsius:arrhenius, or name a --model")
    if not spec.only_scales_time or spec.family.stress_shapes:
        raise Refusal.UNSCALED_TIME.error()
    named = [
        name
        for given in (job.test, job.use)
        for condition in as_list(given)
        if isinstance(condition, Mapping)
        for name in condition
    ]
    if job.model and job.test:
        spec = named_by_data(spec, ReadOptions(), [*{folded(name): name for name in named}.values()])
    return replace(spec, exposure="cumulative")


def _unit(job: Job, of_mission: str) -> str:
    """Choose the unit of the answers: as stated, the mission's, or that of a time which was asked. Years give hours."""
    written = [unit_named(time) for time in (*as_list(job.test_time), *as_list(job.life))]
    unit = next(filter(None, written), "")
    return job.time_unit or of_mission or ("h" if (size_in(unit, "days") or 0) > 1 else unit)


def _scaled(spec: ModelSpec, job: Job) -> tuple[LifeModel, str]:
    """Give a model that knows every level which the job names, and the mission's unit of time."""
    named = [*listed_conditions(job.use, spec.columns), *listed_conditions(job.test, spec.columns)]
    values = {term.column: list[object]() for term in spec.stresses}
    for condition, column in product(named, values):
        values[column] += [value for name, value in condition.items() if folded(name) == folded(column)]
    unit = ""
    if job.use_profile is not None:
        cycles, unit = read_profiles(open_sheet(job.use_profile, spec.columns), spec.columns, spec.factors, True)
        for cycle, column in product(cycles.values(), values):
            values[column] = [*cycle.start.get(column, ()), *values[column]]
    levels = {name: [*dict.fromkeys(map(label_of, values[name]))] or ["?"] for name in spec.factors}
    spec = spec.each_term(lambda term: term.with_levels(levels[term.column]) if term.is_factor else term.with_unit())
    # Any possible stresses will do for the scaling, since nothing is estimated.
    anywhere = {
        it.column: it.levels[0] if it.is_factor else float(it.from_working(np.zeros(()))) for it in spec.stresses
    }
    return lay_out(spec, [anywhere]).model, unit


@dataclass(frozen=True)
class Known:
    """One coefficient: its ``ends`` are equal if it is fixed, and else its 95% range."""

    parameter: Parameter
    ends: tuple[float, float]


def _known(model: LifeModel, job: Job) -> list[Known]:
    if job.prior is not None and not isinstance(job.prior, Mapping):
        raise InputError(f"--prior is {job.prior}, and there are no data; give a range, as in --prior Ea=0.5..0.9")
    slopes = model.parts[0].places(Role.SLOPE)

    def is_coefficient(parameter: Parameter) -> bool:
        return not np.delete(parameter.weights, slopes).any()

    known = {
        p.label: Known(p, (model.spec.fix[name],) * 2)
        for p, name in stated_parameters(model, model.spec.fix)
        if is_coefficient(p)
    }
    ranges = {name: read_range(name, given) for name, given in (job.prior or {}).items()}
    stated = set[str]()
    for flag, table in (("--fix", {name: (it, it) for name, it in (job.fix or {}).items()}), ("--prior", ranges)):
        for parameter, name in stated_parameters(model, table):
            if not is_coefficient(parameter):
                raise InputError(f"{flag} {name}: only the coefficients of stresses bear on acceleration; leave it out")
            if parameter.label in stated:
                raise InputError(f"{flag} {name}: that coefficient is given twice; give one value or one range")
            stated.add(parameter.label)
            known[parameter.label] = Known(parameter, table[name])
    rows = np.reshape([it.parameter.weights for it in known.values()], (-1, model.full))
    rank = rank_of(rows)
    for parameter in filter(is_coefficient, model.parameters):
        if rank_of([*rows, parameter.weights]) > rank:
            raise InputError(
                f'the {parameter.meaning or "coefficient"} of "{parameter.label}" is not given, and there are no'
                f' data to estimate it; give --fix "{parameter.label}=VALUE", or a range with --prior'
            )
    if len(rows) > rank:
        raise InputError(f"{listed(known)} name a coefficient twice; give each once")
    return list(known.values())


class Equivalence:
    """The conditions of a job, and the coefficients: first at their centres, and then drawn from any ranges."""

    def __init__(self, job: Job) -> None:
        self.job, (self.model, of_mission) = job, _scaled(_spec(job), job)
        self.unit, self.known, self.level = _unit(job, of_mission), _known(self.model, job), job.level
        limits.probability("--level", job.level)
        self.cycle = duty_cycle(self.model, job.use_profile, self.unit)
        self.uses = [Use(self.model, history) for history in read_uses(self.model, job.use, self.cycle)]
        tests = listed_conditions(job.test, self.model.spec.columns)
        self.tests = [Use(self.model, self.model.conditions(test, "--test")) for test in tests]
        limits.whole_number("the number of pairs of conditions", len(self.uses) * len(self.tests), 1, limits.USES)
        self.lives, self.test_times = (
            [limits.positive(flag, time) for time in read_times(flag, given, self.unit)]
            for flag, given in (("--life", job.life), ("--test-time", job.test_time))
        )
        if self.cycle and not self.cycle.shares and not self.lives:
            self.lives = [float(self.cycle.knots[-1])]

    @property
    def is_doubtful(self) -> bool:
        """Whether any coefficient has a range."""
        return any(known.ends[0] < known.ends[1] for known in self.known)

    @cached_property
    def theta(self) -> Array:
        """Rows of theta. Each range is covered evenly, so that with one the bounds do not depend on the seed."""
        from scipy.special import ndtri

        count = int(np.clip(_VALUES // len(self.uses[0].timeline.design), 2000, _DRAWS)) if self.is_doubtful else 0
        rng, scores, linear = np.random.default_rng(self.job.seed), ndtri((np.arange(count) + 0.5) / max(count, 1)), []
        for known in self.known:
            low, high = (known.parameter.to_linear(end, "--fix or --prior") for end in known.ends)
            centre = (low + high) / 2 - known.parameter.offset
            linear.append(centre + (high - low) / (2 * Z95) * np.append(0.0, rng.permutation(scores)))
        return np.asarray(np.transpose(linear) @ np.linalg.pinv([it.parameter.weights for it in self.known]).T)

    def _log_wear(self, use: Use, theta: Array) -> Array:
        """Give the log of what each term of a mission adds to its mean rate."""
        timeline = use.timeline
        if timeline.exposure == "constant":
            return -timeline.local(theta, 0, 0)[0]
        weights, conditions = timeline.shared[:, at.WEIGHT], timeline.shared[:, at.CONDITION].astype(int)
        return np.asarray(np.log(weights / weights.sum()) - timeline.local(theta, conditions[None], 0)[0])

    def acceleration(self, use: Use, test: Use) -> Array:
        """Give the factor for each row of theta."""
        slow, fast = (np.logaddexp.reduce(self._log_wear(place, self.theta), axis=1) for place in (use, test))
        if not np.abs(fast[0] - slow[0]) < 600:
            raise InputError(
                "the acceleration is beyond what a number can hold; check the coefficients and their units"
            )
        return np.asarray(np.exp(np.clip(fast - slow, -700, 700)))

    def shares_of_wear(self) -> Array:
        """Give each segment's share of the first mission's wear, at the central coefficients."""
        timeline, wear = self.uses[0].timeline, self._log_wear(self.uses[0], self.theta[:1])[0]
        panel = np.searchsorted(timeline.through, np.arange(len(wear)), "right")
        assert self.cycle is not None
        middle = (timeline.panels.start + timeline.panels.end)[panel] / 2 / timeline.period[0]
        segment = np.searchsorted(self.cycle.knots / self.cycle.knots[-1], middle) - 1
        return np.bincount(segment, np.exp(wear - np.logaddexp.reduce(wear)), len(self.cycle.knots) - 1)

    def _row(self, values: Array, subject: str, **keys: object) -> Row:
        if not self.is_doubtful:
            return Row(keys, subject, GIVEN, Interval(float(values[0]), lower_state=None, upper_state=None))
        lower, upper = np.quantile(values[1:], tails(self.level), method="hazen")
        return Row(keys, subject, GIVEN, Interval.between(values[0], lower, upper))

    def _rows(self, use: Use, test: Use) -> Iterator[Row]:
        factor, keys = self.acceleration(use, test), use.keys | {"test": test.shown}
        yield self._row(factor, "acceleration", quantity="acceleration", **keys)
        for life in self.lives:
            yield self._row(life / factor, f"test time for {as_asked(life)}", quantity="test_time", life=life, **keys)
        for time in self.test_times:
            yield self._row(time * factor, f"use time for {as_asked(time)}", quantity="use_time", time=time, **keys)

    @cached_property
    def answers(self) -> list[tuple[Use, Use, list[Row]]]:
        """The rows of each pair of conditions."""
        return [(use, test, list(self._rows(use, test))) for use, test in product(self.uses, self.tests)]

    def _contrary(self, use: Stresses | Profile, test: Use) -> Iterator[Notice]:
        """Doubt each stress that is raised on test, and that by its coefficient makes life longer."""
        for term in (term for term in self.model.spec.stresses if isinstance(use, dict) and term.is_harmful):
            assert isinstance(use, dict) and isinstance(test.history, dict)
            alone = Use(self.model, use | {term.column: test.history[term.column]})
            is_raised = test.history[term.column] > use[term.column]
            if is_raised and self.acceleration(Use(self.model, use), alone)[0] < 1:
                yield contrary_sign(term)

    @cached_property
    def notices(self) -> list[Notice]:
        """The warnings of a value in another unit, and of a test that is milder than use."""
        notices = doubtful_energies(self.model, [(known.parameter, *known.ends) for known in self.known])
        notices += unsuited_relations(self.model.spec.stresses)
        for use, test, (factor, *_) in self.answers:
            notices += far_use(test.timeline, use.history)
            notices += self._contrary(use.history, test)
            notices += milder_test(test, use, factor.interval.estimate)
        return list(dict.fromkeys(notices))
