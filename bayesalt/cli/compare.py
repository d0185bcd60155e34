"""``bayesalt compare``."""

from typing import Any

import click

from bayesalt.cli import options
from bayesalt.cli.console import deliver, progress_bar


@click.command()
@click.argument("data")
@click.option(
    "--dist", multiple=True, metavar="NAME[,NAME]", help="The families to try; by default the first nine of fit."
)
@click.option(
    "--stress", multiple=True, metavar="COLUMN:RELATION[,RELATION][:UNIT]", help="A stress, with the relations to try."
)
@click.option("--fails-at", metavar="LIMIT", help="The data are readings, and a unit has failed at this value.")
@click.option("--path", multiple=True, metavar="NAME[,NAME]", help="With --fails-at: the paths to try; by default all.")
@click.option("--transform", multiple=True, metavar="none,log", help="The transforms to try; by default both.")
@options.measurements
@options.life
@options.modelling
@options.reading
@options.time_unit
@options.outputs
def compare(
    data: str, dist: tuple[str, ...], stress: tuple[str, ...], json: str | None, report: str | None, **given: Any
) -> int:
    """Rank families or paths, and relations, each with its prediction in use."""
    from bayesalt.api import comparing
    from bayesalt.common.files import check_outputs

    check_outputs([report], [data, given["profile"]], streams=[json])
    given |= {key: [name for names in given[key] for name in names.split(",")] for key in ("path", "transform")}
    with progress_bar("Models") as progress:
        result = comparing.compare(
            data,
            [name for names in dist for name in names.split(",")],
            options.stresses(stress),
            **given,
            progress=progress,
        )
    deliver(result, json, report)
    return int(result.table[["loglik", "elpd_loo"]].isna().all(axis=None))
