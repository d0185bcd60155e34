"""``bayesalt predict``, and the answering that it shares with ``fit``."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bayesalt.cli import options
from bayesalt.cli.console import deliver, progress_bar, show_warnings
from bayesalt.common.errors import Notice, Unavailable

if TYPE_CHECKING:
    from bayesalt.api.fit_result import Fit
    from bayesalt.api.prediction import Prediction


def check_paths(given: dict[str, Any], inputs: list[Any], save: str | None = None) -> None:
    """Refuse bad outputs before the long work."""
    from bayesalt.common import limits
    from bayesalt.common.files import check_outputs, writable_folder

    limits.whole_number("--coverage-samples", given["coverage_samples"], 2, limits.SAMPLES)
    check_outputs([given["report"], save], [*inputs, given["use_profile"]], streams=[given["json"]])
    if given["figures"]:
        writable_folder(given["figures"])


def _save_figures(prediction: "Prediction", folder: str, suffix: str) -> None:
    for number, (kind, chosen) in enumerate(prediction.figures(), 1):
        with suppress(Unavailable):
            prediction.plot(kind, path=Path(folder, f"{number:02}-{kind}.{suffix}"), **chosen)


def answer(fitted: "Fit", given: dict[str, Any]) -> int:
    """Put the command line's questions to a fit, write the outputs, and give the exit code."""
    asked: dict[str, Any] = {key: given[key] for key in options.QUESTION_KEYS} | {"methods": given["methods"] or None}
    with progress_bar("Intervals") as progress:
        prediction = fitted.predict(**asked, progress=progress)
        code = int(not prediction.answered)
    if given["check_coverage"]:
        try:
            with progress_bar("Coverage") as progress:
                prediction.check_coverage(given["coverage_samples"], progress=progress)
        except Unavailable:
            show_warnings([Notice("no_coverage", "Coverage is simulated at the MLE, and there is none.")])
    deliver(prediction, given["json"], given["report"])
    if given["figures"]:
        _save_figures(prediction, given["figures"], given["figure_format"])
    return code


@click.command()
@click.argument("file")
@options.questions
def predict(file: str, **given: Any) -> int:
    """Put new questions to a saved fit, with no new sampling."""
    check_paths(given, [file])
    from bayesalt.api.fit_and_load import load

    return answer(load(file), given)
