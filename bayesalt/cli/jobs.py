"""The commands that make a job, and ``run``, which reads one."""

import sys
from typing import TYPE_CHECKING, Any

import click

from bayesalt.cli.console import complain, progress_bar, show
from bayesalt.cli.options import CommandByTopic, stated, taking
from bayesalt.job.by_command import options_of
from bayesalt.job.options import ASKING, COMPARE, DEGRADE, EQUIVALENT, FIT, OPTIONS, PREDICT, SHELF_LIFE, Job, Topic

if TYPE_CHECKING:
    from bayesalt.api.job_result import JobResult

_HELP = {
    FIT: """Fit a life model, and give life in use by every method.

        DATA is a text file, a workbook or a Parquet file; - is standard input.""",
    DEGRADE: """Fit a path of wear to measurements, and give life in use by every method.

        DATA has a row for each reading, or a row for each unit with a column for each time, or the reverse.""",
    PREDICT: "Put questions to a saved fit, with no new sampling. With none, it asks those that were saved.",
    COMPARE: """Rank families or paths, and relations, each with its prediction in use.

        By default it tries the first nine families, or every path with and without the log transform.""",
    EQUIVALENT: "Give the time on test that stands for a life in use, or the reverse, from known coefficients.",
    SHELF_LIFE: """Give a shelf life by ICH Q1E, and beside it the answer for a new batch.

        DATA has a row for each result, with its time and its batch.""",
}


def _deliver(result: "JobResult", job: Job) -> int:
    from bayesalt.api.running import write_files

    show(result, job.json, details=job.details)
    write_files(result, job)
    for path in filter(None, [job.report, job.save_job]):
        complain(f"wrote {path}")
    return result._exit_code(job)


def _command(name: str) -> click.Command:
    @taking(*options_of(name).values())
    def command(data: str | None = None, **given: Any) -> int:
        from bayesalt.api.running import answered

        asked = stated(given)
        job = Job.of(name, data, **asked)
        in_brief = not (job.details or job.json or job.report or job.figures)
        return _deliver(answered(job, asked, progress_bar, is_watched=sys.stderr.isatty(), in_brief=in_brief), job)

    if Job(name).needs_data:
        command = click.argument("data", metavar="FILE" if name == PREDICT else "DATA")(command)
    return click.command(name, CommandByTopic, help=_HELP[name])(command)


@click.command("run", CommandByTopic)
@click.argument("file", metavar="JOB.toml")
@click.option("--data", metavar="FILE", help="Run the job on this sheet instead.")
@taking(*(option for option in OPTIONS.values() if option.topic in (*ASKING, Topic.OUTPUTS)))
def _run(file: str, data: str | None, **given: Any) -> int:
    """Repeat a job that --save-job wrote, and say how the answer has moved. An option replaces the job's."""
    from bayesalt.api.running import repeated

    return _deliver(*repeated(file, data, stated(given), progress_bar))


JOB_COMMANDS = [*map(_command, _HELP), _run]
