"""Every difference between ArviZ 0.x with PyMC 5 and ArviZ 1.x with PyMC 6."""

import logging
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from bayesalt.common.homeless import temporary_home
from bayesalt.common.process import IS_OURS
from bayesalt.common.quiet import hiding
from bayesalt.common.types import Array

_IMPORTING = threading.RLock()


@contextmanager
def quietly() -> Iterator[None]:
    """Hide the libraries' own warnings; what matters in them is reported as notices."""
    with hiding(), np.errstate(all="ignore"):
        yield


@cache
def arviz() -> Any:
    """Import ArviZ, without the announcement that 0.x makes."""
    with quietly(), _IMPORTING:
        try:
            import arviz
        except OSError:  # it keeps the date of that announcement in the user's cache, which may be read-only
            for name in [name for name in sys.modules if name.startswith("arviz.")]:
                del sys.modules[name]
            with temporary_home():
                import arviz

    return arviz


class _ArvizLater(ModuleType):
    """Stands for ArviZ in nutpie, which on import only names one of its types."""

    InferenceData = object

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or sys.modules.get("arviz") is self:
            raise AttributeError(name)
        return getattr(arviz(), name)


@cache
def nutpie() -> Any:
    """Import nutpie. In a process of our own ArviZ waits until it is used, which saves a third of a command's time."""
    with _IMPORTING:
        if IS_OURS.is_set() and "arviz" not in sys.modules:
            sys.modules["arviz"] = _ArvizLater("arviz")
            try:
                with suppress(Exception):  # a release that needs more of it is imported below, as usual
                    return import_module("nutpie")
            finally:
                del sys.modules["arviz"]
        arviz()
        return import_module("nutpie")


def is_legacy() -> bool:
    """Say whether ArviZ is 0.x."""
    return bool(arviz().__version__.startswith("0."))


def _arrays() -> Any:
    from arviz_stats.base import array_stats

    return array_stats


def pareto_smoothed(log_weights: Array) -> tuple[Array, Array]:
    """Smooth and normalise each row of log importance weights, and give each row's Pareto k."""
    smoothed, k = np.array(log_weights, float), np.zeros(len(log_weights))
    varying = np.ptp(log_weights, axis=1) > 1e-9
    with quietly():
        for row in np.flatnonzero(varying):
            try:
                # ArviZ 1.x takes log-likelihoods, which are minus the log weights.
                smoothed[row], k[row] = (
                    arviz().psislw(smoothed[row]) if is_legacy() else _arrays().psislw(-smoothed[row])
                )
            except ValueError:  # a tail too short or too even to fit
                k[row] = 0.0 if log_weights.shape[1] > 100 else np.inf
    return smoothed - np.logaddexp.reduce(smoothed, axis=1, keepdims=True), k


@contextmanager
def _numpy_variances() -> Iterator[None]:
    """Keep ArviZ 0.x from compiling a variance of its own, which is slow and loses the digits of a narrow posterior."""
    was_on = is_legacy() and arviz().Numba.numba_flag
    if was_on:
        arviz().Numba.disable_numba()
    try:
        yield
    finally:
        if was_on:
            arviz().Numba.enable_numba()


def diagnostics_table(data: Any) -> Any:
    """Give ArviZ's MCSE, ESS and R-hat, a row for each variable."""
    with quietly(), _numpy_variances():
        return arviz().summary(data, kind="diagnostics", round_to="none")


def comparison_table(pointwise: Mapping[str, Array]) -> Any:
    """Give ``az.compare`` of models' log-likelihoods, each shaped (chains, draws, units), under the names of 1.x."""
    import xarray as xr

    def data(values: Array) -> Any:
        loglik = xr.Dataset({"y": (("chain", "draw", "unit"), values)})
        return inference_data({"posterior": loglik.sum("unit"), "log_likelihood": loglik})

    with quietly():
        table = arviz().compare({name: data(values) for name, values in pointwise.items()}, method="pseudo-BMA")
    return table.rename(columns={"elpd_loo": "elpd", "p_loo": "p"})


def inference_data(groups: Mapping[str, Any]) -> Any:
    """Collect xarray datasets as ArviZ expects them."""
    import xarray as xr

    return arviz().InferenceData(**groups) if is_legacy() else xr.DataTree.from_dict(dict(groups))


def compile_for_nutpie(model: Any) -> Any:
    """Compile a PyMC model with Numba."""
    arviz()
    import nutpie

    with quietly():
        return nutpie.compile_pymc_model(model)


def pymc_sample(model: Any, draws: int, **options: Any) -> Any:
    """Run PyMC's own NUTS, silently and in this process. Numba compiles the model, so no C compiler is needed."""
    arviz()
    import pymc as pm

    log = logging.getLogger("pymc")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with quietly():
            return pm.sample(
                draws,
                model=model,
                nuts_sampler="pymc",
                init="jitter+adapt_full",
                cores=1,
                progressbar=False,
                compute_convergence_checks=False,
                compile_kwargs={"mode": "NUMBA"},
                **options,
            )
    finally:
        log.setLevel(level)


def diagnostic_figure(kind: str, data: Any, names: list[str]) -> Any:
    """Draw ArviZ's "trace", "energy" or "pair" plot, and give the Matplotlib figure."""
    az, count = arviz(), len(names)
    size = {"trace": (8, 0.4 + 1.25 * count), "energy": (6.4, 5), "pair": (min(8, 2.4 * count), min(7, 2.0 * count))}[
        kind
    ]
    with quietly():
        if is_legacy():
            axes = {
                "trace": lambda: az.plot_trace(
                    data, var_names=names, figsize=size, backend_kwargs={"layout": "constrained"}
                ),
                "energy": lambda: az.plot_energy(
                    data, figsize=size, bfmi=False, textsize=10, fill_color=("#0072B2", "#E69F00")
                ),
                "pair": lambda: az.plot_pair(
                    data,
                    var_names=names,
                    divergences=True,
                    figsize=size,
                    textsize=9,
                    scatter_kwargs={"alpha": 0.25, "s": 6},
                ),
            }[kind]()
            return next(each for each in np.ravel(axes) if each is not None).figure
        options = {"backend": "matplotlib", "figure_kwargs": {"figsize": size, "layout": "constrained"}}
        collection = {
            "trace": lambda: az.plot_trace_dist(data, var_names=names, **options),
            "energy": lambda: az.plot_energy(data, **options),
            "pair": lambda: az.plot_pair(
                data,
                var_names=names,
                marginal=False,
                visuals={"divergence": True, "scatter": {"alpha": 0.25, "size": 6}},
                **options,
            ),
        }[kind]()
        return collection.viz["figure"].item()
