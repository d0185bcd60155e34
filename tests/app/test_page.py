"""The page, in a real Chromium. Its numbers are held against the command line's."""

import json
import os
import re
import shlex
import shutil
import zipfile

import pandas as pd
import psutil
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

import bayesalt as ba
from bayesalt.job.options import OPTIONS

from browser import CHROMIUM
from oracles import EXAMPLES
from serving import PATIENCE, App, launch, served

pytestmark = pytest.mark.skipif(not CHROMIUM and not os.environ.get("BAYESALT_REQUIRE_BROWSER"), reason="no Chromium")
DATA = EXAMPLES / "data"


@pytest.fixture(scope="module")
def server():
    with served() as process:
        yield process


@pytest.fixture(scope="module")
def context():
    with sync_playwright() as driver:
        yield launch(driver).new_context(viewport={"width": 1024, "height": 768})


@pytest.fixture
def app(context, server):
    yield (opened := App(context, server.link))
    opened.page.close()
    assert opened.errors == []
    assert all(url.startswith(server.link.split("?")[0]) for url in opened.requests)


def look_over(app):
    """Check one screen: it is accessible, and nothing is wider than the window."""
    assert Axe().run(app.page).generate_snapshot() == ""
    for box in ("html", "main", "aside form:not([hidden]) .scrolling"):
        assert app.page.locator(box).evaluate("box => box.scrollWidth <= box.clientWidth")


def quick(app, name, **use):
    app.open(DATA / f"{name}.csv")
    app.set("Use condition", *use.items())
    app.set("Life distribution", "lognormal")
    app.set("Methods", "wald")


def test_from_a_sheet_to_the_files_that_repeat_it(app, cli, tmp_path):
    look_over(app)
    app.open(DATA / "motorettes.csv")
    assert app.page.locator("#sheet .role").last.inner_text() == "stress"
    assert app.page.locator("#data-view .point").count() == 16
    look_over(app)
    app.set("Use condition", ("celsius", 130))
    app.set("Seed", 1)
    sentence = app.answer("complete")
    shutil.copy(DATA / "motorettes.csv", tmp_path)
    typed = cli(*shlex.split("fit motorettes.csv --stress celsius:arrhenius --use celsius=130 --seed 1 --json -")).json
    assert sentence == typed["answer"] and "multimodel" in sentence
    expect(app.page.get_by_alt_text("Trace plot")).to_be_attached()
    look_over(app)

    app.tab("Take it away")
    look_over(app)
    assert json.loads(app.download("JSON", tmp_path).read_text()) == typed
    assert cli("run", app.download("Job file", tmp_path), "--json", "-").json == typed
    assert cli(*shlex.split(app.page.inner_text("#command-text"))[1:], "--json", "-").json == typed
    exec(app.page.inner_text("#python-text"), {"print": (printed := []).append})
    assert printed[0].to_dict() == typed
    app.set("Title", "Insulation <b>")
    assert "<h1>Insulation &lt;b&gt;</h1>" in app.download("Report", tmp_path).read_text("utf-8")
    with zipfile.ZipFile(app.download("Tables", tmp_path)) as tables:
        lowers = pd.read_csv(tables.open("estimates.csv"))["lower"].dropna()
    assert list(lowers) == pytest.approx([row["lower"] for row in typed["estimates"] if row["lower"] is not None])
    assert "01-probability.png" in zipfile.ZipFile(app.download("Figures", tmp_path)).namelist()

    app.open(app.download("Saved fit", tmp_path))
    assert app.answer() == sentence


def test_the_profiler_follows_the_keyboard_and_leads_to_rows(app):
    quick(app, "motorettes", celsius=130)
    app.set("Seed", 1)  # the quick band is read off 400 draws, so its ends move by some 3% from seed to seed
    app.answer()
    app.page.get_by_role("tab", name="Answer").press("ArrowRight")
    for _ in range(10):
        app.page.get_by_role("slider", name="celsius").press("ArrowRight")
    fit = ba.fit(DATA / "motorettes.csv", "lognormal", {"celsius": "arrhenius"})
    estimate, lower, upper = fit.quantile(0.1, {"celsius": 140}, methods="wald").loc[0, ["estimate", "lower", "upper"]]
    quoted = f"At 140 °C, 10% of units fail by {estimate:,.0f} (95% interval, wald: "
    expect(app.page.locator("#quote")).to_contain_text(quoted, timeout=PATIENCE)
    moving = re.match(r"10% of units fail by (\S+) \((\S+) to (\S+)\)", app.page.inner_text("#statements"))
    assert [float(it.replace(",", "")) for it in moving.groups()] == pytest.approx([estimate, lower, upper], rel=0.08)
    look_over(app)
    point = app.page.locator("#profiler-panel .point[data-row='3']")
    point.hover()
    expect(app.page.locator("#profiler-panel .readout").last).to_contain_text("Row 3: failed; celsius 170; Time 1,764")
    point.click()
    expect(app.page.get_by_label("Use row 3", exact=True)).to_be_focused()


def test_rows_are_left_out_and_put_back_and_earlier_answers_stay(app):
    quick(app, "motorettes", celsius=130)
    whole = app.answer()
    app.tab("Data")
    app.page.get_by_label("Use row 11", exact=True).uncheck()
    expect(app.page.locator("#data-view .point")).to_have_count(15)
    app.tab("Answer")
    expect(app.page.locator("#stale")).to_be_visible()
    rest = pd.read_csv(DATA / "motorettes.csv").drop(index=9)
    expected = ba.fit(rest, "lognormal", {"celsius": "arrhenius"}).quantile(0.1, {"celsius": 130}, methods="wald")
    assert f"fail by {expected['estimate'][0]:,.0f} " in app.answer()
    expect(app.page.locator("#stale")).to_be_hidden()
    expect(app.page.locator("#earlier")).to_contain_text(whole)
    look_over(app)
    app.tab("Data")
    app.page.get_by_label("Use row 11", exact=True).check()
    assert app.answer() == whole


def test_a_cure_is_a_button_and_an_error_stands_beside_its_control(app):
    quick(app, "motorettes", celsius="warm")
    app.start()
    expect(app.control("Use condition").locator(".error")).to_contain_text('"warm" is not a number', timeout=PATIENCE)
    look_over(app)
    app.set("Use condition", ("celsius", 130))
    app.answer()
    app.page.get_by_role("button", name="Set “Parameters that vary: sigma=celsius”").click()
    expect(app.page.locator("#evidence")).to_contain_text("sigma by arrhenius(celsius)", timeout=PATIENCE)


def test_pasted_cells_stay_text_and_the_reader_offers_its_choices(app, tmp_path):
    name = "=1+1<img src=x onerror=alert(1)>"
    rows = [f"{100 + 37 * i}\t{'FS'[i % 3 == 0]}\t{[name, 'B'][i % 2]}" for i in range(12)]
    app.page.get_by_role("button", name="Paste cells…").click()
    app.page.get_by_label("Cells from a spreadsheet").fill("\n".join(["hours\toutcome code\tmaker", *rows]))
    app.page.get_by_role("button", name="Use these cells").click()
    app.page.get_by_role("button", name="Set “Roles of columns: status=outcome code”").click()
    expect(app.page.locator("#sheet .role").nth(1)).to_contain_text("status")
    app.set("Stresses", ("maker", "factor"))
    app.set("Use condition", ("maker", name))
    app.set("Methods", "wald")
    assert name in app.answer("complete")
    assert app.page.locator("img[src=x]").count() == 0
    app.tab("Take it away")
    with zipfile.ZipFile(app.download("Tables", tmp_path)) as tables:
        assert pd.read_csv(tables.open("data-1.csv"))["maker"][0] == f"'{name}"


def test_a_warning_stands_at_its_row(app, tmp_path):
    (sheet := tmp_path / "young.csv").write_text("time,status\n5,failed\n0,censored\n9,failed\n12,failed\n")
    app.open(sheet)
    expect(app.page.locator("#row-3 + .row-note")).to_contain_text("survivors at age 0")


def workers_of(server):
    return [child for child in psutil.Process(server.pid).children() if child.cmdline()[-1:] == ["slow"]]


def test_cancel_a_dead_worker_and_a_reload_lose_nothing(app, server):
    quick(app, "motorettes", celsius=125)
    app.set("Methods", "calibrated")
    app.set("Resamples", 1_000_000)
    app.answer("first")
    expect(app.page.locator("#status")).to_contain_text("Intervals", timeout=PATIENCE)
    before = workers_of(server)
    app.page.get_by_role("button", name="Cancel").click()
    app.sentence(["stopped"])
    assert not all(worker.is_running() for worker in before)

    app.answer("first")
    expect(app.page.locator("#status")).to_contain_text("Intervals", timeout=PATIENCE)
    for worker in workers_of(server):
        worker.kill()
    expect(app.page.locator("#job-error")).to_contain_text("The work stopped")
    app.page.reload()
    app.ready()
    app.set("Methods", "wald")
    assert app.answer().startswith("At 125 °C")


def test_two_tabs_do_not_mix_even_with_files_of_one_name(app, context, server, tmp_path):
    other, sheet = App(context, server.link), pd.read_csv(DATA / "motorettes.csv")
    sheet.assign(time=10 * sheet["time"]).to_csv(tmp_path / "motorettes.csv", index=False)
    for tab in (app, other):
        quick(tab, "motorettes", celsius=130)
    other.open(tmp_path / "motorettes.csv")
    expect(other.page.locator("#row-2")).to_contain_text("80640")
    for label, *rows in (("Use condition", ("celsius", 130)), ("Life distribution", "lognormal"), ("Methods", "wald")):
        other.set(label, *rows)
    other.start()
    assert "fail by 21,938 " in app.answer() and "fail by 219,377 " in other.sentence()
    other.page.close()


def test_plans_from_typed_values_and_from_the_fit(app, cli, tmp_path):
    app.tab("Plan a test")
    app.page.get_by_label("Kind of plan").select_option("demonstration")
    typed = {
        "Life distribution": ["weibull"],
        "Stresses": [("celsius", "arrhenius")],
        "Planning values": [("shape", 2), ("Ea", 0.7)],
        "Use condition": [("celsius", 55)],
        "Reliability to show": [99],
        "Time in use": [43_800],
        "Test condition": [("celsius", 125)],
        "Length of the test": [1000],
    }
    for label, rows in typed.items():
        app.set(label, *rows)
    (make := app.page.get_by_role("button", name="Make the plan")).click()
    expect(app.control("Reliability to show").locator(".error")).to_contain_text("below 1", timeout=PATIENCE)
    app.set("Reliability to show", 0.99)
    make.click()
    expect(app.page.locator("#plan-panel .sentence")).to_contain_text("Test 73 units", timeout=PATIENCE)
    look_over(app)
    assert cli("plan", app.download("Plan file", tmp_path), "--json", "-").json["units"] == [73]

    quick(app, "motorettes", celsius=130)
    app.tab("Plan a test")
    app.page.get_by_label("Kind of plan").select_option("optimal")
    app.set("Plan from the current fit", True)
    app.set("Use condition", ("celsius", 130))
    app.set("Highest stress", ("celsius", 220))
    for label, value in {"Life to estimate": 0.1, "Units": 40, "Length of the test": 8000}.items():
        app.set(label, value)
    make.click()
    search = {"units": 40, "end": 8000, "highest": {"celsius": 220}}
    fit = ba.fit(DATA / "motorettes.csv", "lognormal", {"celsius": "arrhenius"})
    plan = ba.plan({"goal": {"quantile": 0.1, "use": {"celsius": 130}}, "search": search}, fit=fit)
    expect(app.page.locator("#plan-panel")).to_contain_text(f"{plan.levels[0]:.5g}", timeout=PATIENCE)


def test_a_job_opens_with_the_files_that_it_names(app, cli, tmp_path):
    sheets = [DATA / "light_bulbs.csv", DATA / "light_bulbs_profile.csv"]
    flags = "--dist weibull --stress volts:power --use volts=2 --method profile --json - --save-job job.toml"
    typed = cli("fit", sheets[0], "--profile", sheets[1], *flags.split()).json
    app.open(tmp_path / "job.toml", *sheets, shows="light_bulbs.csv")
    assert app.answer() == typed["answer"]


def test_a_sheet_of_readings_needs_only_its_limit_and_use(app, cli):
    app.open(DATA / "bond_strength.csv")
    expect(app.page.get_by_label("Analysis")).to_have_value("degrade")
    assert app.page.locator("#data-view .point").count() == 90
    app.set("Use condition", ("celsius", 45))
    app.start()
    expect(app.control("Failure limit").locator(".error")).to_be_visible(timeout=PATIENCE)
    for label, value in {"Failure limit": "50%", "Transform": "log", "Path of wear": "sqrt", "Methods": "wald"}.items():
        app.set(label, value)
    flags = "--value strength --transform log --path sqrt --fails-at 50% --stress celsius:arrhenius --use celsius=45"
    typed = cli("degrade", DATA / "bond_strength.csv", *flags.split(), "--method", "wald", "--json", "-").json
    assert app.answer() == typed["answer"]


def test_a_named_model_keeps_its_relation_against_the_guessed_one(app, cli):
    app.open(DATA / "thermal_cycling.csv")
    relation = app.control("Stresses").locator("input").last
    for model, guess in (("coffin-manson", ""), ("", "auto"), ("coffin-manson", "")):
        app.set(OPTIONS["model"].label, model)
        expect(relation).to_have_value(guess)
    app.set("Use condition", ("swing", 40))
    app.set("Methods", "wald")
    flags = "--dist weibull --stress swing:power --use swing=40 --method wald --json -"
    assert app.answer() == cli("fit", DATA / "thermal_cycling.csv", *flags.split()).json["answer"]


def test_a_running_test_with_no_mle_is_continued_from_its_posterior(app, tmp_path):
    app.example("running_test")
    app.set("Methods", "posterior")
    app.tab("Plan a test")
    app.page.get_by_label("Kind of plan").select_option("optimal")
    app.set("Plan from the current fit", True)
    app.set("Use condition", ("celsius", 55))
    app.set("Life to estimate", 0.1)
    app.set("Further time for the survivors", 1000)
    app.page.get_by_role("button", name="Make the plan").click()
    expect(app.page.locator("#plan-panel")).to_contain_text("Keep the 38 survivors", timeout=PATIENCE)
    assert '[prior]\nfit = "earlier-fit.nc"' in app.download("Plan file", tmp_path).read_text()
