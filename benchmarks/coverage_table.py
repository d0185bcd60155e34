"""Run examples/studies/coverage.toml, and rewrite the coverage tables in docs/intervals.md."""

import argparse

import bayesalt as ba

from tables import ROOT, hardware, markdown, publish

GOAL = (0.015, 0.035)


def meets_goal(share: float) -> bool:
    return GOAL[0] <= share <= GOAL[1]


def cell(row: dict, judged: bool) -> str:
    """Write both tails in per cent, marking one that misses the goal."""
    tails = [row["lower_miss"], row["upper_miss"]]
    return " / ".join(f"**{100 * own:.1f}**" if judged and not meets_goal(own) else f"{100 * own:.1f}" for own in tails)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--checkpoint", help="a folder that keeps finished chunks")
    table = ba.study(ROOT / "examples/studies/coverage.toml", checkpoint=parser.parse_args().checkpoint).table
    methods = list(dict.fromkeys(table["method"]))
    rows = []
    for method, part in table.groupby("method", sort=False):
        tails = part[["lower_miss", "upper_miss"]].to_numpy()
        met = sum(map(meets_goal, tails.ravel()))
        rows.append(
            [
                f"`{method}`",
                f"{met} of {tails.size}",
                *(f"{100 * own.min():.1f} to {100 * own.max():.1f}" for own in tails.T),
            ]
        )
    parts = [markdown(["Method", "Tails within the goal", "Lower bound too high, %", "Upper bound too low, %"], rows)]
    for title, wanted in (("B10 in use", True), ("Reliability in use", False)):
        rows = []
        for case, part in table[(table["quantity"] == "B10") == wanted].groupby("case", sort=False):
            records = part.to_dict("records")
            rows.append(
                [
                    case.rpartition(",")[0],
                    f"{records[0]['failures']:.0f}",
                    f"{100 * records[0]['no_mle']:.1f}",
                    *(cell(own, own["method"] in ("calibrated", "posterior")) for own in records),
                ]
            )
        parts += [f"### {title}", markdown(["Design", "Failures", "No MLE, %", *methods], rows)]
    error = 100 * (0.025 * 0.975 / table["samples"].min()) ** 0.5
    parts.append(
        f"Each design has {table['samples'].min():,} samples, so a share near 2.5% has a Monte Carlo standard error of"
        f" {error:.2f} points. Run on {hardware()}."
    )
    publish("intervals.md", "coverage", "\n\n".join(parts))


if __name__ == "__main__":
    main()
