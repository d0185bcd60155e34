"""Run the coverage studies in examples/studies, and rewrite the coverage tables in docs/intervals.md."""

import argparse
import tomllib

import pandas as pd

import bayesalt as ba

import shortcut
from tables import ROOT, hardware, markdown, publish

GOAL = (0.015, 0.035)
JUDGED = ("calibrated", "posterior")


def meets_goal(share: float) -> bool:
    return GOAL[0] <= share <= GOAL[1]


def cell(row: dict, judged: bool) -> str:
    """Write both tails in per cent, marking one that misses the goal."""
    tails = [row["lower_miss"], row["upper_miss"]]
    return " / ".join(
        f"**{100 * tail:.1f}**" if judged and not meets_goal(tail) else f"{100 * tail:.1f}" for tail in tails
    )


def wear_table(table: pd.DataFrame, spec: dict) -> str:
    """Write the designs of degradation, with the shortcut's intervals beside ours."""
    rows = []
    for case in spec["case"]:
        records, usual = table[table["case"] == case["name"]].to_dict("records"), ["", ""]
        if "unit" in case and "process" not in case:
            test = {key: value for key, value in case.items() if key != "name"} | {"stress": spec["stress"]}
            usual = [
                cell(record, False)
                for record in shortcut.misses(test, spec["study"]["use"], records[0]["samples"]).values()
            ]
        rows.append([case["name"], *(cell(record, record["method"] in JUDGED) for record in records), *usual])
    return markdown(["Design", *spec["study"]["methods"], "shortcut, Wald", "shortcut, profile"], rows)


def life_tables(table: pd.DataFrame) -> list[str]:
    """Write a summary of each method, and the designs of life tests."""
    methods = list(dict.fromkeys(table["method"]))
    rows = []
    for method, part in table.groupby("method", sort=False):
        tails = part[["lower_miss", "upper_miss"]].to_numpy()
        met = sum(map(meets_goal, tails.ravel()))
        rows.append(
            [
                f"`{method}`",
                f"{met} of {tails.size}",
                *(f"{100 * side.min():.1f} to {100 * side.max():.1f}" for side in tails.T),
            ]
        )
    parts = [markdown(["Method", "Tails within the goal", "Lower bound too high, %", "Upper bound too low, %"], rows)]
    for title, label in (("B10 in use", "B10$"), ("B10 in use, of each mode", "B10."), ("Reliability in use", "R")):
        rows = []
        for (case, quantity), part in table[table["quantity"].str.match(label)].groupby(
            ["case", "quantity"], sort=False
        ):
            records = part.to_dict("records")
            rows.append(
                [
                    case.rpartition(",")[0] + (f": {quantity}" if label == "B10." else ""),
                    f"{records[0]['failures']:.0f}",
                    f"{100 * records[0]['no_mle']:.1f}",
                    *(cell(record, record["method"] in JUDGED) for record in records),
                ]
            )
        if rows:
            parts += [f"### {title}", markdown(["Design", "Failures", "No MLE, %", *methods], rows)]
    return parts


def tables(name: str, checkpoint: str | None, samples: int | None) -> str:
    path = ROOT / f"examples/studies/{name}.toml"
    table = ba.study(path, checkpoint=checkpoint, samples=samples).table
    parts = [wear_table(table, tomllib.loads(path.read_text()))] if name == "coverage_wear" else life_tables(table)
    errors = [f"{100 * (0.025 * 0.975 / n) ** 0.5:.2f} points with {n:,}" for n in sorted(set(table["samples"]))]
    parts.append(
        f"A share near 2.5% has a Monte Carlo standard error of {' samples, and '.join(errors)} samples a design."
        f" Run on {hardware()}."
    )
    return "\n\n".join(parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=["coverage", "coverage_wider", "coverage_lots", "coverage_wear"])
    parser.add_argument("--checkpoint", help="a folder that keeps finished chunks")
    parser.add_argument("--samples", type=int, help="of each design, in place of the study's own")
    arguments = parser.parse_args()
    for name in arguments.studies:
        publish("intervals.md", name, tables(name, arguments.checkpoint, arguments.samples))


if __name__ == "__main__":
    main()
