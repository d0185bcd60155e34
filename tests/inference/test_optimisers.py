import numpy as np
import pytest

import bayesalt as ba

from oracles import DATA, PAPERS, SURVIVAL, maximum, mixed_rows, paper_data


def assert_em_climbs_to_newtons_maximum(*arguments, **options):
    fit = ba.fit(*arguments, **options, optimizer="em")
    path = fit._analysis.em.logliks
    assert len(path) > 1
    assert (np.diff(path) >= 0).all()
    assert path[-1] == pytest.approx(ba.fit(*arguments, **options).loglik, abs=1e-6)
    assert not fit.warnings


@pytest.mark.parametrize("family", SURVIVAL)
def test_em_for_every_family(family):
    assert_em_climbs_to_newtons_maximum(mixed_rows(family), family, fix={"theta": 1.5} if family == "tgl" else None)


@pytest.mark.parametrize("model", PAPERS)
def test_em_for_the_papers_models(model):
    assert_em_climbs_to_newtons_maximum(paper_data(model), model=model)


def test_em_under_step_stress():
    assert_em_climbs_to_newtons_maximum(
        DATA / "light_bulbs.csv", "weibull", {"volts": "exponential"}, profile=DATA / "light_bulbs_profile.csv"
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_global_maximum_of_a_ridged_likelihood(seed):
    data = paper_data("ghl-geometric", seed)
    time, level, count, failed = (
        column.to_numpy() for column in (data.time, data.level, data["count"], data.status == "failed")
    )

    def height(x):
        log_rate = level * x[2] - x[1]
        z = time * np.exp(log_rate)
        return count @ (
            -np.exp(x[0]) * (z + np.log1p(np.expm1(-z) / 2)) + failed * (x[0] + log_rate - np.logaddexp(0, -z))
        )

    best = max(maximum(height, [shape, 5 + shape, 0.4])[1] for shape in (-5, -3, -1, 1, 3))
    assert ba.fit(data, model="ghl-geometric")._analysis.mle.loglik == pytest.approx(best, abs=1e-5)
