"""The reports of comparisons, plans and studies."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from bayesalt.analysis.comparison import Compared
from bayesalt.common.errors import Notice
from bayesalt.planning.planner import Planned
from bayesalt.reporting.blocks import Section, percent
from bayesalt.reporting.other_summaries import comparison_summary, plan_summary, study_summary
from bayesalt.reporting.page import data_hash, page, picture, repeat_section, titled


def comparison_report(compared: Compared, source: str, command: str) -> str:
    """Give the page of a comparison."""
    from bayesalt.reporting.figures.others import predictions

    def draw(index: int, figure: Any) -> None:
        predictions(compared, figure.add_subplot(), index)

    reading, size = (
        "Posterior medians and intervals, with the best AICc on top.",
        (8, 1.2 + 0.3 * len(compared.candidates)),
    )
    figures = [picture("Predictions", reading, partial(draw, index), size) for index in range(len(compared.asked[:4]))]
    repeat = repeat_section(
        {"Command": command, "Seed": str(compared.seed), "Data as read": data_hash(compared.dataset)}
    )
    return page(
        titled("Comparison of models", source),
        [*comparison_summary(compared, source), Section("figures", "Figures", figures), repeat],
        compared.notices,
    )


def plan_report(planned: Planned, source: str, command: str) -> str:
    """Give the page of a plan."""
    from bayesalt.reporting.figures.others import criterion

    reading = "A flat curve, or bars near 1, mean that the plan forgives a change."
    figure = picture("The criterion", reading, lambda own: criterion(planned, own.add_subplot()))
    repeat = repeat_section({"Command": command, "Seed": str(planned.results["seed"])})
    return page(
        titled("Test plan", source),
        [*plan_summary(planned), Section("figures", "Figures", [figure]), repeat],
        planned.notices,
    )


def study_report(
    table: pd.DataFrame, level: float, notices: Sequence[Notice], source: str, facts: dict[str, str]
) -> str:
    """Give the page of a study."""
    from bayesalt.reporting.figures.others import misses

    worst = table.groupby("method", sort=False)[["lower_miss", "upper_miss"]].max().max(axis=1)
    line = (
        "At their worst, the methods' bounds miss this often: "
        + ", ".join(f"{method} {percent(share)}" for method, share in worst.items())
        + "."
    )
    figure = picture(
        "Misses",
        "One point for each case and quantity. A method that keeps its promise lies on the line.",
        lambda own: misses(table, own.add_subplot(), level),
    )
    return page(
        titled("Study", source),
        [Section("answer", "Answer", [line, figure]), *study_summary(table, level), repeat_section(facts)],
        notices,
    )
