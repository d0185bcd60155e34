"""What a report needs before it can be signed."""

import base64
import html
import os
import re
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesalt as ba

from browser import CHROMIUM, chromium
from oracles import ARRHENIUS, DATA, EXAMPLES, MOTORETTES, USE


def rows(path, key):
    section = re.search(rf'<section id="{key}">.*?</section>', Path(path).read_text("utf-8"), re.S)[0]
    found = [re.findall(r"<td.*?>(.*?)</td>", row) for row in section.split("<tr")]
    return [[*map(html.unescape, row)] for row in found if row]


def value(cell):
    return float(cell.replace(",", ""))


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "fit.html"
    ba.fit(MOTORETTES, "lognormal", ARRHENIUS).report(path, USE, methods="profile", title="Class <B>", author="QA & R")
    return path


def test_percentiles_are_those_of_the_published_fit(report):
    median = np.exp(-13.8575 + 0.85526 / 8.617333262e-5 / 403.15)
    for share, time, _ in rows(report, "percentiles"):
        assert value(time) == pytest.approx(stats.lognorm.ppf(float(share[:-1]) / 100, 0.5968, scale=median), rel=2e-3)


def test_each_stress_is_fitted_alone_as_scipy_does(report):
    (coolest, *others), data = rows(report, "separate"), pd.read_csv(MOTORETTES)
    assert coolest[:2] == ["150 °C", "0"] and coolest[3] == "no MLE" and len(others) == 3
    for row in others:
        at_stress = data[data["celsius"] == float(row[0].split()[0])]
        logs, failed = (
            np.log(at_stress["time"]).repeat(at_stress["count"]),
            at_stress["status"].repeat(at_stress["count"]) == "failed",
        )
        mean, sd = stats.norm.fit(stats.CensoredData(logs[failed], right=logs[~failed]))
        assert [value(row[3]), value(row[6])] == pytest.approx([np.exp(stats.norm.ppf(0.1, mean, sd)), sd], rel=2e-3)


def test_each_mode_is_fitted_alone_and_a_fixed_shape_stays(tmp_path):
    fit = ba.fit(DATA / "two_modes.csv", "weibull", ARRHENIUS, modes="mode", fix={"shape": 1})
    fit.report(tmp_path / "modes.html", {"celsius": 60}, methods="wald")
    data = pd.read_csv(DATA / "two_modes.csv")
    found = [row for row in rows(tmp_path / "modes.html", "separate") if row[1] != "0"]
    assert sum(int(row[1]) for row in found) == data["count"][data["mode"].isin(["bond", "seal"])].sum()
    for stress, failures, _, alone, _ in found:
        at_stress = data[data["celsius"] == float(stress.split()[0])]
        assert value(alone) == pytest.approx(
            -np.log(0.9) * (at_stress["hours"] @ at_stress["count"]) / int(failures), rel=1e-3
        )


def test_a_report_is_headed_and_dated(report, cli):
    page = report.read_text("utf-8")
    assert "<h1>Class &lt;B&gt;</h1>" in page and "motorettes.csv · QA &amp; R · " in page
    assert abs((date.fromisoformat(re.search(r" · ([\d-]{10})<", page)[1]) - date.today()).days) <= 1
    plan = "plan", EXAMPLES / "plans/demonstration.toml", "--author", "Lab 4"
    assert cli(*plan, "--report", "plan.html").code == 0 and "Lab 4 · " in Path("plan.html").read_text("utf-8")
    refused = cli(*plan)
    assert refused.code == 2 and "give --report FILE too" in refused.err


def test_many_stresses_are_drawn_in_panels():
    test = {"levels": {"x": list(range(12))}, "units": 5}
    model = {"dist": "weibull", "stress": {"x": "exponential"}}
    data = ba.simulate(model | {"truth": {"intercept": 5, "x": 0.2, "shape": 2}, "test": test}, seed=1)
    prediction = ba.fit(data, **model).predict({"x": -1}, methods="wald")
    assert [options for kind, options in prediction.figures() if kind == "probability"] == [
        {"panel": 1},
        {"panel": 2},
        {},
    ]
    points = [
        line
        for panel in (1, 2)
        for line in prediction.plot("probability", panel=panel).lines
        if line.get_ls() == "None"
    ]
    for line, (_, at_stress) in zip(points, data.groupby("x"), strict=True):
        assert line.get_xdata() == pytest.approx(np.sort(at_stress["time"]))
    with pytest.raises(ba.InputError, match="this test has 2"):
        prediction.plot("probability", panel=3)


@pytest.mark.skipif(not CHROMIUM and not os.environ.get("BAYESALT_REQUIRE_BROWSER"), reason="Chromium is not installed")
def test_reports_fit_the_paper(report, tmp_path):
    compared = ba.compare(MOTORETTES, ["weibull", "lognormal"], ARRHENIUS, use=USE, draws=200, seed=1)
    compared.report(tmp_path / "compare.html")
    assert "Probability plot: weibull, arrhenius" in (tmp_path / "compare.html").read_text("utf-8")
    ba.plan(EXAMPLES / "plans/adhesive_bond.toml").report(tmp_path / "plan.html")
    width = int((210 - 30) / 25.4 * 96)  # A4 within its margins; Letter is wider
    with chromium() as page:
        page.call("Emulation.setEmulatedMedia", media="print")
        for path in (report, tmp_path / "compare.html", tmp_path / "plan.html"):
            page.open(path, width)
            assert page.value("document.documentElement.scrollWidth") <= width
            assert base64.b64decode(page.call("Page.printToPDF")["data"]).startswith(b"%PDF")
