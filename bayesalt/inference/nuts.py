"""Sample the posterior with NUTS: nutpie's, or PyMC's own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesalt.common.cores import allowed_cores
from bayesalt.common.errors import Notice, Unavailable
from bayesalt.common.types import Array
from bayesalt.engine.density import Density
from bayesalt.inference import compat
from bayesalt.inference.health import rhat_and_ess
from bayesalt.inference.laplace import MapEstimate, factor_of
from bayesalt.inference.newton import maximise
from bayesalt.model.life_model import LifeModel
from bayesalt.model.posterior import Posterior, transformed
from bayesalt.model.walls import Unwalled

CHAINS = 4
# The sampler starts whitened at the mode, so a short warm-up usually serves. A run that is repeated gets a long one.
_FIRST_TUNE, _TUNE = 150, 500
_ACCEPTANCE = (0.85, 0.95, 0.99)
_THINNING = 4
_RHAT_NOISE = 16  # over the number of draws: what chance alone may add to the R-hat of sound chains
# ArviZ's names for nutpie's statistics.
_STATISTICS = {
    "diverging": "diverging", "energy": "energy", "depth": "tree_depth", "step_size": "step_size",
    "n_steps": "n_steps", "mean_tree_accept": "acceptance_rate", "logp": "lp",
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Chains:
    """Draws shaped (chains, draws, coordinates), the sampler's statistics, and its health."""

    points: Array
    statistics: dict[str, Array]
    max_rhat: float
    min_ess_bulk: float

    @property
    def flat(self) -> Array:
        """All draws, one to a row."""
        return self.points.reshape(-1, self.points.shape[-1])

    @property
    def independent(self) -> bool:
        """Whether they come from independence Metropolis, which has no energy, and whose "lp" is our own density."""
        return "energy" not in self.statistics

    @property
    def divergences(self) -> int:
        """The number of divergent transitions."""
        return int(self.statistics["diverging"].sum())

    def notices(self) -> list[Notice]:
        """Give a warning, with advice, for each sign of ill health."""
        narrow = "give a shape or a coefficient a range with --prior"
        signs = (
            (
                not self.max_rhat <= 1.01,
                "high_rhat",
                f"The chains disagree (R-hat {self.max_rhat:.3f}, above 1.01); raise --draws, or {narrow}.",
            ),
            (
                not self.min_ess_bulk >= 400,
                "low_ess",
                f"The draws are worth only {self.min_ess_bulk:.0f} independent ones, under 400; raise --draws.",
            ),
            (
                self.divergences,
                "divergences",
                (
                    f"{self.divergences} of {len(self.flat):,} draws diverged, so the posterior's tails may be too"
                    f" short; {narrow}."
                ),
            ),
        )
        return [Notice(code, message) for is_ill, code, message in signs if is_ill]


def _failed(error: Exception) -> Unavailable:
    return Unavailable(
        "sampler_failed",
        f"The sampler could not run ({str(error).splitlines()[0]}); check that the prior allows the data.",
    )


def _run(
    compiled: Any, draws: int, tune: int, seed: int, acceptance: float, raw: bool
) -> tuple[Array, dict[str, Array]]:
    """Sample the variable "point". The ``raw`` trace saves building one for ArviZ, and is for tested versions only."""
    import pyarrow

    options = {"draws": draws, "tune": tune, "chains": CHAINS, "cores": min(CHAINS, allowed_cores()), "seed": seed}
    options |= {"return_raw_trace": True} if raw else {}
    try:
        with compat.quietly():
            trace = compat.nutpie().sample(compiled, **options, target_accept=acceptance, progress_bar=False)
    except RuntimeError as error:
        raise _failed(error) from error
    if not raw:
        points, sample_stats = trace["posterior"]["point"].to_numpy(), trace["sample_stats"]
        if points.shape[:2] != (CHAINS, draws):
            raise KeyboardInterrupt  # nutpie catches Ctrl-C and returns what it has
        return points, {
            name: sample_stats[theirs].to_numpy() for theirs, name in _STATISTICS.items() if theirs in sample_stats
        }
    values, statistics = ([pyarrow.record_batch(chain) for chain in part] for part in trace.get_arrow_trace())
    if len(values) < CHAINS or any(len(chain) < tune + draws for chain in values):
        raise KeyboardInterrupt
    points = np.array([chain["point"].flatten().to_numpy().reshape(len(chain), -1)[tune:] for chain in values])
    return points, {
        name: np.array([chain[theirs].to_numpy(zero_copy_only=False)[tune:] for chain in statistics])
        for theirs, name in _STATISTICS.items()
    }


def judged(model: LifeModel, points: Array, statistics: dict[str, Array]) -> Chains:
    """Measure the health of draws, on the parameters that users see."""
    linear = model.theta(points) @ np.array([p.weights for p in model.parameters if not model.is_fixed(p)]).T
    rhat, ess = rhat_and_ess(linear)
    return Chains(points, statistics, float(rhat.max()), float(ess.min()))


def _peak_of(density: Density, start: Array) -> tuple[Array, Array]:
    """Give about the peak of a density, and a Cholesky factor of the covariance there."""
    best = maximise(lambda points, _: density(points), np.clip(start, -5, 5), 1e-3, 50, inexact=True)
    curvature, axes = np.linalg.eigh(np.nan_to_num(-best.hessian[0]))
    return best.point[0], np.linalg.cholesky(axes / np.maximum(curvature, 0.3) @ axes.T)


def sample(
    posterior: Posterior, peak: MapEstimate | None, pymc_model: Callable[[], Any], draws: int, rng: np.random.Generator
) -> Chains:
    """Draw from the posterior. A run with divergences or poor mixing is repeated with finer steps, at most twice.

    If it then only mixes slowly, as between the humps of a mixture, a longer run is thinned.
    """
    compat.nutpie()  # before the engine imports it
    size = posterior.likelihood.size
    centre, factor = (peak.point, peak.factor) if peak else (np.zeros(size), np.eye(size))
    from bayesalt.engine import sampling

    general = compat.compile_for_nutpie(pymc_model()) if posterior.prior.others or not sampling.is_available() else None

    unwalled = None if general else Unwalled.of(posterior)
    density = unwalled.density if unwalled else posterior.compiled
    if unwalled:
        centre, factor = _peak_of(density, unwalled.moves(centre[None]))

    def run(acceptance: float, thinning: int = 1) -> Chains:
        seed = int(rng.integers(1, 2**31))
        if general is not None:
            points, statistics = _run(general, draws * thinning, _TUNE, seed, acceptance, raw=False)
        else:
            # The sampler moves in coordinates in which the posterior is about a unit ball.
            compiled = sampling.as_nutpie_model(transformed(density, centre, factor))
            tune = _FIRST_TUNE if peak and acceptance == _ACCEPTANCE[0] else _TUNE
            moves, statistics = _run(compiled, draws * thinning, tune, seed, acceptance, raw=sampling.is_tested())
            points = centre + moves @ factor.T
            points = unwalled.points(points) if unwalled else points
        kept = {name: values[:, ::thinning] for name, values in statistics.items()}
        kept["diverging"] = statistics["diverging"].reshape(CHAINS, draws, thinning).max(axis=2)  # thinning hides none
        return judged(posterior.prior.model, points[:, ::thinning], kept)

    sound_rhat = 1 + max(0.01, _RHAT_NOISE / (CHAINS * draws))  # else a short run would be repeated in vain
    for acceptance in _ACCEPTANCE:
        chains = run(acceptance)
        if not chains.divergences and chains.max_rhat <= sound_rhat and chains.min_ess_bulk >= len(chains.flat) / 4:
            return chains
        drawn = unwalled.moves(chains.flat) if unwalled else chains.flat
        centre, factor = np.median(drawn, axis=0), factor_of(drawn)
    return run(_ACCEPTANCE[-1], _THINNING) if chains.max_rhat > sound_rhat and not chains.divergences else chains


def sample_with_pymc(
    model: LifeModel, peak: MapEstimate | None, pymc_model: Any, draws: int, rng: np.random.Generator
) -> Chains:
    """Draw with ``pm.sample``. A run with divergences is repeated with finer steps, at most twice."""
    import pymc as pm

    free = {variable.name for variable in pymc_model.free_RVs}
    pairs = zip(pymc_model.coords[pymc_model.named_vars_to_dims["point"][0]], peak.point, strict=True) if peak else ()
    start = {name: value for name, value in pairs if name in free}
    for acceptance in _ACCEPTANCE:
        try:
            trace = compat.pymc_sample(
                pymc_model, draws, chains=CHAINS, initvals=start, target_accept=acceptance, random_seed=rng
            )
        except pm.exceptions.SamplingError as error:
            raise _failed(error) from error
        points, statistics = trace["posterior"]["point"].to_numpy(), trace["sample_stats"]
        if points.shape[:2] != (CHAINS, draws):
            raise KeyboardInterrupt  # PyMC too returns what it has
        chains = judged(
            model, points, {name: statistics[name].to_numpy() for name in _STATISTICS.values() if name in statistics}
        )
        if not chains.divergences:
            break
    return chains
