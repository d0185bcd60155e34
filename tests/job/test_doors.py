"""The command, the Python call and the job file are doors to one answer."""

import hashlib
import html
import inspect
import json
import re
import shlex
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesalt as ba
from bayesalt.analysis import methods
from bayesalt.common import cores
from bayesalt.job.options import OPTIONS, Topic
from bayesalt.job.spelling import in_python

from oracles import EXAMPLES, MOTORETTES, USE, codes, motorettes

# Each piece of a job, as flags and as keywords. They are written apart, so that neither is made from the other.
OVENS = ("--stress celsius:arrhenius", {"stress": {"celsius": "arrhenius"}})
MODELS = [
    ("fit", "motorettes", "--dist lognormal", {"dist": "lognormal"}),
    (
        "fit",
        "motorettes",
        "--dist weibull --vary shape=celsius --where celsius!=150",
        {"dist": "weibull", "vary": {"shape": ["celsius"]}, "where": "celsius!=150"},
    ),
    (
        "fit",
        "motorettes",
        "--dist weibull --fix celsius=0.80 --scheme type1",
        {"dist": "weibull", "fix": {"celsius": 0.8}, "scheme": "type1"},
    ),
    (
        "fit",
        "motorettes",
        "--model arrhenius-lognormal --prior sigma=0.3..1",
        {"model": "arrhenius-lognormal", "prior": {"sigma": (0.3, 1.0)}},
    ),
    (
        "fit",
        "motorettes",
        "--dist weibull --term celsius:celsius --prior flat",
        {"dist": "weibull", "terms": ["celsius:celsius"], "prior": "flat"},
    ),
    (
        "fit",
        "two_modes",
        "--dist weibull --modes mode --no-checks",
        {"dist": "weibull", "modes": "mode", "checks": False},
    ),
    ("fit", "lots", "--dist weibull --lot lot --no-checks", {"dist": "weibull", "lot": "lot", "checks": False}),
    (
        "degrade",
        "bond_strength",
        "--value strength --path sqrt --transform log --fails-at=-50%",
        {"value": "strength", "path": "sqrt", "transform": "log", "fails_at": "-50%"},
    ),
    (
        "degrade",
        "resistor_drift",
        "--unit unit --path linear --fails-at 103 --no-checks",
        {"unit": "unit", "path": "linear", "fails_at": 103.0, "checks": False},
    ),
]
FITTING = [
    ("--time-unit h", {"time_unit": "h"}),
    ("--resamples 60", {"resamples": 60}),
    ("--decimal .", {"decimal": "."}),
]
USES = [
    ("--use celsius=100", {"use": {"celsius": 100}}),
    ("--use celsius=90 --use celsius=110.5", {"use": {"celsius": [90.0, 110.5]}}),
    ("--use-profile cycle.csv", {"use_profile": "cycle.csv"}),
]
QUESTIONS = [
    ("--quantile 0.01 --quantile 0.5", {"quantile": [0.01, 0.5]}),
    ("--time 20000", {"time": 2e4}),
    ("--rate 1000", {"rate": [1000]}),
    ("--versus celsius=120", {"versus": {"celsius": 120}}),
    ("--solve celsius --life 30000", {"solve": "celsius", "life": 30_000}),
    ("--level 0.9", {"level": 0.9}),
    ("--bound lower", {"bound": "lower"}),
]
METHODS = [("--method wald", {"methods": "wald"}), ("--method wald --method profile", {"methods": ("wald", "profile")})]


def joined(pieces):
    return " ".join(flags for flags, _ in pieces), {key: value for _, keys in pieces for key, value in keys.items()}


def some_of(pieces, most):
    return st.lists(st.sampled_from(pieces), max_size=most, unique_by=str)


@pytest.fixture
def folder(cli, tmp_path):
    shutil.copytree(EXAMPLES / "data", tmp_path, dirs_exist_ok=True)
    (tmp_path / "cycle.csv").write_text("duration,celsius\n16,80\n8,115\n")
    return tmp_path


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model[2])
@settings(max_examples=3)
@given(some_of(FITTING, 2), st.sampled_from(USES), some_of(QUESTIONS, 3), st.sampled_from(METHODS), st.integers(0, 99))
def test_the_command_the_call_and_the_saved_job_give_the_same_json(
    cli, folder, model, fitting, use, questions, method, seed
):
    command, data, *stated = model
    (fit_flags, fit_keys), (ask_flags, ask_keys) = joined([stated, OVENS, *fitting]), joined([use, *questions, method])
    flags = f"{fit_flags} {ask_flags} --seed {seed} --json - --save-job job.toml"
    by_command = cli(command, f"{data}.csv", *shlex.split(flags))
    prediction = getattr(ba, command)(folder / f"{data}.csv", **fit_keys, seed=seed).predict(**ask_keys)
    assert by_command.code == 0 and by_command.json["estimates"]
    assert prediction.to_dict() == by_command.json
    assert cli("run", "job.toml").json == by_command.json
    prediction.save_job("from_python.toml")
    assert ba.run("from_python.toml").to_dict() == by_command.json


def test_a_comparison_is_a_job_too(cli, folder):
    flags = "--dist weibull,lognormal --stress celsius:arrhenius,eyring --use celsius=130 --draws 100 --json -"
    first = cli("compare", "motorettes.csv", *flags.split(), "--save-job", "job.toml")
    assert len(first.json["models"]) == 4 and cli("run", "job.toml").json == first.json


def test_the_report_repeats_its_own_analysis(cli, folder):
    sheet = pd.read_csv("motorettes.csv")
    sheet.columns = [f"c{number}" if name != "celsius" else name for number, name in enumerate(sheet.columns)]
    roles = dict(zip(pd.read_csv("motorettes.csv").columns, sheet.columns, strict=True))
    sheet[roles["status"]] = (sheet[roles["status"]] != "failed") * 1
    sheet.to_csv("coded.csv", index=False, sep=";", decimal=",")
    columns = {role: name for role, name in roles.items() if role != "celsius"}
    fit = ba.fit("coded.csv", "lognormal", OVENS[1]["stress"], columns=columns, failed=0, decimal=",")
    prediction = fit.predict(USE, methods="wald")
    prediction.report("report.html")
    facts = dict(
        re.findall(r"<p[^>]*>(Command|Python|SHA-256 of coded.csv): (.*?)</p>", (folder / "report.html").read_text())
    )
    command, script, digest = (html.unescape(facts[name]) for name in ("Command", "Python", "SHA-256 of coded.csv"))
    assert fit.loglik == pytest.approx(-148.5373, abs=1e-4)
    assert cli(*shlex.split(command)[1:], "--json", "-").json == eval(script).to_dict() == prediction.to_dict()
    assert digest == hashlib.sha256((folder / "coded.csv").read_bytes()).hexdigest()


@pytest.mark.parametrize(
    ("code", "data", "flags", "keywords", "celsius"),
    [
        ("model_check", "motorettes", "", {}, 130),
        ("life_turns", "motorettes", "--term celsius:celsius", {"terms": "celsius:celsius"}, 400),
        ("few_failures", "two_modes", "--modes mode", {"modes": "mode"}, 60),
    ],
)
def test_every_door_gives_the_same_warnings(cli, folder, code, data, flags, keywords, celsius):
    if code == "few_failures":
        rows = pd.read_csv("two_modes.csv")
        rows.drop(rows.index[rows["mode"] == "bond"][3:]).to_csv("two_modes.csv", index=False)
    flags = f"--dist lognormal {OVENS[0]} {flags} --use celsius={celsius}"
    flags += " --method profile --method posterior --seed 1 --json -"
    expected = [warning["code"] for warning in cli("fit", f"{data}.csv", *flags.split()).json["warnings"]]
    use, asked = {"celsius": celsius}, {"methods": ["profile", "posterior"]}
    first, second = (ba.fit(f"{data}.csv", "lognormal", OVENS[1]["stress"], seed=1, **keywords) for _ in range(2))
    first.quantile(0.1, use, **asked)
    assert code in expected and codes(second.predict(use, **asked)) == expected
    assert sorted(codes(first)) == sorted(codes(second)) == sorted(expected)


def test_an_answer_does_not_depend_on_what_was_asked_before():
    used, fresh = (motorettes(dist="weibull", resamples=100, draws=30) for _ in range(2))
    used.mean({"celsius": 20}, methods=["percentile", "posterior"])
    assert "low_ess" in codes(used)
    assert used.predict(USE, methods="wald").to_dict() == fresh.predict(USE, methods="wald").to_dict()


def test_methods_and_families_may_be_listed_with_commas_and_spaces(cli):
    command = ["fit", MOTORETTES, "--dist", "weibull, lognormal", "--method", "wald, profile", "--json", "-"]
    result = json.loads(cli(*command).out)
    assert {row["method"] for row in result["estimates"]} == {"wald", "profile"}
    assert len(result["candidates"]) == 2


def test_asking_twice_computes_once(monkeypatch):
    calls, wald = [], methods.METHODS["wald"]
    monkeypatch.setitem(
        methods.METHODS, "wald", lambda *arguments: calls.append(arguments[1].label) or wald(*arguments)
    )
    fit = motorettes()
    for _ in range(2):
        fit.quantile(0.1, USE, methods="wald")
        fit.predict(USE, quantile=[0.1, 0.5], methods="wald").to_dict()
    assert calls.count("B10") == calls.count("B50") == calls.count("sigma") == 1


def test_the_checks_can_be_turned_off_and_still_be_asked_for():
    fit = motorettes(checks=False)
    assert fit.predict(USE, methods="wald").warnings == []
    assert fit.checks()["passed"].eq(False).any()


@pytest.mark.parametrize(
    ("message", "spelled"),
    [
        ("give --lot COLUMN, or --all-failed.", "give lot=COLUMN, or all_failed=True."),
        ('fit with --stress "wafer size:factor"', 'fit with stress={"wafer size": "factor"}'),
        ("as in --solve celsius --life 20000", 'as in solve="celsius" life=20000'),
        ("give --prior lot_sd=LO..HI.", 'give prior={"lot_sd": (LO, HI)}.'),
        ("--fix celsius=0.8; or --column count= instead", 'fix={"celsius": 0.8}; or columns={"count": ""} instead'),
        ("raise --draws, or use --exposure hazard", 'raise `draws`, or use exposure="hazard"'),
        ("try bayesalt compare on the column --other", "try ba.compare on the column --other"),
    ],
)
def test_a_message_names_keywords_in_python(message, spelled):
    assert in_python(message) == spelled


def test_the_same_error_names_a_flag_or_a_keyword(cli, folder):
    assert (
        '--use gives no value for the stress "celsius"'
        in cli("fit", "motorettes.csv", "--dist", "weibull", *OVENS[0].split(), "--time", 1).err
    )
    with pytest.raises(ba.InputError, match='`use` gives no value for the stress "celsius"'):
        motorettes().reliability(1)
    assert "--" not in re.sub("---+", "", str(motorettes().predict(USE, methods="wald")).replace(" -- ", ""))


@pytest.mark.parametrize("command", ["fit", "degrade", "compare"])
def test_each_option_is_a_keyword_with_its_default_and_its_help(command):
    function = getattr(ba, command)
    keywords = inspect.signature(function).parameters
    topics = (Topic.SHEET, Topic.MODEL, Topic.SETTINGS)
    for option in (option for option in OPTIONS.values() if command in option.commands and option.topic in topics):
        assert keywords[option.name].default in (option.default, inspect.Parameter.empty)
        assert f"\n{option.name} : " in function.__doc__


def test_a_docstring_shows_how_a_named_value_is_written():
    described = " ".join(ba.fit.__doc__.split())
    assert "A known parameter. Write ``{NAME: VALUE}``." in described
    assert 'leaves them out. Write ``"COLUMN=VALUE"``.' in described
    described = " ".join(ba.degrade.__doc__.split())  # `fit` describes these two itself
    assert "or flat. Write ``{NAME: (LO, HI)}``." in described
    assert "common-factor. Give several if the relation is unknown, or auto. Write ``{COLUMN: RELATION" in described


def test_a_thread_has_the_cores_that_no_worker_of_ours_keeps_busy(monkeypatch):
    def in_another_thread():
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(cores.spare_cores).result()

    monkeypatch.setattr(cores, "allowed_cores", lambda: 4)
    monkeypatch.setattr(cores, "_workers", set())
    assert cores.as_worker(in_another_thread) == 3
    assert cores.as_worker(cores.spare_cores) == in_another_thread() == 4


def test_a_share_may_be_in_per_cent_or_parts_per_million_at_every_door(cli):
    stated = "--stress celsius:arrhenius --use celsius=130 --dist weibull --method wald --no-checks --time 9000"
    shares = "--quantile 0.7% --quantile 100ppm --level 99.9% --require-reliability 90%"
    run = cli("fit", MOTORETTES, *stated.split(), *shares.split(), "--json", "-", "--save-job", "job.toml", "--seed", 1)
    job = run.json["job"]
    assert (job["quantile"], job["level"], job["require_reliability"]) == ([0.007, 0.0001], 0.999, 0.9)
    Path("job.toml").write_text(Path("job.toml").read_text().replace("0.999", '"99.9 %"'))
    assert ba.run("job.toml").to_dict()["estimates"] == run.json["estimates"]
    fit = ba.fit(MOTORETTES, "weibull", {"celsius": "arrhenius"}, checks=False)
    assert fit.quantile("0.7%", USE, methods="wald", level="90%").equals(
        fit.quantile(0.007, USE, methods="wald", level=0.9)
    )
