import numpy as np
import pytest

import bayesalt as ba
from bayesalt.analysis.questions import Questions
from bayesalt.inference.constrained import maximise_held
from bayesalt.inference.starts import shape_grid, shape_places
from bayesalt.model.likelihood import Likelihood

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


def test_a_held_climb_ends_once_it_is_on_the_plateau_of_the_familys_limit(monkeypatch):
    data, c1 = paper_data("tgl-power").query("count > 0"), 0.33
    analysis = ba.fit(data, model="tgl-power")._analysis
    model, passes, evaluate = analysis.model, [], Likelihood.__call__
    quantity = next(quantity for quantity in Questions(parameters=True).quantities(model) if quantity.label == "c1")
    starts = np.tile(analysis.mle.point, (len(grid := shape_grid(model)), 1))
    starts[:, shape_places(model)] = grid[:, shape_places(model)]
    monkeypatch.setattr(Likelihood, "__call__", lambda *arguments: passes.append(1) or evaluate(*arguments))
    held = maximise_held(analysis.likelihood, quantity, np.full(len(starts), np.log(c1)), starts)

    def gompertz(x):
        speed, ends = data.stress.to_numpy() ** x[1], data[["lower", "upper"]].fillna(np.inf).to_numpy().T
        with np.errstate(over="ignore"):
            before, after = np.exp(-np.exp(x[0]) * speed * np.expm1(c1 * speed * ends))
        return data["count"] @ np.log(before - after)

    assert held.value.max() == pytest.approx(maximum(gompertz, [-5.5, 2.0])[1], abs=1e-5)
    assert len(passes) < 70  # the limit on steps is 100
