"""``bayesalt fit``."""

from typing import Any

import click

import bayesalt
from bayesalt.cli import options
from bayesalt.cli.predict import answer, check_paths
from bayesalt.common.errors import InputError


def fit_and_answer(function: str, data: str, stress: tuple[str, ...], save: str | None, given: dict[str, Any]) -> int:
    """Call the package's ``fit`` or ``degrade``, put the questions to the result, and give the exit code."""
    check_paths(given, [data, given.get("profile"), given.get("model")], save)
    relations = options.stresses(stress)
    if several := [column for column, own in relations.items() if len(own) > 1]:
        raise InputError(f'--stress gives "{several[0]}" several relations; give one, or use bayesalt compare')
    arguments = {key: value for key, value in given.items() if key not in options.QUESTION_KEYS + options.OUTPUT_KEYS}
    fitted = getattr(bayesalt, function)(data, stress={name: own[0] for name, own in relations.items()}, **arguments)
    code = answer(fitted, given)
    if save:
        fitted.save(save)
    return code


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
@options.stress
@options.questions
@options.modelling
@click.option(
    "--scheme",
    metavar="NAME",
    help="complete, type1, type2, progressive1, progressive2, inspections, hybrid or conditional; by default inferred.",
)
@click.option("--optimizer", type=click.Choice(["newton", "em"]), default="newton", help="How the MLE is found.")
@options.reading
@options.fitting
def fit(data: str, stress: tuple[str, ...], save: str | None, **given: Any) -> int:
    """Fit a life model, and give life in use by every method.

    DATA is a text file, a workbook or a Parquet file; - is standard input.
    """
    return fit_and_answer("fit", data, stress, save, given)
