"""All methods on one sample. The MLE is found at once, and everything else on first use."""

import threading
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from bayesalt.analysis.options import Options
from bayesalt.common.errors import InputError, Notice, Unavailable, unknown
from bayesalt.common.types import Array
from bayesalt.experiment.conditional import Conditional
from bayesalt.experiment.design import Design
from bayesalt.inference import compat, exact, nuts
from bayesalt.inference.bootstrap import Bootstrap, Resampler
from bayesalt.inference.calibrated import calibrated, calibrated_bounds
from bayesalt.inference.counts import count_bounds
from bayesalt.inference.diagnosis import spiked_shapes
from bayesalt.inference.em import EmPath, run_em
from bayesalt.inference.independence import FEWEST_ROWS, sample_independently
from bayesalt.inference.interval import Interval, from_draws, undefined
from bayesalt.inference.laplace import MapEstimate, find_map
from bayesalt.inference.mle import Mle
from bayesalt.inference.profile import described, profile
from bayesalt.inference.propriety import flat_prior_fault
from bayesalt.inference.refinement import fit_refined
from bayesalt.inference.tested_lot import interval_in_lot, value_in_lot
from bayesalt.inference.wald import require_error, wald, wald_linear
from bayesalt.model.effects import LOT, GroupEffects
from bayesalt.model.forecast import Forecast
from bayesalt.model.histories import Timeline
from bayesalt.model.mode_shares import ModeShare
from bayesalt.model.parameters import Parameter
from bayesalt.model.posterior import Posterior
from bayesalt.model.priors import Prior, build_prior
from bayesalt.model.quantity import Coefficient, Quantity
from bayesalt.model.samples import UNKNOWN_CAUSE, Samples
from bayesalt.model.tested import Tested, tested_effects

Kept = TypeVar("Kept")


def _at_an_end(mle: Mle, quantity: Quantity) -> Interval:
    """Describe a chance or a count that is fitted so near one of its ends that no method can move it from there."""
    estimate = float(quantity(mle.point[None])[0])
    known = estimate if mle.determines(quantity) and not np.isnan(estimate) else None
    note = "the fitted value is too near an end of its range for this method, so the whole range is given"
    return Interval.of(quantity, known, np.full(2, np.nan), note=note)


class Analysis:
    """One model on one sample. ``design`` is the test's true design, where that is known."""

    def __init__(
        self, timeline: Timeline, samples: Samples, options: Options, design: Design | Conditional | None = None
    ) -> None:
        if not timeline.model.free:
            raise InputError("every parameter is fixed, so there is nothing to fit; leave one free")
        self.mle, remarks = fit_refined(timeline, samples)
        self.likelihood, self.options = self.mle.likelihood, options
        self.timeline, self.model = self.likelihood.timeline, self.likelihood.model
        self._design = design or (
            self.model.spec.response.design(self.model, samples, options.scheme) if options.scheme else None
        )
        self.remarks = remarks
        self._kept: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, threading.Lock] = {}
        self.em: EmPath | None = None
        if options.optimizer == "em" and (not self.mle.fault or not self.model.is_plain):
            self.mle = self._by_em(self.mle)
        if options.prior is not None:
            build_prior(self.model, options.prior, None)  # a bad prior is refused now, and not after the long work

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "pymc_model"} | {"_locks": {}}

    def once(self, key: Hashable, compute: Callable[[], Kept]) -> Kept:
        """Compute something once, whichever thread asks first."""
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._kept:
                self._kept[key] = compute()
        kept: Kept = self._kept[key]
        return kept

    def _by_em(self, newton: Mle) -> Mle:
        self.em = run_em(self.likelihood)
        if not (self.em.converged and self.em.logliks[-1] > newton.loglik - 1e-5):
            message = (
                f"EM stopped {newton.loglik - self.em.logliks[-1]:.2g} below the highest log-likelihood, so Newton's"
                " maximum is reported."
            )
            self.remarks.append(Notice("em_short", message))
            return newton
        jet = self.likelihood(self.em.point[None])
        return replace(newton, point=self.em.point, loglik=float(jet.value[0]), hessian=jet.hessian[0])

    @cached_property
    def design(self) -> Design | Conditional:
        """The test's scheme, as stated or inferred."""
        return self._design or self.model.spec.response.design(self.model, self.likelihood.samples)

    @property
    def has_exact(self) -> bool:
        """Whether the method "exact" applies."""
        return exact.applies(self.likelihood)

    @property
    def quotes_exact(self) -> bool:
        """Whether "exact" applies, and no prior of the user's takes precedence."""
        return self.has_exact and not (isinstance(self.options.prior, Mapping) and self.options.prior)

    @property
    def ends_at_failures(self) -> bool:
        """Whether the number of failures was set beforehand. A failure that ties with the end does not show that."""
        set_by_count = {"complete", "type2", "progressive2"} if self._design else {"complete"}
        return set(self.design.scheme.split(" and ")) <= set_by_count

    def exact(self, quantity: Quantity, level: float) -> Interval:
        """Give the exact interval, and say so where the test may have been stopped by its last failure."""
        interval = exact.exact(self.mle, quantity, level, self.ends_at_failures)
        if self.ends_at_failures or self.design.scheme not in ("type2", "progressive2") or not quantity.of_life:
            return interval
        note = f"this takes the test's end as set beforehand; if a failure ended it, give --scheme {self.design.scheme}"
        return replace(interval, note="; ".join(filter(None, [interval.note, note])))

    @cached_property
    def resampler(self) -> Resampler:
        """The source of resamples."""
        return Resampler(self.design, self.options.resamples, self.options.seed_for("resamples"))

    @cached_property
    def simulated_rows(self) -> int:
        """About the number of rows in one resample."""
        return self.resampler.rows(self.likelihood.samples)

    def _as_multiple(self, quantity: Quantity) -> tuple[Hashable, Quantity, float, float] | None:
        """Write a working value as a factor times another's, plus an offset, where that other may serve several."""
        if isinstance(quantity, Coefficient):
            weights = quantity.parameter.weights
            factor = weights[np.abs(weights).argmax()]
            unit = Parameter(quantity.label, (weights / factor).round(10), floor=quantity.floor)
            return tuple(unit.weights), Coefficient(self.model, unit), factor, quantity.parameter.offset
        if isinstance(quantity, ModeShare) and len(parts := quantity.use.timeline.parts) == 2:
            first = ModeShare(quantity.use, parts[0], quantity.keys["p"])
            return repr(first.keys), first, -1.0 if quantity.column else 1.0, 0.0
        return None

    def calibrated(self, quantity: Quantity, level: float) -> Interval:
        """Calibrate an interval. Quantities that are multiples of each other share the work."""
        if (multiple := self._as_multiple(quantity)) is None:
            return calibrated(self.mle, quantity, level, self.resampler)
        name, unit, factor, offset = multiple
        bounds, note = self.once((level, name), partial(calibrated_bounds, self.mle, unit, level, self.resampler))
        bounds = (bounds * factor + offset)[:: int(np.sign(factor))]
        return described(self.mle, quantity, bounds, note)

    @cached_property
    def bootstrap(self) -> Bootstrap:
        """The resamples at the MLE, refitted."""
        return Bootstrap(self.mle, self.resampler)

    @cached_property
    def prior(self) -> Prior:
        """The prior."""
        cells = None
        if not self.options.flat_prior:
            cells = self.model.spec.response.jeffreys_factor(self.design, self.timeline, self.likelihood.samples)
        return build_prior(self.model, self.options.prior, cells, not self.mle.fault)

    @cached_property
    def posterior(self) -> Posterior:
        """The log posterior."""
        return Posterior(self.likelihood, self.prior)

    @cached_property
    def map_estimate(self) -> MapEstimate:
        """The MAP."""
        return find_map(self.posterior, self.mle)

    @cached_property
    def laplace_draws(self) -> Array:
        """Draws from the normal approximation."""
        return self.map_estimate.draws(self.options.rng("laplace"))

    def _map_if_any(self) -> MapEstimate | None:
        try:
            return self.map_estimate
        except Unavailable:
            return None

    def build_pymc_model(self, row_term: Callable[[], Any] | None = None) -> Any:
        """Build the posterior as a PyMC model, perhaps with a term added to each row's log scale."""
        compat.arviz()  # which PyMC would import without our care
        from bayesalt.model.pymc_model import build_pymc_model

        prior, peak = self.posterior.prior, self._map_if_any()
        return build_pymc_model(
            self.likelihood, prior, peak.point if peak else np.zeros(self.likelihood.size), row_term
        )

    @cached_property
    def pymc_model(self) -> Any:
        """The same posterior as a PyMC model."""
        return self.build_pymc_model()

    @cached_property
    def impropriety(self) -> tuple[Notice, bool] | None:
        """Why a flat prior gives no true posterior here, and whether its peak is worth sampling all the same."""
        return flat_prior_fault(self.mle) if self.prior.flat else None

    def require_proper(self) -> None:
        """Raise if there is no posterior to describe."""
        if self.impropriety and not self.impropriety[1]:
            raise Unavailable(self.impropriety[0].code, self.impropriety[0].message)

    @cached_property
    def chains(self) -> nuts.Chains:
        """The posterior's draws."""
        self.require_proper()
        options, peak = self.options, self._map_if_any()
        if options.sampler == "pymc":
            return nuts.sample_with_pymc(self.model, peak, self.pymc_model, options.draws, options.rng("nuts"))
        if peak and self.likelihood.samples.count.size >= FEWEST_ROWS and not self.prior.others:
            quick = sample_independently(self.posterior, peak, options.draws, options.rng("independent"))
            if quick is not None:
                return quick
        return nuts.sample(self.posterior, peak, lambda: self.pymc_model, options.draws, options.rng("nuts"))

    def draws(self, method: str = "posterior") -> Array:
        """Give the points of "posterior" or of "laplace"."""
        return self.chains.flat if method == "posterior" else self.laplace_draws

    def lot_effect(self, lot: int, method: str = "posterior") -> Array:
        """Draw a tested lot's effect beside each of `draws`."""

        def draw() -> Array:
            theta, rng = self.model.theta(self.draws(method)), self.options.rng(f"effects of lot {lot}")
            return Tested.lot(self.likelihood, lot).draw(theta, rng)[:, 0, 0]

        return self.once(("lot", lot, method), draw)

    def effects(self, draws: slice | Array = slice(None), method: str = "posterior") -> GroupEffects:
        """Draw the effects of all tested lots and units beside some of `draws`."""
        theta, rng = self.model.theta(self.draws(method)[draws]), self.options.rng("units")
        lots = [self.lot_effect(lot, method)[draws] for lot in range(len(self.model.spec.groups(LOT)))]
        known = {LOT: np.transpose(lots)[..., None] * [1, 0]} if lots else {}
        return tested_effects(self.likelihood, theta, partial(Tested.draw, rng=rng), known)

    def drawn(self, quantity: Quantity, method: str = "posterior") -> Array:
        """Give a quantity's working value at each of `draws`."""
        if quantity.lot is None:
            return quantity(self.draws(method))
        theta = self.model.in_lot(self.model.theta(self.draws(method)), self.lot_effect(quantity.lot, method))
        with np.errstate(all="ignore"):
            return quantity.of_theta(theta)

    def laplace(self, quantity: Quantity, level: float) -> Interval:
        """Give the value at the MAP, and equal tails of the quantity under the normal approximation."""
        point = self.map_estimate.point[None]
        if self.prior.flat:
            require_error(self.mle, quantity)
        estimate = quantity(point) if quantity.lot is None else value_in_lot(self.likelihood, quantity, point)
        return from_draws(quantity, self.drawn(quantity, "laplace"), level, float(estimate[0]))

    @cached_property
    def _unspiked(self) -> "Analysis | None":
        """The modes whose likelihood has a ceiling, where another's has none. With known causes they stand alone."""
        model, samples = self.model, self.likelihood.samples
        if self.mle.bounded or model.spec.effects or samples.failures[samples.cause == UNKNOWN_CAUSE].any():
            return None
        spiked = {model.entry(j).part for j in np.flatnonzero(spiked_shapes(model, self.mle.point[None])[0]).tolist()}
        sound = [part for part in self.timeline.parts if part not in spiked]
        if not spiked or not sound:
            return None
        return Analysis(self.timeline.only(sound), samples, replace(self.options, prior=None), self.design)

    def _source_for(self, quantity: Quantity) -> "Analysis":
        """Keep a mode with too few failures from blocking what does not depend on it."""
        if len(self.model.parts) == 1 or (other := self._unspiked) is None or quantity.of_all_modes:
            return self
        sound, keys = {self.model.modes[part] for part in other.timeline.parts}, quantity.keys
        needed = {keys["mode"]} if "mode" in keys else set(self.model.modes) - set(keys.get("without", ()))
        return other if needed <= sound else self

    def interval(self, quantity: Quantity, method: str, level: float) -> Interval:
        """Give one method's two-sided interval, or raise `Unavailable` with the reason."""
        if isinstance(quantity, Coefficient) and self.model.is_fixed(quantity.parameter):
            value = float(quantity.natural(quantity(self.mle.point[None]))[0])
            return Interval.between(value, value, value, 0.0, "fixed")
        if quantity.is_out_of_reach:
            raise undefined(quantity)
        if quantity.lot is not None and method not in ("laplace", "posterior"):
            return interval_in_lot(self.mle, quantity, method, level, self.resampler)
        source = self._source_for(quantity) if method in ("profile", "calibrated") else self
        try:
            interval = METHODS[method](source, quantity, level)
        except Unavailable as error:
            if error.notice.code != "undefined" or not quantity.bounded or quantity.of_all_modes:
                raise
            interval = _at_an_end(source.mle, quantity)
        if isinstance(quantity, Forecast):
            point = self.mle.point if self.mle.describes_life else 0 * self.mle.point
            return replace(interval, counts=count_bounds(quantity, self.model.theta(point[None]), interval, level))
        return interval


METHODS: dict[str, Callable[[Analysis, Quantity, float], Interval]] = {
    "exact": Analysis.exact,
    "wald": lambda a, q, level: wald(a.mle, q, level),
    "wald-linear": lambda a, q, level: wald_linear(a.mle, q, level),
    "profile": lambda a, q, level: profile(a.mle, q, level),
    "percentile": lambda a, q, level: a.bootstrap.percentile(q, level),
    "bootstrap-t": lambda a, q, level: a.bootstrap.studentised(q, level, symmetric=False),
    "symmetric-t": lambda a, q, level: a.bootstrap.studentised(q, level, symmetric=True),
    "calibrated": Analysis.calibrated,
    "laplace": Analysis.laplace,
    "posterior": lambda a, q, level: from_draws(q, a.drawn(q), level),
}
MULTIMODEL, AVERAGED = ACROSS_MODELS = "multimodel", "averaged"  # these need several candidates
DEFAULT_METHODS = tuple(name for name in METHODS if name not in ("exact", "wald-linear"))


def chosen_methods(methods: Any) -> tuple[str, ...]:
    """Check the names of methods; None stands for the default ones."""
    names = DEFAULT_METHODS if methods is None else (methods,) if isinstance(methods, str) else tuple(methods)
    for name in names:
        if name not in (*METHODS, *ACROSS_MODELS):
            raise unknown("method", name, (*METHODS, *ACROSS_MODELS))
    if not names:
        raise InputError(f"no method is named; choose from {', '.join(METHODS)}")
    return tuple(dict.fromkeys(names))
