"""Demonstration plans: the units, or the time, that show a reliability with some failures allowed."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesalt.analysis.extrapolation import far_use, milder_test
from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.stated_values import doubtful_claim, doubtful_planning_values
from bayesalt.common.errors import InputError, Notice
from bayesalt.common.roots import solve_increasing, solve_outwards
from bayesalt.common.settings import Settings
from bayesalt.common.types import Array, Stresses
from bayesalt.data.profiles import Profile
from bayesalt.experiment.description import lay_out, read_history
from bayesalt.model.curves import log_time_at
from bayesalt.model.life_model import LifeModel
from bayesalt.model.lookup import addressed
from bayesalt.model.rest import always_on
from bayesalt.model.spec import ModelSpec
from bayesalt.model.use import Use
from bayesalt.planning.knowledge import Knowledge, read_knowledge
from bayesalt.planning.trial import values_off

KEYS = ("stress", "profile", "repeat", "end", "units", "failures", "averaged")
_LIFE_FACTORS = (0.5, 0.8, 1, 1.25, 1.5, 2, 3, 5, 10, 20, 50)
_MOST_UNITS = 10**9
_ANY_SHARE = 1e-4  # one that fails even if few units are susceptible
_FURTHEST_SHIFT = 690.0  # of the log of life, near the largest float


@dataclass(frozen=True, eq=False)
class Claim:
    """What a pass shows: that a share ``reliability`` lasts ``time`` in ``use``, with confidence ``level``."""

    use: Use
    time: float
    reliability: float
    level: float

    def just_met(self, theta: Array, factors: Array | float = 1.0) -> Array:
        """Move the intercept so that the claim is just true, or so that life is ``factors`` times that."""
        wanted, along = -math.log(self.reliability), np.isin(np.arange(theta.shape[1]), self.use.model.starts)

        # Under a mission a quantile rises in steps, with a tread for each mild stretch. The hazard by a time does not.
        def excess(shift: Array) -> Array:
            return np.asarray(np.log(wanted / self.use.hazard(theta + shift[:, None] * along, self.time)))

        shift = solve_outwards(excess, np.zeros(len(theta)), 1.0, _FURTHEST_SHIFT) + np.log(factors)
        return np.asarray(theta + np.where(along, shift[:, None], 0))


@dataclass(frozen=True, eq=False)
class Demonstration:
    """A test that passes if at most ``failures`` of ``units`` fail by ``end``."""

    claim: Claim
    test: Use
    failures: int
    units: int = 0
    end: float = 0.0

    def chance_of_passing(self, theta: Array) -> Array:
        """Give the binomial chance for each row of theta."""
        from scipy.special import betainc

        surviving = np.exp(-self.test.hazard(theta, self.end))
        return np.asarray(betainc(self.units - self.failures, self.failures + 1, surviving))

    def solved(self, theta: Array, for_units: bool) -> "Demonstration":
        """Find the fewest units, or the least time, with which a product that just meets the claim seldom passes.

        With several rows of theta, its chance of passing is averaged over them.
        """
        from scipy.special import betaincinv

        theta, risk = self.claim.just_met(np.atleast_2d(theta)), 1 - self.claim.level
        if not for_units:
            hazard = -np.log(betaincinv(self.units - self.failures, self.failures + 1, risk))
            each = log_time_at(self.test.timeline, theta, 0, np.array([[hazard]]))[:, 0]

            def spare_risk(log_end: Array) -> Array:
                return np.array([risk - replace(self, end=math.exp(log_end[0])).chance_of_passing(theta).mean()])

            if len(theta) > 1 and np.isfinite(each).all():
                each = solve_increasing(
                    spare_risk, each.min(keepdims=True) - 1e-9, each.max(keepdims=True) + 1e-9, 1e-12
                )
            return replace(self, end=float(np.exp(each.max())))
        low, high = self.failures, _MOST_UNITS
        while high - low > 1:
            middle = (low + high) // 2
            enough = replace(self, units=middle).chance_of_passing(theta).mean() <= risk * (1 + 1e-12)
            low, high = (low, middle) if enough else (middle, high)
        return replace(self, units=high)


@dataclass(frozen=True, eq=False)
class Demonstrated:
    """A demonstration plan, with all that was learnt about it. ``results`` is the JSON, less format and warnings."""

    plan: Demonstration
    theta: Array
    results: dict[str, Any]
    notices: tuple[Notice, ...]
    for_units: bool  # whether the units were found, and not the time

    def curve(self, factors: Array) -> tuple[Array, Array]:
        """Give the true reliability, and the chance of passing, if life is some factors times that claimed."""
        claim = self.plan.claim
        theta = claim.just_met(np.tile(self.theta, (len(factors), 1)), factors)
        return np.exp(-claim.use.hazard(theta, claim.time)), self.plan.chance_of_passing(theta)


def _guesses_life(settings: Settings, model: LifeModel, fit: Analysis | None) -> bool:
    names = [*settings.table("values").flattened("life").values, *settings.table("prior").flattened("life").values]
    stated = {addressed(model, name)[1] for name in (*names, *model.spec.fix)}
    return fit is not None or bool({"life", "intercept", "scale"} & stated)


def _use(goal: Settings, spec: ModelSpec) -> tuple[Stresses | Profile, float]:
    """Read the conditions of use, and the time claimed, which for a mission is by default its own length."""
    stated = {"stress": goal.table("use").values}
    if "use_profile" in goal:
        stated |= {"profile": goal.values["use_profile"], "repeat": True}  # type: ignore[dict-item]
    use = read_history(Settings(stated, "goal", goal.folder), spec)
    if isinstance(use, Profile) and not use.shares and "time" not in goal:
        return use, float(use.knots[-1])
    return use, goal.number("time", above=0)


def _knowledge(
    settings: Settings, model: LifeModel, fit: Analysis | None, seed: int, use: Stresses | Profile
) -> Knowledge:
    """Read what is known. The plan itself needs no guess of life, since it is made for the life claimed."""
    if not _guesses_life(settings, model, fit):
        if len(addressed(model, "life")[0]) > 1:
            raise InputError("which mode comes first matters, so give each a guess of its life under [values]")
        somewhere = use
        if isinstance(use, Profile):
            somewhere = {name: values.tolist()[0] for name, values in always_on(model.spec, use).end.items()}
        stand_in = {"life": {"p": _ANY_SHARE, "time": math.exp(model.log_time), "stress": somewhere}}
        settings = Settings(settings.values | {"values": settings.table("values").values | stand_in})
    return read_knowledge(settings, model, fit, seed)


def _read(settings: Settings, spec: ModelSpec, fit: Analysis | None, seed: int) -> tuple[Demonstration, Knowledge]:
    search, goal = (
        settings.table("search"),
        settings.table("goal").only("reliability", "time", "use", "use_profile", "level"),
    )
    if "test" in settings:
        raise settings.refuse("test", "a demonstration is described under [search]; leave this table out")
    if ("end" in search) == ("units" in search):
        raise search.refuse("end", 'give either "end", to find the units, or "units", to find the time')
    history, (in_use, time) = read_history(search, spec), _use(goal, spec)
    for_scaling = always_on(spec, in_use) if isinstance(in_use, Profile) else in_use
    model = lay_out(spec, [for_scaling, history], time).model
    knowledge = _knowledge(settings, model, fit, seed, in_use)
    claim = Claim(
        Use(model, in_use), time, goal.number("reliability", above=0, below=1), goal.number("level", 0.9, 0, 1)
    )
    failures = search.whole("failures", 0, 0, 100_000)
    units, end = search.whole("units", 0, failures + 1, _MOST_UNITS), search.number("end", 0.0, above=0)
    return Demonstration(claim, Use(model, history), failures, units, end), knowledge


def plan_demonstration(settings: Settings, spec: ModelSpec, fit: Analysis | None, seed: int) -> Demonstrated:
    """Size the test, and give its chance of passing and how it moves if a planning value is off."""
    given, knowledge = _read(settings, spec, fit, seed)
    model, claim, for_units = knowledge.model, given.claim, not given.units
    theta, draws, search = (
        model.theta(knowledge.centre[None])[0],
        model.theta(knowledge.points),
        settings.table("search"),
    )
    guesses_life = _guesses_life(settings, model, fit)
    averaged = knowledge.bayesian and (search.flag("averaged") if "averaged" in search else not guesses_life)
    sized_for = draws if averaged else theta
    if not np.isfinite(claim.just_met(theta[None])).all():
        raise InputError("by the planning values too few units can ever fail for the claim to be false; claim more")
    plan = given.solved(sized_for, for_units)
    for place, time in ((claim.use, claim.time), (plan.test, plan.end)):
        if place.why_too_late and not time <= place.known_until:
            raise InputError(place.why_too_late.replace("--exposure ", "exposure = "))
    if plan.units >= _MOST_UNITS or not math.isfinite(plan.end):
        raise InputError(
            "no test of a sensible size shows this claim; test more units, longer or harder, or claim less"
        )
    claimed_hazard = np.array([[-math.log(claim.reliability)]])
    on_test = log_time_at(plan.test.timeline, claim.just_met(theta[None]), 0, claimed_hazard).item()
    results: dict[str, Any] = {"criterion": "demonstration", "stresses": spec.columns, "bayesian": knowledge.bayesian}
    results |= {"seed": seed, "units": [plan.units], "end": plan.end, "failures": plan.failures}
    results |= {"reliability": claim.reliability, "time": claim.time, "level": claim.level, "use": claim.use.shown}
    results |= {"test": plan.test.shown, "acceleration": math.exp(math.log(claim.time) - on_test)}
    results["least_end"] = plan.solved(sized_for, for_units=False).end
    notices = (
        *doubtful_planning_values(model, theta),
        *doubtful_claim(claim.reliability, claim.level),
        *far_use(plan.test.timeline, claim.use.history),
        *milder_test(plan.test, claim.use, results["acceleration"]),
    )
    demonstrated = Demonstrated(plan, theta, results, notices, for_units)
    curve = zip(_LIFE_FACTORS, *demonstrated.curve(np.array(_LIFE_FACTORS, float)), strict=True)
    results["passing"] = [dict(zip(("life_factor", "reliability", "chance"), row, strict=True)) for row in curve]
    results["sensitivity"] = []
    for name, moved in values_off(model, theta, [j for j in range(model.full) if j not in model.starts]):
        needed, shown = given.solved(moved, for_units), 1 - plan.chance_of_passing(claim.just_met(moved[None]))[0]
        results["sensitivity"].append({"change": name, "units": needed.units, "end": needed.end, "level": shown})
    results |= {"assurance": None, "averaged": averaged, "averaged_level": None}
    if knowledge.bayesian:
        results["averaged_level"] = float(1 - plan.chance_of_passing(claim.just_met(draws)).mean())
        results["assurance"] = float(plan.chance_of_passing(draws).mean()) if guesses_life else None
    return demonstrated
