"""Carry out a job from its inputs to its outputs. The command line and job files both come this way."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayesalt.api.comparing import compared
from bayesalt.api.door import public, warn
from bayesalt.api.fit_and_load import fitted, load
from bayesalt.api.fit_result import Fit
from bayesalt.api.job_result import JobResult, last_results
from bayesalt.common import limits
from bayesalt.common.errors import Notice, Unavailable, unknown
from bayesalt.common.files import check_heading, check_outputs, writable_folder, write_text
from bayesalt.common.types import FilePath
from bayesalt.job.files import changed_inputs, read_job, require_savable
from bayesalt.job.options import ASKING, COMPARE, EQUIVALENT, OPTIONS, PREDICT, SHELF_LIFE, Job, Topic
from bayesalt.job.spelling import as_command
from bayesalt.job.values import FILE
from bayesalt.reporting.documents import as_json

# Takes a title, whose later lines are what is known so far, and opens what shows progress, if anything does.
Progress = Callable[[str], AbstractContextManager[Callable[[int, int], None] | None]]


def _check_outputs(job: Job, protected: Iterable[Path]) -> None:
    """Refuse bad outputs before the long work."""
    limits.whole_number("--coverage-samples", job.coverage_samples, 2, limits.SAMPLES)
    check_heading(job.report, job.title, job.author, job.notes)
    check_outputs([job.report, job.save, job.save_job], [*job.inputs.values(), *protected], streams=[job.json])
    if job.figures:
        writable_folder(job.figures)
    if job.save_job:
        require_savable(job)


def fit_for(job: Job, progress: Callable[[int, int], None] | None = None) -> Fit:
    """Make or open the fit to which a job puts its questions."""
    return load(job.data) if job.command == PREDICT else fitted(job.unasked(), progress)


def answered(
    job: Job,
    asked: Mapping[str, Any],
    progress: Progress,
    protected: Iterable[Path] = (),
    fitting: Callable[[Job, Callable[[int, int], None] | None], Fit] = fit_for,
    is_watched: bool = False,
    in_brief: bool = False,
) -> JobResult:
    """Compute a job's result. ``asked`` holds the options that were stated, even if at their defaults.

    If it is shown only ``in_brief``, the intervals that only the details have are left until they are wanted.
    """
    _check_outputs(job, protected)
    if job.command == COMPARE:
        with progress("Models") as show:
            return compared(job, show)
    if job.command == EQUIVALENT:
        from bayesalt.api.equivalence import Equivalent

        return Equivalent(job)
    if job.command == SHELF_LIFE:
        from bayesalt.api.stability import ShelfLife

        with progress("Intervals") as show:
            return ShelfLife(job, show)
    with progress("Fits") as show:
        fit = fitting(job, show)
    options = {name: value for name, value in asked.items() if OPTIONS[name].topic in (*ASKING, Topic.OUTPUTS)}
    prediction = fit._predicted(options, None)
    with progress("Intervals" + (f"\n{prediction._first_look()}" if is_watched else "")) as show:
        prediction._work_out(show, in_brief)
    if job.check_coverage:
        try:
            with progress("Coverage") as show:
                prediction.check_coverage(job.coverage_samples, truth=job.coverage_truth, progress=show)
        except Unavailable:
            prediction._of_run = (Notice("no_coverage", "Coverage is simulated at the MLE, and there is none."),)
    return prediction


def repeated(path: FilePath, data: Any, changes: Mapping[str, Any], progress: Progress) -> tuple[JobResult, Job]:
    """Compute the result of a job file, perhaps on other data and with some changes. Give the job too."""
    saved = read_job(path, data)
    job = replace(saved, data=saved.data if data is None else FILE.tidy(data)).changed(**changes)
    job.refuse_unless_for(job.command, f"does not go with a job to {job.command}; leave it out")
    last = last_results(saved)
    result = answered(job, job.given() | dict(changes), progress, [Path(path), *saved.inputs.values()])
    result._of_run, result._last = (*changed_inputs(saved, result._job_to_save()), *result._of_run), last
    result._inputs += (Path(path).resolve(),)
    return result, job


def write_files(result: JobResult, job: Job) -> None:
    """Write the outputs of a job that are files."""
    if job.json not in (None, "-"):
        write_text(job.json, as_json(result.to_dict()))
    if job.report:
        result.report(
            job.report, command=as_command(result._job_to_save()), title=job.title, author=job.author, notes=job.notes
        )
    if job.figures:
        result._write_figures(Path(job.figures), job.figure_format)
    if job.save:
        result.save(job.save)
    if job.save_job:
        result.save_job(job.save_job)


@public
def run(job: FilePath, *, data: Any = None, **changes: Any) -> Any:
    """Repeat a job file, and write the outputs that it names.

    Parameters
    ----------
    job : path
        A file from ``--save-job`` or `Prediction.save_job`.
    data : path or DataFrame, optional
        Run the job on this sheet instead.
    **changes
        Other values for any of the job's keys.

    Returns
    -------
    Prediction, Comparison, Equivalent or ShelfLife
        Printing it shows how the answer moved, if the job's last results are still there.

    Examples
    --------
    >>> ba.fit("examples/data/fluid_progressive.csv", "weibull").predict(methods="profile").save_job("fluid.toml")
    >>> print(ba.run("fluid.toml", quantile=0.01))
    """
    for name in (name for name in changes if name not in OPTIONS):
        raise unknown("key of a job named", name, OPTIONS)
    result, done = repeated(job, data, changes, lambda title: nullcontext())
    warn(result._of_run)
    write_files(result, done)
    return result
