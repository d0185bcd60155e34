"""Time whole commands with their defaults, as users feel them."""

import io
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from app import app_rows
from tables import ROOT
from timing import Row, in_turns, middle_pair, process, under, within

MOTORETTES = ROOT / "examples/data/motorettes.csv"
MODEL, USE = {"dist": "lognormal", "stress": {"celsius": "arrhenius"}}, {"celsius": 130}
PROGRAM = [sys.executable, "-m", "bayesalt"]
RELEASE, UNIT = "ea06de9", "the released motorette command"
FLAGS = [
    "--dist",
    "lognormal",
    "--stress",
    "celsius:arrhenius",
    "--use",
    "celsius=130",
    "--quantile",
    "0.1",
    "--time",
    "20000",
    "--seed",
    "1",
]
_OVEN = "--stress celsius:arrhenius --quantile 0.1 --use celsius="
EXAMPLES = {
    "Nine candidates, 64 units": (
        "fit",
        "glass_capacitors",
        f"{_OVEN}150 --stress volts:auto --use volts=100",
        2,
    ),
    "Humidity and suppliers": (
        "fit",
        "humidity",
        f"--dist weibull {_OVEN}40 --stress rh:power --stress supplier:factor --use rh=60 --use supplier=B",
        3,
    ),
    "Destructive degradation, 90 readings": (
        "degrade",
        "bond_strength",
        f"--value strength --transform log --path sqrt --fails-at 50% {_OVEN}45",
        3,
    ),
    "Repeated degradation, 18 units read 7 times": (
        "degrade",
        "resistor_drift",
        f"--unit unit --path power --fails-at 103 {_OVEN}85",
        3,
    ),
    "A battery, 12 cells read 8 times": (
        "degrade",
        "battery",
        f"--value capacity --unit cell --path sqrt-linear --fix start=100 --fails-at 80 {_OVEN}25",
        3,
    ),
    "A gamma process, 15 units read 7 times": (
        "degrade",
        "laser_current",
        f"--value rise --unit laser --path linear --process gamma --fails-at 10 {_OVEN}40",
        3,
    ),
    "A fatigue limit, 125 specimens": (
        "fit",
        "fatigue",
        "--dist lognormal --stress mpa:power --fatigue-limit mpa --use mpa=225 --quantile 0.1",
        5,
    ),
    "A shelf life by ICH Q1E": (
        "shelf-life",
        "stability",
        "--value assay --batch batch --lower-limit 95 --method q1e",
        0.333,
    ),
    "Whether a test should go on": (
        "fit",
        "running_test",
        f"--dist weibull --prior Ea=0.6..0.9 --prior shape=1.5..3 {_OVEN}55 --require-life 6y --extend 1500",
        3,
    ),
}
# Enough of a run to compile all that the whole one needs.
_QUICKLY = dict.fromkeys(["fit", "degrade"], ("--resamples", 99, "--draws", 200))
PAPERS = {"ghl-geometric": "level=0", "moee-geometric": "level=0", "lomax-step": "step=0", "tgl-power": "stress=0.75"}


def _commands(folder: Path, large: Path) -> Iterator[tuple[str, list[object], float]]:
    """Give each job, its arguments, and how many times the motorette command it may take."""
    uses = [word for celsius in range(85, 130, 5) for word in ("--use", f"celsius={celsius}")]
    yield "The same at ten uses, warm", ["fit", MOTORETTES, *FLAGS, *uses], 3
    weibull, data = ["--dist", "weibull", *FLAGS[2:]], ROOT / "examples/data"
    yield "Two modes, 108 units", ["fit", data / "two_modes.csv", "--modes", "mode", *weibull], 1.5
    yield "Nine lots, 108 units", ["fit", data / "lots.csv", "--lot", "lot", *weibull], 2
    yield "The motorette command with `--details`", ["fit", MOTORETTES, *FLAGS, "--details"], 1
    yield "Two modes with `--details`", ["fit", data / "two_modes.csv", "--modes", "mode", *weibull, "--details"], 3
    yield "Nine lots with `--details`", ["fit", data / "lots.csv", "--lot", "lot", *weibull, "--details"], 3
    yield "100,000 rows", ["fit", large, *FLAGS], 2
    law = "--stress celsius:arrhenius --fix Ea=0.7 --use celsius=55 --test celsius=125 --life 10y"
    yield "An equivalent test time", ["equivalent", *law.split()], 0.333
    (day := folder / "day.csv").write_text("duration,celsius\n8,130\n16,100\n")
    yield "A 24-hour duty cycle", ["fit", MOTORETTES, *FLAGS[:4], "--use-profile", day, *FLAGS[6:]], 3
    for job, (command, name, flags, target) in EXAMPLES.items():
        yield job, [command, data / f"{name}.csv", *flags.split(), "--seed", 1], target
    for model, use in PAPERS.items():
        test, lives = ROOT / "examples/tests" / f"{model.replace('-', '_')}.toml", folder / "lives.csv"
        subprocess.run([*PROGRAM, "simulate", test, "--out", lives], check=True, capture_output=True)
        profile = ["--profile", folder / "lives_profile.csv"] * (model == "lomax-step")
        asked = ["--use", use, "--quantile", 0.1, "--time", 2, "--seed", 1]
        yield f"`fit --model {model}`", ["fit", lives, "--model", model, *profile, *asked], 3


def _released(folder: Path) -> list[object]:
    """Unpack the release whose motorette command is the unit, and give that command. It uses our dependencies."""
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "release", filter="data")
    script = f"import sys; sys.path.insert(0, {str(folder / 'release')!r}); from bayesalt.cli.main import main; main()"
    return [sys.executable, "-c", script, "fit", MOTORETTES, *FLAGS]


def whole_commands(folder: Path, large: Path) -> Iterator[Row]:
    main, released = [*PROGRAM, "fit", MOTORETTES, *FLAGS], _released(folder)
    yield under("`bayesalt --help`", process(*PROGRAM, "--help"), 0.5, "s")
    ours, unit = (partial(process, *command, repeats=1, warm_up=False) for command in (main, released))
    ours(), unit()  # fill the caches
    warm, yardstick = in_turns(ours, unit)
    yield within("The motorette command, disk cache warm", warm, UNIT, yardstick, 0.6)
    wald, beside = in_turns(partial(ours, "--method", "wald"), unit)
    yield within("The same with `--method wald`", wald, UNIT, beside, 0.25)
    first, its_first = in_turns(partial(ours, cold=True), partial(unit, cold=True))
    yield within("The same, cache empty", first, "the same, cache empty", its_first, 0.7)
    for number, (job, command, target) in enumerate(_commands(folder, large), 1):
        process(*PROGRAM, *command, *_QUICKLY.get(command[0], []), repeats=1, warm_up=False)
        taken = process(*PROGRAM, *command, repeats=1, warm_up=False)
        yardstick = yardstick if number % 4 else unit()  # a shared machine's speed drifts within minutes
        yield within(job, taken, UNIT, yardstick, target)
    yield from app_rows(large, unit)
    report = folder / "report.html"
    # Both parts are timed within one fresh process, as the difference of two processes is mostly noise.
    script = (
        "import sys, time; start = time.perf_counter(); import bayesalt as ba; "
        f"result = ba.fit(sys.argv[1], **{MODEL}, seed=1).predict({USE}, quantile=0.1, time=20000); result.to_dict(); "
        "middle = time.perf_counter(); result.report(sys.argv[2]); print(middle - start, time.perf_counter() - middle)"
    )
    subprocess.check_output([sys.executable, "-c", script, MOTORETTES, report])  # compiles what only a report needs
    for job, source in (("What a report adds", MOTORETTES), ("The same for 100,000 rows", large)):
        printed = [subprocess.check_output([sys.executable, "-c", script, source, report]) for _ in range(3)]
        added, fitted = middle_pair([(float(added), float(fitted)) for fitted, added in map(bytes.split, printed)])
        yield within(job, added, "the fit", fitted, 1)
        yield under("That report's size", report.stat().st_size / 1e6, 3, "MB")
