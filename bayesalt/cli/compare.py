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
@options.life
@options.modelling
@options.reading
@options.outputs
def compare(
    data: str, dist: tuple[str, ...], stress: tuple[str, ...], json: str | None, report: str | None, **given: Any
) -> int:
    """Rank families and relations, each with its prediction in use."""
    from bayesalt.api import comparing
    from bayesalt.common.files import check_outputs

    check_outputs([report], [data, given["profile"]], streams=[json])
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
