"""The options that each command takes, with the help that is true of that command."""

from dataclasses import replace
from typing import Any

from bayesalt.job.options import (
    CHARTS,
    COMPARE,
    DEGRADE,
    EQUIVALENT,
    FAMILY_NAMES,
    FIT,
    METHOD_NAMES,
    OF_CHARTS,
    OF_UNIT_COLUMNS,
    OPTIONS,
    PATH_NAMES,
    RELATION_NAMES,
    SHELF_LIFE,
    UNIT_COLUMNS,
    Option,
    Topic,
)

# Where a command has another default for an option, or takes only some of its values.
_REWORDED: dict[str, dict[str, dict[str, Any]]] = {
    FIT: {"layout": {"help": OF_CHARTS, "choices": CHARTS}},
    DEGRADE: {"layout": {"help": OF_UNIT_COLUMNS, "choices": UNIT_COLUMNS}},
    COMPARE: {
        "dist": {"help": f"The families to rank: {FAMILY_NAMES}. By default the first nine; auto is the usual three."},
        "path": {"help": f"The forms of wear to rank: {PATH_NAMES}. By default all."},
        "transform": {"help": "With log, the path describes the log of the readings. By default both are tried."},
        "methods": {
            "help": f"For each model's prediction: {METHOD_NAMES}. By default profile and posterior, which LOO needs."
        },
    },
    EQUIVALENT: {
        "model": {"help": "Take the stresses and their known coefficients from a named model, or a model file."},
        "stress": {"help": f"A stress, with one relation: {RELATION_NAMES}."},
        "fix": {"help": "A known coefficient, such as Ea=0.7."},
        "prior": {
            "help": "A 95% range for a coefficient that is doubtful. Each answer then has an interval.",
            "form": "NAME=LO..HI",
        },
        "life": {"help": "Find the time on test that stands for this life in use."},
        "time_unit": {"help": "The unit of time to show.", "topic": Topic.SETTINGS},
    },
    SHELF_LIFE: {
        "transform": {"help": "With log, the lines are fitted to the log of the results."},
        "methods": {
            "help": "q1e gives the guideline's answer alone. Any method of a fit gives that for a new batch too; by"
            " default profile and posterior do."
        },
    },
}


def options_of(command: str) -> dict[str, Option]:
    """Give the options that a command takes, by name."""
    reworded = _REWORDED.get(command, {})
    return {
        name: replace(option, **reworded[name]) if name in reworded else option
        for name, option in OPTIONS.items()
        if command in option.commands
    }
