import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import bayesalt as ba
from bayesalt.common.files import csv_text, whole_file

from oracles import COMMAND, EXAMPLES, MOTORETTES

PROGRAM = [sys.executable, "-m", "bayesalt"]


def test_the_main_job_prints_the_data_the_methods_and_the_answer(cli):
    asked = ["--quantile", 0.1, "--time", 20000, "--resamples", 300, "--time-unit", "h"]
    run = cli(*COMMAND, *asked, "--details", "--json", "out.json")
    assert (run.code, set(re.findall(r"warning \((\w+)", run.err))) == (0, {"model_check"})
    for text in (
        "all         40        17         23",
        "Type I",
        "Ea, eV",
        "11,781 to 40,852",
        "* calibrated",
        "R-hat",
        "At 130 °C, 10% of units fail by 21,938 h",
    ):
        assert text in run.out
    result = json.loads(Path("out.json").read_text(), parse_constant=pytest.fail)
    row = next(row for row in result["estimates"] if (row["quantity"], row["method"]) == ("quantile", "wald"))
    assert (result["format"], row["p"], row["use"]) == (1, 0.1, {"celsius": 130})
    assert [row[key] for key in ("estimate", "se", "lower", "upper")] == pytest.approx(
        [21937.7, 6959.2, 11780.6, 40851.9], abs=0.1
    )
    assert {row["quantity"] for row in result["estimates"]} == {"parameter", "acceleration", "quantile", "reliability"}


def test_the_same_seed_gives_the_same_json_in_another_process(cli):
    arguments = [*COMMAND, "--seed", "5", "--resamples", "200", "--mean", "--json", "-"]
    assert (
        subprocess.run([*PROGRAM, *arguments], capture_output=True, text=True, check=True).stdout == cli(*arguments).out
    )


def test_exit_1_still_writes_the_json(cli):
    Path("none.csv").write_text("time,status,count\n100,censored,10\n")
    run = cli("fit", "none.csv", "--dist", "weibull", "--method", "wald", "--check-coverage", "--json", "-")
    assert (run.code, run.json["loglik"], run.json["warnings"][0]["code"]) == (1, None, "no_mle")
    assert {row["estimate"] for row in run.json["estimates"]} == {None}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--quantile 10", "write 0.1"),
        ("--level 95", "write 0.95"),
        ("--level ninety%", "0.1, 10% or 100ppm"),
        ("--time -1", "above 0"),
        ("--time nan", "above 0"),
        ("--method walt", 'Did you mean "wald"'),
        ("--use volts=2", "no stress"),
        ("--fix celsius=hot", "not a number"),
        ("--prior celsius=1", "LO..HI"),
        ("--prior flat --prior sigma=1..2", "flat alone"),
        ("--draws 10000000", "100,000"),
        ("--resamples 0", "from 20"),
        ("--seed -1", "seed"),
        ("--model peck", "not both"),
        ("--stress count", "COLUMN:RELATION"),
        ("--scheme odd", "no scheme"),
        ("--json missing/out.json", "cannot write"),
        ("--report .", "folder"),
        ("--json a --report a", "another output"),
        ("--report -", "standard output"),
        ("--profile missing.csv", "cannot read"),
        ("--colour red", "No such option"),
    ],
)
def test_bad_arguments_get_exit_2_and_the_cure(cli, arguments, words):
    run = cli(*COMMAND, *arguments.split())
    assert (run.code, run.out) == (2, "")
    assert words in run.err


@pytest.mark.parametrize("flag", ["--json", "--report", "--save"])
def test_no_output_replaces_the_input(cli, flag):
    shutil.copy(MOTORETTES, "data.csv")
    Path("link.csv").symlink_to("data.csv")
    assert cli("fit", "data.csv", *COMMAND[2:], flag, "link.csv").code == 2
    assert Path("data.csv").read_bytes() == MOTORETTES.read_bytes()


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "out").write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_csv_text_cannot_become_a_formula():
    assert csv_text(pd.DataFrame({"=a": ["=1+1", "@x", "ok"], "b": [-1, 2, 3]})) == "'=a,b\n'=1+1,-1\n'@x,2\nok,3\n"


def test_save_then_predict_with_figures(cli):
    first = cli(*COMMAND, "--method", "posterior", "--save", "fit.nc", "--json", "-")
    again = cli(
        "predict",
        "fit.nc",
        "--use",
        "celsius=130",
        "--method",
        "posterior",
        "--json",
        "-",
        "--figures",
        "figures",
        "--figure-format",
        "svg",
    )
    assert again.json["estimates"][-1]["lower"] == pytest.approx(first.json["estimates"][-1]["lower"])
    assert Path("figures/01-probability.svg").exists()


def test_simulate_writes_what_fit_reads(cli):
    assert cli("simulate", EXAMPLES / "tests/lomax_step.toml", "--out", "lives.csv").code == 0
    run = cli(
        "fit", "lives.csv", "--model", "lomax-step", "--profile", "lives_profile.csv", "--method", "wald", "--json", "-"
    )
    assert (run.code, run.json["scheme"], run.json["data"]["groups"][0]["units"]) == (0, "inspections", 400)


def test_plan_study_and_compare(cli):
    assert cli("plan", EXAMPLES / "plans/adhesive_bond.toml", "--json", "-", "--figure", "plan.png").json["units"] == [
        212,
        88,
    ]
    assert cli("study", EXAMPLES / "studies/small.toml", "--samples", 3, "--workers", 1, "--csv", "study.csv").code == 0
    assert (len(pd.read_csv("study.csv")), sorted(path.name for path in Path().iterdir())) == (
        8,
        ["plan.png", "study.csv"],
    )
    result = cli("compare", MOTORETTES, "--stress", "celsius:arrhenius", "--use", "celsius=130", "--json", "-").json
    assert len(result["models"]) == 9
    assert all(model["estimates"][1]["estimate"] > 0 for model in result["models"])


@pytest.mark.parametrize("name", ["motorettes", "glass_capacitors", "fluid_progressive", "light_bulbs"])
def test_each_example_prints_a_command_that_runs(cli, name):
    assert cli(*cli("example", name).out.split()[1:], "--method", "wald").code == 0
    Path(f"{name}.csv").write_text("mine")
    assert (cli("example", name).code, Path(f"{name}.csv").read_text()) == (2, "mine")


def test_models_are_listed(cli):
    assert len(cli("models").out.splitlines()) == 10
    assert 'dist = "tgl"' in cli("models", "tgl-power").out


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from bayesalt.cli.main import run; run(['fit', '--help']); sys.exit('pandas' in sys.modules or"
        " 'scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_standard_input_and_an_ascii_console():
    run = subprocess.run(
        [*PROGRAM, "fit", "-", *COMMAND[2:], "--method", "wald"],
        input=MOTORETTES.read_bytes(),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert (run.returncode, run.stderr[:21]) == (0, b"warning (model_check)")
    assert b"At 130 degC, 10% of units fail by 21,938" in run.stdout


def test_ctrl_c_exits_cleanly(tmp_path):
    os.mkfifo(pipe := tmp_path / "data.csv")
    command = [*PROGRAM, "fit", pipe, *COMMAND[2:], "--resamples", "1000000", "--json", tmp_path / "out.json"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        pipe.write_bytes(MOTORETTES.read_bytes())  # this returns only once the program is reading
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(3)
        process.send_signal(signal.SIGINT)
        assert (process.communicate()[1].strip(), process.returncode) == ("interrupted", 130)
    assert list(tmp_path.iterdir()) == [pipe]


def test_excel_is_told_that_a_csv_is_in_utf_8(cli):
    spec = 'dist = "weibull"\nstress = {"NAME" = "exponential"}\n[truth]\nintercept = 6\n"NAME" = 0.01\nshape = 2\n'
    spec += '[test]\nunits = 6\nlevels = {"NAME" = [10, 20]}\n'
    for name, start in (("gap (µm)", b"\xef\xbb\xbf"), ("gap", b"time")):
        Path("test.toml").write_text(spec.replace("NAME", name), "utf-8")
        assert cli("simulate", "test.toml", "--out", "lives.csv").code == 0
        assert Path("lives.csv").read_bytes().startswith(start)
        assert ba.fit("lives.csv", "weibull", {name: "exponential"}).columns[name] == "stress"
    assert cli("simulate", "test.toml").out.startswith("time")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("out", ["-", "/dev/full"])
def test_a_full_disk_is_no_defect_of_ours(out):
    with Path("/dev/full").open("w") as full:
        command = [*PROGRAM, "simulate", EXAMPLES / "tests/lots.toml", "--out", out]
        run = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert run.returncode == 2 and "cannot write" in run.stderr and "No space left" in run.stderr
