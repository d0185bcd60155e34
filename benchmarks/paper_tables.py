"""Run the papers' estimation studies and step-length plans, and rewrite their tables in docs/paper-tables.md."""

import argparse
import re

import pandas as pd

import bayesalt as ba

from tables import ROOT, hardware, markdown, publish


def estimation(table: pd.DataFrame) -> str:
    """Give two tables with a row for each case and quantity: the estimates, and each method's coverage."""
    methods, estimates, coverages = list(dict.fromkeys(table["method"])), [], []
    for case, of_case in table.groupby("case", sort=False):
        for number, (quantity, part) in enumerate(of_case.groupby("quantity", sort=False)):
            by = {row["method"]: row for row in part.to_dict("records")}
            heading = "" if number else re.sub(", ?", ", ", case)  # so that a scheme can wrap
            figures = [
                f"{by[method][key]:.3g}" if method in by else ""
                for method in ("wald", "posterior")
                for key in ("median", "rab", "mse")
            ]
            estimates.append([heading, quantity, f"{by['wald']['truth']:.3g}", *figures])
            no_mle = "" if number else f"{100 * by['wald']['no_mle']:.1f}"
            coverage = [f"{100 * by[method]['coverage']:.1f}" if method in by else "" for method in methods]
            coverages.append([heading, no_mle, quantity, *coverage])
    return "\n\n".join(
        [
            "### Estimates",
            markdown(["Case", "Of", "Truth", "MLE median", "RAB", "MSE", "Bayes median", "RAB", "MSE"], estimates),
            "### Coverage, in per cent",
            markdown(["Case", "No MLE, %", "Of", *methods], coverages),
        ]
    )


def step_length(steps: int, alpha: float, share: float, criterion: str, known: bool) -> str:
    spec = {
        "model": "lomax-step",
        "values": {"alpha": alpha, "lambda": 1.5} | ({} if known else {"delta": 2}),
        "goal": {"criterion": criterion} | ({"quantile": 0.5, "use": {"step": 0}} if criterion == "V" else {}),
        "search": {"steps": {"step": [*range(steps)]}, "units": 200, "share": share, "inspections_per_step": 1},
        "check": {"samples": 10},
    }
    plan = ba.plan(
        spec
        | (
            {"fix": {f"delta{i}": 1.5 + i / 2 for i in range(1, steps)}}
            if known
            else {"stress": {"step": "common-factor"}}
        )
    )
    return f"{plan.tau:.4f}" if hasattr(plan, "tau") else "not identified"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--checkpoint", help="a folder that keeps finished chunks")
    checkpoint = parser.parse_args().checkpoint
    columns = [(alpha, share, criterion) for alpha, share in ((0.2, 0.05), (0.5, 0.1)) for criterion in "DV"]
    rows = [
        ["known" if known else "one unknown", steps, *(step_length(steps, *column, known) for column in columns)]
        for known in (True, False)
        for steps in range(2, 6)
    ]
    publish(
        "paper-tables.md",
        "tau",
        markdown(["δ", "k", *(f"{criterion}: α = {alpha}, π = {share}" for alpha, share, criterion in columns)], rows),
    )
    for name in ("ghl_geometric", "moee_geometric", "tgl_power"):
        publish(
            "paper-tables.md",
            name,
            estimation(ba.study(ROOT / f"examples/studies/{name}.toml", checkpoint=checkpoint).table),
        )
    publish("paper-tables.md", "hardware", f"Run on {hardware()}.")


if __name__ == "__main__":
    main()
