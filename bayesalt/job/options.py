"""Every option, declared once. The command line, the docstrings and job files are all made from `Job`."""

import dataclasses
import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from enum import Enum
from pathlib import Path
from typing import Any

from bayesalt.common import limits
from bayesalt.common.errors import InputError
from bayesalt.common.files import bundled
from bayesalt.job import values
from bayesalt.job.values import FILE, LABEL, NUMBER, SHARE, SWITCH, TEXT, WHOLE, Several, Table, Value

FIT, DEGRADE, COMPARE, PREDICT = OF_FITS = "fit", "degrade", "compare", "predict"
EQUIVALENT, SHELF_LIFE = "equivalent", "shelf-life"
COMMANDS = {
    FIT: "Life from failure times",
    DEGRADE: "Life from measured wear",
    COMPARE: "Compare models",
    PREDICT: "Ask a saved fit",
    EQUIVALENT: "Test time for a life in use",
    SHELF_LIFE: "Shelf life by ICH Q1E",
}
ALL = tuple(COMMANDS)
LIVES, WEAR, MODELS = (FIT, COMPARE), (DEGRADE, COMPARE), (FIT, DEGRADE, COMPARE)
FITS, ANSWERS = (FIT, DEGRADE), (FIT, DEGRADE, PREDICT)
SHEETS, READINGS, STATED = (*MODELS, SHELF_LIFE), (*WEAR, SHELF_LIFE), (*MODELS, EQUIVALENT)
TEXTS, TIMES = Several(TEXT), Several(LABEL)
CONDITIONS = values.Conditions(Several(LABEL), "COLUMN=VALUE, such as celsius=130")
# What the help of several commands says. Looking the names up would import NumPy, and slow --help.
FAMILY_NAMES = (
    "exponential, weibull, lognormal, loglogistic, gamma, ghl, moee, lomax, tgl, gengamma, frechet, birnbaum-saunders"
    " or inverse-gaussian"
)
PATH_NAMES = "linear, sqrt, power, saturating, sigmoid, log, kinetic, sqrt-linear or knee"
RELATION_NAMES = "arrhenius, eyring, q10, power, exponential, reciprocal, logit, geometric, factor or common-factor"
METHOD_NAMES = (
    "exact, wald, wald-linear, profile, percentile, bootstrap-t, symmetric-t, calibrated, laplace or posterior"
)
UNIT_COLUMNS, CHARTS = ("units-in-columns", "replicates-in-columns"), ("nevada", "nevada-new", "nevada-cumulative")
OF_UNIT_COLUMNS = (
    "For readings with a row for each time: each other column is one unit, or each cell is another specimen."
)
OF_CHARTS = (
    "For returns: nevada is a warranty chart, with a row for each shipment. Say nevada-cumulative if its cells are"
    " running totals, or nevada-new if they only look so."
)


class Topic(Enum):
    """What an option is about, as a heading."""

    SHEET = "How to read the sheet"
    MODEL = "The model"
    SETTINGS = "Settings"
    QUESTIONS = "The questions"
    METHODS = "How to answer"
    OUTPUTS = "Outputs"


@dataclass(frozen=True)
class Option:
    """One option. ``label`` names it on a page, ``form`` shows how its value is written, and ``commands`` take it."""

    topic: Topic
    label: str
    value: Value
    commands: tuple[str, ...]
    help: str
    form: str = ""
    default: Any = None
    choices: tuple[str, ...] = ()
    flag: str = ""
    name: str = ""

    def tidy(self, value: Any) -> Any:
        """Give a value as a job holds it. None stands for the default."""
        tidied = None if value is None or value is self.default else self.value.tidy(value)
        return self.default if tidied is None else tidied

    def field(self) -> Any:
        """Make it a field of `Job`."""
        return dataclasses.field(default=self.default, metadata={"option": self})


def _about(topic: Topic) -> Any:
    return lambda *arguments, **keywords: Option(topic, *arguments, **keywords).field()


_sheet, _model, _setting, _question, _method, _output = map(_about, Topic)


@dataclass(frozen=True, eq=False)
class Job:
    """What to read, the model, the settings, the questions and the outputs.

    ``sha256`` has the hash of each input file as it was read, and relative paths start from ``folder``.
    """

    command: str
    data: Any = None
    sha256: Mapping[str, str] = dataclasses.field(default_factory=dict)
    folder: Path = dataclasses.field(default_factory=Path.cwd)

    # fmt: off
    columns: Any = _sheet("Roles of columns", values.Roles(TEXT, "ROLE=NAME, such as time=Hours", False), SHEETS,
        "The column that plays a role, where that is not found unaided.", "ROLE=NAME", flag="--column")
    where: Any = _sheet("Rows to keep", values.Selection(TEXT), SHEETS,
        "Keep only these rows; != leaves them out.", "COLUMN=VALUE", ())
    sheet: Any = _sheet("Sheet of the workbook", TEXT, SHEETS, "The sheet of a workbook.", "NAME")
    decimal: Any = _sheet("Decimal mark", TEXT, SHEETS, "The decimal mark.", choices=(".", ","))
    failed: Any = _sheet("Status of a failure", LABEL, LIVES, "The status that marks a failure.", "VALUE")
    left: Any = _sheet("Status of an earlier failure", LABEL, LIVES,
        "The status that marks a failure before the row's time.", "VALUE")
    as_of: Any = _sheet("Still running on", LABEL, LIVES,
        "With service dates: the day on which the rest were still running.", "DATE")
    runout: Any = _sheet("Run-out", LABEL, LIVES,
        "A time of this much or more is a survivor's, as in fatigue tests.", "T")
    all_failed: bool = _sheet("Every row is a failure", SWITCH, LIVES,
        "Every row is a failure, whatever the sheet suggests.", "", False)
    value: Any = _sheet("Column of readings", TEXT, READINGS,
        'The column of the readings, if its header is not "value".', "COLUMN")
    unit: Any = _sheet("Column of units", TEXT, WEAR,
        "The column that says which unit was read, if each is read again.", "COLUMN")
    batch: Any = _sheet("Column of batches", TEXT, (SHELF_LIFE,), "The column that names the batches.", "COLUMN")
    layout: Any = _sheet("Layout", TEXT, MODELS, f"{OF_UNIT_COLUMNS} {OF_CHARTS}", choices=(*UNIT_COLUMNS, *CHARTS))
    period: Any = _sheet("Period of the warranty chart", LABEL, LIVES,
        "The time in service that one column of a warranty chart stands for, such as 1mo or 200h.", "T")
    field: Any = _sheet("Returns from the field", FILE, LIVES,
        "A second sheet, of units in service. Their life is field_factor times what the test implies.", "FILE")
    field_use: Any = _sheet("Stresses in the field", CONDITIONS, LIVES,
        "A stress that the field's sheet has no column for; by default as in use.", "COLUMN=VALUE")
    profile: Any = _sheet("Stress that varies", FILE, MODELS, "Stress that changes with time.", "FILE")
    repeat: bool = _sheet("The profile repeats", SWITCH, MODELS, "The profile is one cycle of many.", "", False)
    time_unit: Any = _sheet("Unit of time", TEXT, (*SHEETS, EQUIVALENT),
        "The unit of time to show, if the header names none.", "TEXT")

    dist: Any = _model("Life distribution", Several(TEXT, commas=True), LIVES,
        f"The family: {FAMILY_NAMES}. Give several if it is unknown, or auto, which is the default.",
        "NAME[,NAME]|auto")
    model: Any = _model("Named model", FILE, (FIT, EQUIVALENT),
        "In place of a family: a named model, or a model file.", "NAME|FILE")
    path: Any = _model("Path of wear", Several(TEXT, commas=True), WEAR,
        f"The form of the wear: {PATH_NAMES}. Give several if it is unknown, or auto for all, which is the default.",
        "NAME[,NAME]|auto")
    process: Any = _model("Wear that wanders", Several(TEXT, commas=True), WEAR,
        "With a column of units: each takes random steps about the path, by a Wiener process, or by a gamma process if"
        " it never goes back. The default, none, gives each unit a path of its own.", "wiener|gamma|none")
    fails_at: Any = _model("Failure limit", LABEL, WEAR,
        "The reading at which a unit has failed, or a share of the start such as 70%.", "LIMIT")
    lower_limit: Any = _model("Lower limit", NUMBER, (SHELF_LIFE,), "The lowest value that is acceptable.", "LIMIT")
    upper_limit: Any = _model("Upper limit", NUMBER, (SHELF_LIFE,), "The highest value that is acceptable.", "LIMIT")
    transform: Any = _model("Transform", Several(TEXT, commas=True), READINGS,
        "With log, the path describes the log of the readings.", "none|log")
    stress: Any = _model("Stresses", values.Relations(TEXTS, "COLUMN:RELATION"), STATED,
        f"A stress, with {RELATION_NAMES}. Give several if the relation is unknown, or auto.", "COLUMN:RELATION[:UNIT]")
    terms: Any = _model("Interactions", TEXTS, STATED,
        "Add the product of two stresses; A:A is a square.", "A:B", (), flag="--term")
    vary: Any = _model("Parameters that vary", Table(TEXTS, "NAME=COLUMN, such as shape=celsius", False), MODELS,
        "Let a parameter other than the scale follow a column.", "NAME=COLUMN[:RELATION]")
    threshold: bool = _model("Failure-free time", SWITCH, LIVES,
        "Nothing fails before some time, which stress shortens.", "", False)
    fatigue_limit: Any = _model("Stress with a fatigue limit", TEXT, LIVES,
        "Each unit has a limit on this stress, below which it never fails. The relation must be power.", "COLUMN")
    modes: Any = _model("Failure modes", values.Names(TEXT), LIVES,
        "Fit each failure mode: named in a column, or each in a column of 0s and 1s.", "COLUMN|A,B")
    susceptible: bool = _model("Only some can fail", SWITCH, LIVES, "Only a share of the units can fail.", "", False)
    mixture: bool = _model("Two populations", SWITCH, LIVES, "The units are of two populations.", "", False)
    exposure: Any = _model("Exposure", TEXT, LIVES, "How changing stress acts.", choices=("cumulative", "hazard"))
    lot: Any = _model("Column of lots", TEXT, MODELS,
        "Give each lot that this column names a random effect on the log scale.", "COLUMN")
    lot_varies: Any = _model("What lots differ in", Several(TEXT, commas=True), WEAR,
        "Lots of readings differ in their scale, which is the default, in their start, or in both.", "scale|start")
    prior: Any = _model("Priors",
        values.Prior(values.Range("a range, as [0.5, 0.9]"), "NAME=LO..HI, or else flat alone"), STATED,
        "A 95% range for a parameter, or for a life such as B10(celsius=130); or flat.", "flat|NAME=LO..HI")
    fix: Any = _model("Known values", Table(NUMBER, "NAME=VALUE, such as celsius=0.8"), STATED,
        "A known parameter.", "NAME=VALUE")

    scheme: Any = _setting("Censoring scheme", TEXT, (FIT,),
        "The censoring to resample under: complete, type1, type2, progressive1, progressive2, inspections, hybrid or"
        " conditional; by default it is inferred.", "NAME")
    optimizer: str = _setting("Optimizer", TEXT, (FIT,), "How the MLE is found.", "", "newton", ("newton", "em"))
    resamples: int = _setting("Resamples", WHOLE, (*FITS, SHELF_LIFE),
        "The number of bootstrap resamples.", "N", 2000)
    draws: int = _setting("Posterior draws", WHOLE, SHEETS, "The posterior draws in each of four chains.", "N", 1000)
    sampler: str = _setting("Sampler", TEXT, FITS,
        "What draws the posterior; pymc is slower.", "", "nutpie", ("nutpie", "pymc"))
    seed: Any = _setting("Seed", WHOLE, (*SHEETS, EQUIVALENT),
        "Makes every result repeatable; by default one is made and stated.", "N")
    checks: bool = _setting("Run the checks", SWITCH, MODELS,
        "Check the model, the outliers and the unused columns. Turn it off in loops.", "", True)

    use: Any = _question("Use condition", CONDITIONS, (*OF_FITS, EQUIVALENT),
        "A stress in use; give several values for a table.", "COLUMN=VALUE")
    use_profile: Any = _question("Mission profile", FILE, (*ANSWERS, EQUIVALENT),
        "One cycle of a duty cycle in use.", "FILE")
    test: Any = _question("Test condition", CONDITIONS, (EQUIVALENT,), "A stress on test.", "COLUMN=VALUE")
    quantile: Any = _question("Life at a share failed", Several(SHARE), OF_FITS,
        "The time by which this share fails; 0.1 or 10% is B10.", "P", ())
    time: Any = _question("Reliability at a time", TIMES, OF_FITS,
        "The reliability at this time, such as 20000 or 10y.", "T", ())
    mean: bool = _question("Mean life", SWITCH, ANSWERS, "The mean life, or the mean remaining life.", "", False)
    rate: Any = _question("Failure rate", TIMES, ANSWERS,
        "The mean failure rate up to this time, also in FIT.", "T", ())
    solve: Any = _question("Stress to solve for", TEXT, ANSWERS,
        "Find the value of this stress that gives the life wanted.", "COLUMN")
    life: Any = _question("Life wanted", TIMES, (*ANSWERS, EQUIVALENT),
        "The life in use for which a stress is to be found.", "T", ())
    test_time: Any = _question("Time on test", TIMES, (EQUIVALENT,),
        "Find the time in use that this time on test stands for.", "T", ())
    thermal_index: Any = _question("Thermal index", TIMES, ANSWERS,
        "The temperature at which the median life is this, and the rise that halves it.", "T", ())
    versus: Any = _question("Compare with", CONDITIONS, ANSWERS,
        "Life in use over life with this value.", "COLUMN=VALUE")
    forecast: Any = _question("Forecast", TIMES, ANSWERS,
        "The failures among the survivors in this further time.", "T", ())
    periods: int = _question("Periods of the forecast", WHOLE, ANSWERS,
        "Split the forecast into this many equal periods.", "N", 1)
    require_life: Any = _question("Life required", LABEL, ANSWERS,
        "Give a verdict on whether the life at the share failed is at least this.", "T")
    require_reliability: Any = _question("Reliability required", SHARE, ANSWERS,
        "Give a verdict on whether the reliability at the time is at least this.", "R")
    extend: Any = _question("Run the test longer", TIMES, (FIT, PREDICT),
        "What running the survivors this much longer would bring.", "T", ())
    survived: Any = _question("Age already reached", LABEL, ANSWERS,
        "Ask about units that have reached this age.", "AGE", 0.0)
    without_mode: Any = _question("Mode designed out", Several(LABEL), ANSWERS,
        "Answer as if this mode were designed out.", "NAME", ())

    methods: Any = _method("Methods", Several(TEXT, commas=True), (*OF_FITS, SHELF_LIFE),
        f"{METHOD_NAMES}; with several candidates, multimodel or averaged too. By default all that apply but"
        " wald-linear.", "NAME[,NAME]", flag="--method")
    level: float = _method("Confidence level", SHARE, ALL, "The level of the intervals.", "P", 0.95)
    bound: str = _method("Bounds", TEXT, OF_FITS,
        "Give an interval, or one bound.", "", "both", ("both", "lower", "upper"))
    check_coverage: bool = _method("Check the coverage", SWITCH, ANSWERS,
        "Simulate this test, and count each method's misses.", "", False)
    coverage_samples: int = _method("Tests to simulate", WHOLE, ANSWERS, "The tests to simulate for that.", "N", 500)
    coverage_truth: Any = _method("Candidate to simulate", TEXT, ANSWERS,
        "The candidate to simulate for that; by default the best.", "NAME")

    details: bool = _output("Details", SWITCH, ANSWERS,
        "Also print the data as read, the model, its parameters, the checks and the tested lots or units.", "", False)
    json: Any = _output("JSON", FILE, ALL, "Write the result as JSON; - is standard output.", "FILE|-")
    report: Any = _output("Report", FILE, ALL, "Write one self-contained HTML page.", "FILE")
    title: Any = _output("Title", TEXT, ALL, "The report's title.", "TEXT")
    author: Any = _output("Author", TEXT, ALL, "Who signs the report.", "NAME")
    notes: Any = _output("Notes", TEXT, ALL, "The author's own remarks, for the report.", "TEXT")
    figures: Any = _output("Figures", FILE, (*ANSWERS, SHELF_LIFE), "Save each figure in this folder.", "FOLDER")
    figure_format: str = _output("Format of figures", TEXT, (*ANSWERS, SHELF_LIFE),
        "The format of those files.", "", "png", ("png", "svg", "pdf"))
    save: Any = _output("Saved fit", FILE, MODELS, "Keep the fit with its questions, for bayesalt predict.", "FILE")
    save_job: Any = _output("Job file", FILE, ALL,
        "Write all these options as a job file, for bayesalt run.", "FILE")
    exit_verdict: bool = _output("Verdict as exit code", SWITCH, ANSWERS,
        "Exit with 0 if the requirement is shown, 4 if it is undecided, and 5 if it is refuted.", "", False)
    # fmt: on

    @classmethod
    def of(cls, command: str, data: Any, **options: Any) -> "Job":
        """Make a job from a door's arguments."""
        return _BLANK._with(command=command, data=FILE.tidy(data), sha256={}, folder=Path.cwd()).changed(**options)

    def _with(self, **values: Any) -> "Job":
        """Do what `replace` does, in a tenth of the time. With a hundred fields, a loop of small fits feels that."""
        job = object.__new__(Job)
        vars(job).update(vars(self), **values)
        return job

    def changed(self, **options: Any) -> "Job":
        """Give some options other values. None stands for the default."""
        return self._with(**{name: OPTIONS[name].tidy(value) for name, value in options.items()})

    def given(self, *topics: Topic) -> dict[str, Any]:
        """List the options that are not at their defaults: all, or those of some topics."""
        values = vars(self)
        moved = (OPTIONS[name] for name, default in _DEFAULTS if values[name] is not default)
        return {
            option.name: value
            for option in moved
            if not topics or option.topic in topics
            if not (isinstance(value := values[option.name], str | int | float | tuple) and value == option.default)
        }

    def without(self, *topics: Topic) -> "Job":
        """Put some topics' options back to their defaults."""
        return self.changed(**dict.fromkeys(self.given(*topics)))

    def unasked(self) -> "Job":
        """Keep only what decides the fit. That includes use, where it stands for the field's stresses."""
        job = self.changed(field_use=self.use) if self.field is not None and self.field_use is None else self
        return job.without(*ASKING, Topic.OUTPUTS)

    def seeded(self) -> "Job":
        """Check the seed, or make one that the output can state."""
        return self._with(seed=limits.fresh_seed(self.seed))

    @property
    def inputs(self) -> dict[str, Path]:
        """The files that it reads."""
        named = {name: getattr(self, name) for name in INPUTS}
        if (
            isinstance(self.model, str)
            and (bundled("models") / f"{self.model}.toml").is_file()
            and "/" not in self.model
        ):
            del named["model"]
        return {name: self.folder / path for name, path in named.items() if isinstance(path, str) and path != "-"}

    @property
    def needs_data(self) -> bool:
        """Whether its command reads a sheet or a saved fit."""
        return self.command != EQUIVALENT

    @property
    def source(self) -> str:
        """The name of the data's file, without its folder. Data in memory have none."""
        return name_of(self.data)

    def hashing(self, *names: str) -> "Job":
        """Note the hashes of some inputs as they are now."""
        hashes = {name: digest for name, digest in self.sha256.items() if name not in names}
        for name, path in self.inputs.items():
            if name in names and path.is_file():
                with suppress(OSError), path.open("rb") as file:  # its reader will say what is wrong
                    hashes[name] = hashlib.file_digest(file, "sha256").hexdigest()
        return self.with_hashes(hashes)

    def with_hashes(self, sha256: Mapping[str, str]) -> "Job":
        """Put other hashes in the place of its own."""
        return self._with(sha256=sha256)

    def refuse_unless_for(self, command: str, problem: str, *topics: Topic) -> None:
        """Refuse the options of some topics that a command does not take."""
        for option in (OPTIONS[name] for name in self.given(*topics)):
            if command not in option.commands:
                raise InputError(f"{option.flag} {problem}")


OPTIONS: dict[str, Option] = {
    entry.name: replace(option, name=entry.name, flag=option.flag or "--" + entry.name.replace("_", "-"))
    for entry in fields(Job)
    if (option := entry.metadata.get("option"))
}
_DEFAULTS = [(name, option.default) for name, option in OPTIONS.items()]
_BLANK = Job(FIT)
INPUTS = ("data", "profile", "model", "use_profile", "field")
# What most jobs state. A form shows these first, and the rest on request.
USUAL = ("value", "fails_at", "stress", "use", "quantile", "time", "batch", "lower_limit", "upper_limit")
USUAL_WITHOUT_DATA = ("stress", "fix", "prior", "use", "use_profile", "test", "life", "test_time")
ASKING = (Topic.QUESTIONS, Topic.METHODS)
TOPICS_AS_SHOWN = (Topic.MODEL, *ASKING, Topic.SHEET, Topic.SETTINGS, Topic.OUTPUTS)


def name_of(source: object) -> str:
    """Name a file without its folder; data in memory have no name."""
    return ("standard input" if source == "-" else Path(source).name) if isinstance(source, str | Path) else ""
