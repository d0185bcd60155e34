"""A study in words, tables and a page."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from bayesalt.common.errors import Notice
from bayesalt.common.numerals import number, percent
from bayesalt.reporting.blocks import Section, Table
from bayesalt.reporting.page import Page, picture, repeat_section, titled


def study_summary(table: pd.DataFrame, level: float, estimation: bool = True) -> list[Section]:
    """Give a table for each case. Without ``estimation`` only the intervals are judged."""

    def share(row: Any, key: str) -> str:
        return f"{100 * row[key]:.1f} ± {100 * row[f'{key}_se']:.1f}" if math.isfinite(row[f"{key}_se"]) else "-"

    sections = []
    for index, (case, part) in enumerate(table.groupby("case", sort=False), 1):
        records = part.to_dict("records")
        keys = ("truth", "median", "bias", "rab", "mse", "width") if estimation else ()
        rows = [
            [
                row["quantity"],
                row["method"],
                *(number(row[key], 3) for key in keys),
                share(row, "lower_miss"),
                share(row, "upper_miss"),
                f"{row['answered']:,}",
            ]
            for row in records
        ]
        first = records[0]
        size = f" with {first['failures']:.1f} failures on average" if math.isfinite(first["failures"]) else ""
        line = (
            f"{first['samples']:,} samples{size}; {percent(first['no_mle'])} have no MLE."
            f" Each bound should miss {50 * (1 - level):.3g}% of the time."
        )
        sections.append(
            Section(
                f"case-{index}",
                str(case),
                [
                    line,
                    Table(["quantity", "method", *keys, "lower too high, %", "upper too low, %", "answered"], rows, 2),
                ],
            )
        )
    return sections


def study_report(
    table: pd.DataFrame, level: float, notices: Sequence[Notice], source: str, facts: dict[str, str]
) -> Page:
    """Give the page of a study."""
    from bayesalt.studies.figures import misses

    worst = table.groupby("method", sort=False)[["lower_miss", "upper_miss"]].max().max(axis=1)
    line = (
        "At their worst, the methods' bounds miss this often: "
        + ", ".join(f"{method} {percent(share)}" for method, share in worst.items())
        + "."
    )
    figure = picture(
        "Misses",
        "One point for each case and quantity. A method that keeps its promise lies on the line.",
        lambda canvas: misses(table, canvas.add_subplot(), level),
    )
    return Page(
        titled("Study", source),
        [Section("answer", "Answer", [line, figure]), *study_summary(table, level), repeat_section(facts)],
        notices,
    )
