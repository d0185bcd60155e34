"""A test's stress profiles in words and a table."""

from bayesalt.common.numerals import counted, number
from bayesalt.model.dataset import Dataset
from bayesalt.reporting.blocks import Block, Table

_MOST_SEGMENTS = 12


def stress_cell(value: object) -> str:
    """Write a stress or a level."""
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def profile_blocks(dataset: Dataset) -> list[Block]:
    """Say how stress changes, with a table if the segments are few."""
    rows = [
        ([profile.name] if len(dataset.profiles) > 1 else [])
        + [number(profile.knots[i], 6), number(profile.knots[i + 1], 6)]
        + [
            stress_cell(start[i])
            if start[i] == profile.end[name][i]
            else f"{start[i]:.6g} to {profile.end[name][i]:.6g}"
            for name, start in profile.start.items()
        ]
        for profile in dataset.profiles.values()
        for i in range(len(profile.knots) - 1)
    ]
    if not rows:
        return []
    first = next(iter(dataset.profiles.values()))
    exposure = {"cumulative": "cumulative exposure", "hazard": "hazard switching"}[dataset.timeline.exposure]
    line = (
        f"Stress changes with time, in {counted(len(rows), 'segment')}"
        f"{' that repeat' if first.repeats else ''},"
        f" under {exposure}."
    )
    table = Table([*(["profile"] if len(dataset.profiles) > 1 else []), "from", "to", *first.start], rows, 0)
    return [line, table] if len(rows) <= _MOST_SEGMENTS else [line]
