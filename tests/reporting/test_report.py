import base64
import gc
import os
import re
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import bayesalt as ba
from bayesalt.common.process import collecting_rarely

from browser import CHROMIUM, chromium
from oracles import ARRHENIUS, DATA, EXAMPLES, MOTORETTES, PAPERS, USE, motorettes, paper_data

SECTIONS = [
    "question",
    "answer",
    "assumptions",
    "headline",
    "methods",
    "data",
    "checks",
    "figures",
    "percentiles",
    "separate",
    "parameters",
    "appendix",
    "diagnostics",
    "repeat",
]
HOSTILE = r"<script>window.hit=1</script><img src=x onerror=hit=1> $\frac$"
ONE_GROUP = ("one sample", "steps", "lomax-step")
QUICK = ["wald", "percentile", "posterior"]


@pytest.mark.skipif(not CHROMIUM and not os.environ.get("BAYESALT_REQUIRE_BROWSER"), reason="Chromium is not installed")
def test_the_report_in_a_browser(tmp_path):
    source, report = tmp_path / "<b onmouseover=hit=1>$x^$.csv", tmp_path / "report.html"
    pd.read_csv(MOTORETTES).rename(columns={"celsius": HOSTILE}).to_csv(source, index=False)
    ba.fit(source, "lognormal", {HOSTILE: "power"}, seed=1, resamples=200).report(
        report, {HOSTILE: 130}, quantile=0.1, time=20_000
    )
    assert report.stat().st_size < 3e6
    with chromium() as page:
        page.open(report)
        assert page.value("[...document.querySelectorAll('section')].map(s => s.id)") == SECTIONS
        widths = page.value("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == 13
        assert min(widths) > 300
        requests = [event["request"]["url"] for event in page.seen("Network.requestWillBeSent")]
        assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
        assert not page.seen("Log.entryAdded")
        assert page.value("[typeof hit, document.querySelectorAll('script, [onerror], [onmouseover]').length]") == [
            "undefined",
            0,
        ]
        assert HOSTILE in page.value("document.querySelector('#data').innerText")
        assert source.name in page.value("document.title")
        page.open(report, width=380)
        assert page.value("document.documentElement.scrollWidth") <= 380


CASES = {
    "two stresses": lambda: (
        ba.fit(DATA / "glass_capacitors.csv", "weibull", ARRHENIUS | {"volts": "power"}, seed=1),
        {"celsius": 150, "volts": 200},
    ),
    "one sample": lambda: (ba.fit(DATA / "fluid_progressive.csv", "exponential", seed=1), None),
    "steps": lambda: (
        ba.fit(
            DATA / "light_bulbs.csv", "weibull", {"volts": "power"}, profile=DATA / "light_bulbs_profile.csv", seed=1
        ),
        {"volts": 2},
    ),
} | {
    model: lambda model=model: (ba.fit(paper_data(model), model=model, seed=1, resamples=200), PAPERS[model])
    for model in PAPERS
}


@pytest.mark.parametrize("case", CASES)
def test_every_figure_is_drawn_for_every_kind_of_test(case, tmp_path):
    fit, use = CASES[case]()
    fit.report(tmp_path / "report.html", use, methods=QUICK)
    text = (tmp_path / "report.html").read_text("utf-8")
    assert re.findall('<section id="(.*?)"', text) == [
        key for key in SECTIONS if key != "separate" or case not in ONE_GROUP
    ]
    assert "is not drawn" not in text
    assert text.count("<figure") >= 10


@pytest.mark.parametrize("methods", [QUICK, ["wald"]])
def test_a_report_with_no_mle_says_so_first(methods, tmp_path):
    fit = ba.fit(
        {"time": [1000, 1000], "status": [*"SS"], "count": [20, 20], "celsius": [150, 170]},
        "weibull",
        ARRHENIUS,
        seed=1,
    )
    fit.report(tmp_path / "report.html", USE, methods=methods)
    question, answer, *_ = (tmp_path / "report.html").read_text("utf-8").split("</section>")
    assert "0 failures" in question and "no_mle" in answer


def test_a_figure_draws_the_fit_on_the_axes_given():
    ax = Figure().add_subplot()
    assert motorettes().plot("life-stress", USE, ax=ax, methods="wald") is ax
    assert ax.lines[0].get_ydata()[0] == pytest.approx(21938, abs=1)
    assert ax.get_xlabel() == "celsius (°C), arrhenius scale"


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_a_figure_is_saved(suffix, start, tmp_path):
    motorettes().plot("probability", USE, path=tmp_path / f"figure.{suffix}", methods="wald")
    assert (tmp_path / f"figure.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("make", "label"),
    [
        (lambda: ba.plan(EXAMPLES / "plans/lomax_step_3.toml"), "step length"),
        (lambda: ba.study(EXAMPLES / "studies/small.toml", samples=4, workers=1), "lower bound too high"),
        (lambda: ba.compare(MOTORETTES, ["weibull", "lognormal"], ARRHENIUS, use=USE, seed=1), "average"),
    ],
)
def test_plans_studies_and_comparisons_have_reports(make, label, tmp_path):
    make().report(tmp_path / "report.html")
    figure = re.search('base64,(.*?)"', (tmp_path / "report.html").read_text("utf-8"))[1]
    assert label in base64.b64decode(figure).decode()


def test_a_fit_shows_as_a_table_in_a_notebook():
    assert '<td class="number">0.8553</td>' in motorettes()._repr_html_()


def test_a_comparison_names_no_winner_among_models_that_fit_alike():
    def answer(dists):
        data = pd.read_csv(MOTORETTES).rename(columns={"time": "hours"})
        compared = ba.compare(data, dists, ARRHENIUS, use={"celsius": 130}, draws=100, seed=1)
        return compared.table, " ".join(str(compared).rpartition("Answer")[2].split())

    table, text = answer(["weibull", "loglogistic", "exponential"])
    low, high = sorted(table["B10 mle"][:2])
    assert table["aicc"][1] - table["aicc"][0] < 2 < table["aicc"][2] - table["aicc"][0]
    assert "No model is clearly best" in text and f"B10 at 130 °C run from {low:,.0f} to {high:,.0f} h" in text
    assert 'the best model is "weibull, arrhenius"' in answer(["weibull", "exponential"])[1]


@pytest.mark.parametrize("failures", [6000, 4])
def test_the_profile_curve_of_large_data_matches_the_exponentials_closed_form(failures):
    time = np.random.default_rng(1).exponential(size=6000)
    fit = ba.fit({"time": time, "status": np.where(np.arange(6000) < failures, "F", "S")}, "exponential", seed=1)
    ax = fit.predict({}, quantile=0.1, methods=["laplace", "profile"]).plot("densities")
    log_life, height = next(line for line in ax.lines if line.get_label() == "profile likelihood").get_data()
    ratio = -np.log(0.9) / np.exp(log_life) * time.sum() / failures  # of the rate to its MLE
    np.testing.assert_allclose(height, np.exp(failures * (np.log(ratio) + 1 - ratio)), atol=0.01)


@pytest.mark.parametrize("user_froze", [False, True])
def test_a_block_that_imports_a_library_freezes_and_thaws_nothing(user_froze, monkeypatch):
    ours = gc.get_threshold()
    gc.set_threshold(200_000, 11, 12)
    gc.freeze() if user_froze else gc.unfreeze()
    try:
        with collecting_rarely():
            for number in range(200):
                monkeypatch.setitem(sys.modules, f"library_{number}", gc)
            made = [[]]
        assert bool(gc.get_freeze_count()) == user_froze
        assert any(each is made for each in gc.get_objects(0 if user_froze else 2))
    finally:
        gc.unfreeze()
        gc.set_threshold(*ours)


def test_a_report_leaves_the_users_garbage_collector_as_it_was(tmp_path):
    ours = gc.get_threshold()
    gc.set_threshold(200_000, 11, 12)
    try:
        ba.fit({"time": [3, 5, 6, 9, 14]}, "weibull").report(tmp_path / "report.html", methods="wald")
        assert gc.get_threshold() == (200_000, 11, 12)
    finally:
        gc.set_threshold(*ours)
