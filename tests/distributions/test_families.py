from functools import cache

import mpmath as mp
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayesalt as ba
from bayesalt.distributions import FAMILIES

from oracles import SHAPES, SURVIVAL, interpreted

SCALE = 3.0
families = pytest.mark.parametrize("name", FAMILIES)


def dist(name, *values, **options):
    return getattr(ba, FAMILIES[name].__name__).dist(*(values or (SCALE, *SHAPES[name].values())), **options)


def survival(name):
    return lambda t: float(SURVIVAL[name](mp.mpf(t) / SCALE, *SHAPES[name].values()))


def value(graph):
    return pm.pytensorf.compile([], graph, mode="FAST_COMPILE")()


@cache
def logs_of(name):
    """One function for the log density, CDF and survival at scale 1, since the gamma's graphs take long to build."""
    times, shapes = pt.dvector(), [pt.dscalar() for _ in SHAPES[name]]
    graphs = [function(dist(name, 1.0, *shapes), times) for function in (pm.logp, pm.logcdf, pm.logccdf)]
    return pm.pytensorf.compile([times, *shapes], graphs, mode="FAST_COMPILE")


@families
def test_values_and_gradients_hold_far_into_both_tails(name):
    time, point = pt.dvector(), pt.dvector()
    start = [SCALE, *SHAPES[name].values()]
    rv = dist(name, *(point[i] for i in range(len(start))))
    graphs = [pm.logp(rv, time).sum(), pm.logcdf(rv, time).sum(), pm.logccdf(rv, time).sum()]
    function = pm.pytensorf.compile(
        [time, point], [*graphs, *(pytensor.grad(graph, point) for graph in graphs)], mode=interpreted()
    )

    def exact(which, t, scale, *shapes):
        def tail(t):
            return SURVIVAL[name](t / scale, *shapes)

        return mp.log([-(tail(t * (1 + step)) - tail(t * (1 - step))) / (2 * step * t), 1 - tail(t), tail(t)][which])

    with mp.workdps(420):
        step, point = mp.mpf(10) ** -60, [*map(mp.mpf, start)]
        for t in (1e-9, 1e-3, 0.05, 0.5, 3.0, 12.0, 90.0, 2000.0):
            if 1 - SURVIVAL[name](mp.mpf(t) / SCALE, *point[1:]) < mp.mpf(10) ** -280:
                continue  # past even these digits; the test against SciPy goes further
            found = function([t], start)
            for which in range(3):
                assert found[which] == pytest.approx(float(exact(which, mp.mpf(t), *point)), rel=1e-9, abs=1e-13)
                for i in range(len(start)):
                    up, down = (
                        exact(which, mp.mpf(t), *point[:i], point[i] + sign * step, *point[i + 1 :]) for sign in (1, -1)
                    )
                    assert found[3 + which][i] == pytest.approx(float((up - down) / (2 * step)), rel=1e-5, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("exponential", stats.expon(scale=SCALE)),
        ("weibull", stats.weibull_min(1.7, scale=SCALE)),
        ("lognormal", stats.lognorm(0.8, scale=SCALE)),
        ("loglogistic", stats.fisk(2.2, scale=SCALE)),
        ("gamma", stats.gamma(2.6, scale=SCALE)),
        ("lomax", stats.lomax(1.6, scale=SCALE)),
    ],
)
def test_density_matches_scipy(name, peer):
    times = np.geomspace(0.01, 50, 9)
    np.testing.assert_allclose(value(pm.logp(dist(name), times)), peer.logpdf(times), rtol=1e-10)


@pytest.mark.parametrize(
    ("name", "shapes", "peer"),
    [
        ("frechet", [2.4], stats.invweibull(2.4)),
        ("birnbaum-saunders", [0.7], stats.fatiguelife(0.7)),
        ("inverse-gaussian", [2.0], stats.invgauss(1 / 2, scale=2)),
        ("inverse-gaussian", [900.0], stats.invgauss(1 / 900, scale=900)),
        ("gengamma", [0.8, 0.0], stats.lognorm(0.8)),
        ("gengamma", [0.8, 1.0], stats.weibull_min(1 / 0.8)),
        *(
            ("gengamma", [0.8, q], stats.gengamma(q**-2, q / 0.8, scale=abs(q) ** (1.6 / q)))
            for q in (-2.0, -0.3, -0.02, 0.02, 0.5, 3.0)
        ),
    ],
)
def test_both_tails_match_scipy(name, shapes, peer):
    times = np.geomspace(1e-3, 1e3, 25)
    for found, exact in zip(logs_of(name)(times, *shapes), (peer.logpdf, peer.logcdf, peer.logsf), strict=True):
        with np.errstate(all="ignore"):
            expected = exact(times)
        known = np.isfinite(expected) & (expected > -700)  # where SciPy has not underflowed
        assert known.any()
        np.testing.assert_allclose(found[known], expected[known], rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("q", [-0.0101, -0.0099, 0.003, 0.0099, 0.0101])
def test_the_generalized_gamma_is_smooth_near_the_lognormal(q):
    times = np.array([0.05, 0.7, 1.0, 9.0])
    expected = [float(mp.log(SURVIVAL["gengamma"](mp.mpf(t), 0.8, mp.mpf(q)))) for t in times]
    np.testing.assert_allclose(logs_of("gengamma")(times, 0.8, q)[2], expected, rtol=1e-8)


@pytest.mark.parametrize("shape", [0.05, 3.0, 150.0, 5000.0])
def test_the_gamma_tails_on_both_sides_of_each_change_of_formula(shape):
    times = shape * np.geomspace(1e-80 ** (1 / max(shape, 1) ** 0.75), 2 + 600 / shape, 150)
    _, log_cdf, log_survival = logs_of("gamma")(times, shape)
    with mp.workdps(30):
        for found, ends, side in (
            (log_cdf, lambda t: (0, t), times < shape),
            (log_survival, lambda t: (t, mp.inf), times > shape),
        ):
            expected = [float(mp.log(mp.gammainc(shape, *ends(t), regularized=True))) for t in times[side]]
            np.testing.assert_allclose(found[side], expected, rtol=1e-10)


@families
def test_quantiles_invert_the_survival_function(name):
    shares = np.array([1e-6, 0.1, 0.5, 0.99])
    np.testing.assert_allclose([1 - survival(name)(t) for t in value(pm.icdf(dist(name), shares))], shares, rtol=1e-8)


@families
def test_draws_follow_the_distribution(name):
    draws = pm.draw(dist(name, size=1500), random_seed=1, mode="FAST_COMPILE")
    assert stats.kstest([survival(name)(t) for t in draws], "uniform").pvalue > 0.001


@families
def test_censored_and_truncated(name):
    tail, density = survival(name), value(pm.logp(dist(name), 2.0))
    censored = value(pm.logp(pm.Censored.dist(dist(name), lower=1.0, upper=4.0), np.array([1.0, 2.0, 4.0])))
    np.testing.assert_allclose(censored, [np.log1p(-tail(1)), density, np.log(tail(4))], rtol=1e-9)
    truncated = pm.Truncated.dist(dist(name), lower=1.0, upper=4.0, size=50)
    np.testing.assert_allclose(
        value(pm.logp(truncated, np.full(50, 2.0))), density - np.log(tail(1) - tail(4)), rtol=1e-9
    )
    draws = pm.draw(truncated, random_seed=1, mode="FAST_COMPILE")
    assert 1 < draws.min() < draws.max() < 4


@families
def test_bad_parameters_and_values(name):
    assert value(pm.logp(dist(name), -1.0)) == -np.inf
    assert value(pm.logp(dist(name, -1.0, *SHAPES[name].values()), 1.0)) == -np.inf
    with pytest.raises(TypeError, match="takes scale"):
        dist(name, 1.0, 1.0, 1.0, 1.0)


def test_a_distribution_works_in_a_users_own_model():
    lives = stats.halflogistic(scale=5).rvs(400, random_state=1)
    with pm.Model():
        ba.GeneralizedHalfLogistic("t", scale=pm.HalfFlat("scale"), beta=1.0, observed=lives)
        found = pm.find_MAP(progressbar=False)
    assert found["scale"] == pytest.approx(stats.halflogistic.fit(lives, floc=0)[1], rel=1e-3)


def test_shape_is_a_parameter_and_not_an_array_shape():
    with pm.Model():
        life = ba.Weibull("t", scale=2.0, shape=3.0)
    assert value(pm.logp(life, 1.5)) == pytest.approx(stats.weibull_min(3, scale=2).logpdf(1.5))
