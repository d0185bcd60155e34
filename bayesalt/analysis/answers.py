"""Ask every method about a quantity, choose the interval to quote, and say when the methods disagree."""

from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from bayesalt.analysis.methods import ACROSS_MODELS, AVERAGED, MULTIMODEL, Analysis, chosen_methods
from bayesalt.analysis.separate_slopes import SeparateSlopes, separate_slopes, shared_slope_notice
from bayesalt.common import limits
from bayesalt.common.cores import as_worker, spare_cores
from bayesalt.common.errors import InputError, Notice, Unavailable, unknown
from bayesalt.common.numerals import counted
from bayesalt.inference.interval import Bound, Interval
from bayesalt.model.quantity import NO_BOOTSTRAP, Quantity

BOUNDS = ("both", "lower", "upper")
BAYESIAN = ("posterior", "laplace", AVERAGED)
BOOTSTRAPS = ("percentile", "bootstrap-t", "symmetric-t")
# From "calibrated", three are in order of their measured coverage (docs/intervals.md); the rest are fallbacks.
_PREFERENCE = (
    MULTIMODEL,
    AVERAGED,
    "exact",
    "calibrated",
    "posterior",
    "profile",
    "laplace",
    "wald",
    "symmetric-t",
    "percentile",
    "bootstrap-t",
    "wald-linear",
)
# Past this many simulated rows a method takes minutes, and runs only when it is named.
_MOST_ROWS = {"calibrated": 1_000, "percentile": 10_000, "bootstrap-t": 10_000, "symmetric-t": 10_000}
_FEW_GROUPS = 30
_CALIBRATING = ("calibrated", MULTIMODEL)
# Bounds disagree when they spread over this share of the quoted interval's width.
_DISAGREEMENT = 0.2
# This is usual, so it is a note on the table and no warning.
NOT_CALIBRATED = Notice(
    "not_calibrated",
    "Some values that are seldom signed take long to calibrate; --method calibrated does that too.",
)


NOT_SHARED = Notice("not_shared", "The plausible candidates do not share this parameter.")
Across = Callable[[Quantity, str, "Request"], Interval | Notice]


def _most_rows(analysis: Analysis, method: str) -> int:
    """Give the limit of a method that resamples. Each level of groups costs more, but few groups need calibrating."""
    levels = analysis.model.spec.effects
    is_needed = method == "calibrated" and len(levels) == 1 and len(levels[0].names) <= _FEW_GROUPS
    return _MOST_ROWS[method] // (1 if is_needed else 5 if len(levels) == 1 else 100 if levels else 1)


@dataclass(frozen=True)
class Request:
    """How to answer. ``methods`` of None stands for the default ones."""

    methods: Sequence[str] | str | None = None
    level: float = 0.95
    bound: str = "both"
    with_exact: bool = False
    with_candidates: bool = False

    def __post_init__(self) -> None:
        chosen_methods(self.methods)
        limits.probability("--level", self.level)
        if self.bound not in BOUNDS:
            raise unknown("bound", self.bound, BOUNDS)
        if self.bound != "both" and self.level <= 0.5:
            raise InputError(f"--level is {self.level:g}; a one-sided bound needs a level above 0.5")

    @property
    def names(self) -> tuple[str, ...]:
        """The methods to run."""
        if self.methods is not None:
            return chosen_methods(self.methods)
        first, last = ["exact"] if self.with_exact else [], [AVERAGED, MULTIMODEL] if self.with_candidates else []
        return (*first, *chosen_methods(None), *last)

    def put_to(self, analysis: Analysis, with_candidates: bool = False) -> "Request":
        """Add to the default methods those that apply here."""
        for name in (name for name in self.names if name in ACROSS_MODELS and not with_candidates):
            raise InputError(
                f"--method {name} needs several candidates; give auto or a list for the family or a relation"
            )
        return replace(self, with_exact=self.methods is None and analysis.has_exact, with_candidates=with_candidates)

    def resamples(self, analysis: Analysis) -> bool:
        """Say whether any of the methods will simulate the test."""
        simulating = [name for name in self.names if name in _MOST_ROWS]
        return any(
            self.methods is not None or analysis.simulated_rows <= _most_rows(analysis, name) for name in simulating
        )

    @property
    def two_sided_level(self) -> float:
        """The level of the two-sided interval that has the wanted bounds."""
        return self.level if self.bound == "both" else 2 * self.level - 1


@dataclass(frozen=True, eq=False)
class Answer:
    """Every method's interval for one quantity. A method that could not run has a reason in place of numbers."""

    quantity: Quantity
    intervals: Mapping[str, Interval]
    reasons: Mapping[str, Notice]
    quoted: str | None
    disagreement: str = ""
    separate_slopes: SeparateSlopes | None = None

    @property
    def shared_slope(self) -> Notice | None:
        """The warning, if a comparison's verdict rests on a coefficient that the levels share."""
        if self.separate_slopes is None or self.quoted is None:
            return None
        return shared_slope_notice(self.quantity, self.intervals[self.quoted], self.separate_slopes)


def _skipped(analysis: Analysis, quantity: Quantity, method: str, request: Request) -> Notice | None:
    """Say why a default method that resamples is not run."""
    if request.methods is not None or method not in _MOST_ROWS:
        return None
    if analysis.simulated_rows > _most_rows(analysis, method):
        return Notice(
            "skipped",
            "With so many rows to simulate, resampling is slow and adds little to the profile; name a method with"
            " --method to run it.",
        )
    if quantity.lot is not None and method != "calibrated":
        return NO_BOOTSTRAP
    return NOT_CALIBRATED if method == "calibrated" and quantity.costly else None


def attempt(analysis: Analysis, quantity: Quantity, method: str, request: Request) -> Interval | Notice:
    """Run one method, once for each analysis."""
    if skipped := _skipped(analysis, quantity, method, request):
        return skipped

    def run() -> Interval | Notice:
        try:
            return analysis.interval(quantity, method, request.two_sided_level)
        except Unavailable as error:
            return error.notice

    return analysis.once((quantity.label, repr(quantity.keys), method, request.two_sided_level), run)


def draws_on_stated_prior(analysis: Analysis, methods: Collection[str | None]) -> bool:
    """Say whether any of some methods uses a prior that the user gave."""
    return any(method in BAYESIAN for method in methods) and analysis.prior.informed


def _by_preference(analysis: Analysis, methods: Collection[str]) -> list[str]:
    order = [method for method in _PREFERENCE if method in methods]
    if analysis.options.flat_prior:
        order.sort(key=lambda method: method in BAYESIAN)
    elif draws_on_stated_prior(analysis, methods):
        order.sort(key=lambda method: method not in BAYESIAN)
    return order


def _is_whole(method: str, interval: Interval) -> bool:
    return method == MULTIMODEL or Bound.NOT_FOUND not in interval.states


def _to_quote(analysis: Analysis, intervals: Mapping[str, Interval]) -> str | None:
    usable = _by_preference(analysis, intervals)
    whole = [method for method in usable if _is_whole(method, intervals[method])]
    return next(iter(whole or usable), None)


def _disagreement(
    analysis: Analysis, quantity: Quantity, intervals: Mapping[str, Interval], quoted: str, side: str
) -> str:
    scaled = quantity.comparable
    ends = {
        method: scaled(getattr(interval, side)) for method, interval in intervals.items() if method != "wald-linear"
    }
    ends = {method: end for method, end in ends.items() if np.isfinite(end)}
    width = 2 * abs(scaled(getattr(intervals[quoted], side)) - scaled(intervals[quoted].estimate))
    if len(ends) < 2 or not np.ptp(list(ends.values())) > _DISAGREEMENT * width:
        return ""
    lowest, highest = min(ends, key=ends.__getitem__), max(ends, key=ends.__getitem__)
    failures = int(analysis.likelihood.samples.failures.sum())
    if draws_on_stated_prior(analysis, [lowest, highest]):
        cause = "the Bayesian methods use your prior and the others do not"
    elif (spec := analysis.model.spec).effects and not analysis.mle.fault:
        groups = f"{len(spec.effects[0].names):,} {spec.effects[0].groups}"
        cause = f"{groups} show their spread only roughly, and the simpler methods allow too little for that"
    elif analysis.mle.fault:
        cause = "the data alone say little, so the prior matters"
    else:
        cause = (
            f"with {counted(failures, spec.response.evidence)} the likelihood is"
            " skewed, and the simpler methods allow too little for that"
        )
    return (
        f"The methods disagree on the {side} bound of {quantity.label} ({lowest} is lowest, {highest} highest), because"
        f" {cause}; quote {quoted}."
    )


def _collect(
    analysis: Analysis, quantity: Quantity, results: Mapping[str, Interval | Notice], request: Request
) -> Answer:
    bound = request.bound
    usable = {method: result for method, result in results.items() if isinstance(result, Interval)}
    usable = {method: interval.one_sided(bound) for method, interval in usable.items()}
    quoted, remark = _to_quote(analysis, usable), ""
    if quoted and quoted not in ("exact", *ACROSS_MODELS) and quantity.of_life:
        side = bound if bound != "both" else "upper" if quantity.harmful else "lower"
        remark = _disagreement(analysis, quantity, usable, quoted, side)
    reasons = {method: result for method, result in results.items() if isinstance(result, Notice)}
    intervals = {
        method: usable[method] if method in usable else Interval(note=reasons[method].message).one_sided(bound)
        for method in results
    }
    return Answer(
        quantity, intervals, reasons, quoted, remark, separate_slopes(analysis, quantity, request.two_sided_level)
    )


def _runner(analysis: Analysis, method: str, across: Across | None) -> Across:
    return across if across and method in ACROSS_MODELS else partial(attempt, analysis)


def quoted_answer(analysis: Analysis, quantity: Quantity, request: Request, across: Across | None = None) -> Answer:
    """Run the methods in order of preference, and stop at the first that has an estimate and all its bounds."""
    results = {}
    for method in _by_preference(analysis, request.names):
        results[method] = result = _runner(analysis, method, across)(quantity, method, request)
        if isinstance(result, Interval) and np.isfinite(result.estimate) and _is_whole(method, result):
            break
    return _collect(analysis, quantity, results, request)


def answer(
    analysis: Analysis,
    quantities: Sequence[Quantity],
    request: Request,
    progress: Callable[[int, int], None] | None = None,
    across: Across | None = None,
) -> list[Answer]:
    """Run the methods on each quantity. Those that need several candidates are run by ``across``."""
    jobs: dict[tuple[int, str], Callable[[], Interval | Notice]] = {
        (index, method): partial(_runner(analysis, method, across), quantity, method, request)
        for method in sorted(request.names, key=lambda name: name in _CALIBRATING)
        for index, quantity in enumerate(quantities)
    }
    results = {}
    # Calibration is the slow part and runs mostly in compiled code, so threads share it out while the rest goes on.
    slow = [key for key in jobs if key[1] in _CALIBRATING] if len(jobs) > 1 else []
    with ExitStack() as stack:
        if slow:
            stack.enter_context(threadpool_limits(1, "blas"))  # whose idle threads would spin on the same cores
            pool = ThreadPoolExecutor(min(spare_cores(), 8))
            stack.callback(pool.shutdown, wait=False, cancel_futures=True)
            # The longest start first: one share, for which the next would only wait, and then the questions.
            shares = [key for key in slow if quantities[key[0]].costly]
            slow.sort(key=lambda key: (key not in shares[:1], not quantities[key[0]].asked))
            jobs |= {key: pool.submit(as_worker, jobs[key]).result for key in slow}
        for key, job in jobs.items():
            results[key] = job()
            if progress:
                progress(len(results), len(jobs))
    return [
        _collect(analysis, q, {method: results[index, method] for method in request.names}, request)
        for index, q in enumerate(quantities)
    ]
