"""Warn of a sheet of readings that is taken for a list of failures."""

import shlex

from bayesalt.common.errors import Notice
from bayesalt.data.headers import READING_ROLES, means
from bayesalt.data.spare import Spare, repeated_readings
from bayesalt.model.dataset import Dataset


def readings_as_lives(dataset: Dataset, columns: list[Spare], source: str) -> list[Notice]:
    """Look for a column of units that stand at several times, and one of their readings."""
    if not columns or dataset.lives.entry.any() or not (pair := repeated_readings(columns)):
        return []
    unit, reading = pair
    command = ["bayesalt", "degrade", source or "DATA", "--value", reading.name, "--unit", unit.name]
    for term in dataset.timeline.model.spec.terms:
        command += ["--stress", f"{term.column}:{term.relation}" + (f":{term.unit}" if term.unit else "")]
    for name, role in dataset.lives.understood.items():
        if role.startswith("time") and not means(name, "time", READING_ROLES["time"]):
            command += ["--column", f"time={name}"]
    message = (
        f'Each "{unit.name}" stands at several times, with a reading in "{reading.name}". These are degradation data'
        " and not a list of failures, so this fit means nothing. With LIMIT the value at which a unit has failed, run:"
        f" {shlex.join(command)} --path power --fails-at LIMIT"
    )
    return [Notice("repeated_units", message)]
