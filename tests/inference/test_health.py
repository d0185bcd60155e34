"""Our measures of draws are ArviZ's."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from bayesalt.inference import compat
from bayesalt.inference.health import power_sensitivity, rhat_and_ess

from oracles import EXAMPLES


def group(values):
    return xr.Dataset({"x": (("chain", "draw"), values)})


@pytest.mark.parametrize("memory", [-0.5, 0, 0.6, 0.98])
@pytest.mark.parametrize("kind", ["plain", "apart", "tied", "short and odd"])
def test_rhat_and_ess(memory, kind):
    chains = lfilter([1], [1, -memory], np.random.default_rng(1).standard_t(3, (4, 1000)))
    chains = {"apart": chains * [[1], [1], [1], [3]], "tied": chains.round(), "short and odd": chains[:, :51]}.get(
        kind, chains
    )
    data, az = compat.inference_data({"posterior": group(chains)}), compat.arviz()
    (rhat,), (ess,) = rhat_and_ess(chains[..., None])
    assert rhat == pytest.approx(float(az.rhat(data)["x"]), rel=1e-9)
    assert ess == pytest.approx(float(az.ess(data, method="bulk")["x"]), rel=0.02 if kind == "short and odd" else 1e-6)


@pytest.mark.parametrize("centre", [0, 1e8])
def test_the_mcse_of_independent_draws_is_their_standard_error_however_far_from_zero(centre):
    draws = np.random.default_rng(1).normal(centre, 1, (4, 1000))
    table = compat.diagnostics_table(compat.inference_data({"posterior": group(draws)}))
    assert table["mcse_mean"].item() == pytest.approx(1 / np.sqrt(draws.size), rel=0.1)
    assert not compat.is_legacy() or compat.arviz().Numba.numba_flag  # the user's setting is put back


@pytest.mark.parametrize("prior_sd", [2, 6, 20])
def test_power_sensitivity(prior_sd):
    draws, az = np.random.default_rng(1).gamma(3, size=(1, 4000)), compat.arviz()
    log_prior = -((draws / prior_sd) ** 2) / 2
    data = compat.inference_data({"posterior": group(draws), "log_prior": group(log_prior)})
    expected = az.psens(data, component="prior") if compat.is_legacy() else az.psense(data, group="prior")
    # ArviZ smooths the largest weights and we do not. That tells only at a hundred times the threshold of 0.05.
    assert power_sensitivity(draws[0], log_prior[0]) == pytest.approx(float(expected["x"]), rel=0.03)


def test_the_command_samples_without_importing_arviz_and_can_still_use_it():
    script = f"""
import atexit, sys
from bayesalt.cli.main import main
def at_the_end():
    print("imported", "arviz" in sys.modules, "matplotlib" in sys.modules)
    print("later", sys.modules["nutpie.sample"].arviz.from_dict.__name__)
atexit.register(at_the_end)
sys.argv[1:] = ["fit", {str(EXAMPLES / "data/fluid_progressive.csv")!r}, "--dist", "weibull", "--method", "posterior"]
main()
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "* posterior" in printed and "imported False False" in printed and "later from_dict" in printed
