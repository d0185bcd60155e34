import numpy as np
import pytest

from bayesalt.common.settings import Settings
from bayesalt.experiment.description import read_experiment
from bayesalt.experiment.information import expected_samples
from bayesalt.model.likelihood import Likelihood
from bayesalt.responses.lives.stating import build_spec

from oracles import SHAPES


def information(family, truth, test, stress=None):
    experiment = read_experiment(build_spec(family, stress=stress), Settings(test), Settings(truth))
    point = experiment.model.point(experiment.theta)[None]
    expected = expected_samples(experiment.design, experiment.timeline, experiment.theta[None])
    return experiment, point, -Likelihood(experiment.timeline, expected)(point).hessian[0]


@pytest.mark.parametrize(
    ("test", "expected"),
    [
        ({}, 10),
        ({"end": 1.0}, 10 * (1 - np.exp(-0.5))),
        ({"failures": 4}, 4),
        ({"removals": [3, 0, 4]}, 3),
        ({"inspections": [1.0]}, 10 * 0.25 / np.expm1(0.5)),
    ],
)
def test_closed_forms_for_the_exponential(test, expected):
    assert information("exponential", {"scale": 2.0}, {"units": 10, **test})[2].item() == pytest.approx(
        expected, rel=1e-6
    )


def test_closed_form_for_the_lognormal():
    np.testing.assert_allclose(
        information("lognormal", {"scale": 2.0, "sigma": 0.5}, {"units": 10})[2], np.diag([40, 20]), atol=1e-6
    )


LEVELS = {"levels": {"v": [1, 2]}}
TESTS = [
    ("weibull", LEVELS | {"end": 1.0}),
    ("gamma", LEVELS | {"failures": 12}),
    ("ghl", LEVELS | {"removals": [8, 0, 0, 4, 0, 12]}),
    ("moee", LEVELS | {"failures": 15, "end": 1.5}),
    ("tgl", LEVELS | {"inspections": [1, 2, 3, 4], "withdrawals": [2, 2, 0]}),
    ("lomax", {"profile": [{"end": 0.5, "v": 1}, {"end": 1, "v": 3}], "withdraw_at": [0.5], "withdrawals": [5]}),
    ("loglogistic", {"profile": [{"end": 2, "v": 0, "v_end": 3}]}),
]


@pytest.mark.parametrize(("family", "test"), TESTS)
def test_it_is_the_mean_observed_information(family, test):
    experiment, point, expected = information(
        family, {"intercept": 0.5, "v": 1.0, **SHAPES[family]}, {"units": 30, **test}, {"v": "power"}
    )
    observed = -Likelihood(experiment.timeline, experiment.draw(4000, np.random.default_rng(1)))(
        np.repeat(point, 4000, axis=0)
    ).hessian
    assert np.all(np.abs(observed.mean(axis=0) - expected) < 4 * observed.std(axis=0) / np.sqrt(4000) + 1e-6)
