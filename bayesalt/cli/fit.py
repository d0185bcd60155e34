"""``bayesalt fit``."""

from typing import Any

import click

from bayesalt.cli import options
from bayesalt.cli.predict import answer, check_paths
from bayesalt.common.errors import InputError


@click.command()
@click.argument("data")
@click.option(
    "--dist",
    metavar="NAME",
    help=(
        "exponential, weibull, lognormal, loglogistic, gamma, ghl, moee, lomax, tgl, gengamma, frechet,"
        " birnbaum-saunders or inverse-gaussian."
    ),
)
@click.option("--model", metavar="NAME|FILE", help="A named model (see bayesalt models), or a model file.")
@click.option(
    "--stress",
    multiple=True,
    metavar="COLUMN:RELATION[:UNIT]",
    help="A stress, with arrhenius, eyring, power, exponential, reciprocal, logit, geometric, factor or common-factor.",
)
@options.questions
@options.modelling
@click.option(
    "--scheme",
    metavar="NAME",
    help="complete, type1, type2, progressive1, progressive2, inspections, hybrid or conditional; by default inferred.",
)
@click.option("--resamples", type=int, default=2000, show_default=True, help="Bootstrap resamples.")
@click.option("--optimizer", type=click.Choice(["newton", "em"]), default="newton", help="How the MLE is found.")
@click.option("--sampler", type=click.Choice(["nutpie", "pymc"]), default="nutpie", help="What draws the posterior.")
@options.reading
@click.option("--time-unit", metavar="TEXT", help="The unit of time to show, if the header names none.")
@click.option("--save", metavar="FILE", help="Keep the fit, for bayesalt predict.")
def fit(data: str, stress: tuple[str, ...], save: str | None, **given: Any) -> int:
    """Fit a life model, and give life in use by every method.

    DATA is a text file, a workbook or a Parquet file; - is standard input.
    """
    check_paths(given, [data, given["profile"], given["model"]], save)
    from bayesalt.api import fit_and_load

    relations = options.stresses(stress)
    if several := [column for column, own in relations.items() if len(own) > 1]:
        raise InputError(f'--stress gives "{several[0]}" several relations; give one, or use bayesalt compare')
    arguments = {key: value for key, value in given.items() if key not in options.QUESTION_KEYS + options.OUTPUT_KEYS}
    fitted = fit_and_load.fit(data, stress={column: own[0] for column, own in relations.items()}, **arguments)
    code = answer(fitted, given)
    if save:
        fitted.save(save)
    return code
