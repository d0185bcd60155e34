import copy
import pickle
import subprocess
import sys

import cloudpickle
import pymc as pm
import pytest
import wider
from scipy import stats

import bayesalt as ba

from oracles import ARRHENIUS, EXAMPLES, MOTORETTES, USE, motorettes


def test_a_used_fit_survives_copying_and_another_process():
    fit = motorettes(draws=200, resamples=99)
    lower = fit.quantile(0.1, USE)["lower"].tolist()
    assert fit.pymc_model is not None and fit.idata is not None
    pickled, copied = pickle.dumps(fit), copy.deepcopy(fit)
    del fit
    assert copied.quantile(0.1, USE)["lower"].tolist() == lower
    script = f"import pickle, sys; print(*pickle.load(sys.stdin.buffer).quantile(0.1, {USE})['lower'])"
    printed = subprocess.run([sys.executable, "-c", script], input=pickled, capture_output=True, check=True).stdout
    assert [*map(float, printed.split())] == pytest.approx(lower)


@pytest.mark.parametrize(
    "make",
    [
        lambda: wider.fit("modes").predict({"x": -1}, quantile=0.1, methods=["profile"]),
        lambda: ba.compare(MOTORETTES, ["weibull", "lognormal"], ARRHENIUS, use=USE, draws=200, seed=1),
        lambda: ba.plan(sorted((EXAMPLES / "plans").glob("*.toml"))[0]),
        lambda: ba.study(wider.spec("vary") | {"study": {"samples": 4, "methods": ["wald"], "seed": 1}}),
    ],
)
def test_every_result_can_be_copied(make):
    result = make()
    assert str(pickle.loads(pickle.dumps(result))) == str(copy.deepcopy(result)) == str(result)


@pytest.mark.parametrize("module", [cloudpickle, pickle])
def test_a_users_model_with_our_distribution_can_be_pickled(module):
    life = module.loads(module.dumps(ba.Weibull.dist(scale=2.0, shape=3.0)))
    assert pm.logp(life, 1.5).eval(mode="FAST_COMPILE") == pytest.approx(stats.weibull_min(3, scale=2).logpdf(1.5))
    with pm.Model() as model:
        ba.Frechet("t", scale=pm.Flat("scale"), shape=3.0, observed=1.5)
    logp = cloudpickle.loads(cloudpickle.dumps(model)).compile_logp(mode="FAST_COMPILE")
    assert logp({"scale": 2.0}) == pytest.approx(stats.invweibull(3, scale=2).logpdf(1.5))
