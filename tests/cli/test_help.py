"""Each command's help names the values that it takes, and the defaults that it has."""

import re

import pytest

import bayesalt as ba
from bayesalt.analysis.methods import METHODS
from bayesalt.data.nevada import CHARTS
from bayesalt.data.unit_columns import LAYOUTS
from bayesalt.distributions import FAMILIES
from bayesalt.job import options
from bayesalt.job.by_command import options_of
from bayesalt.model.relations import RELATIONS
from bayesalt.responses.wear.paths import PATHS

from oracles import EXAMPLES, MOTORETTES


def help_of(cli, command):
    return " ".join(cli(command, "--help").out.split())


@pytest.mark.parametrize(
    ("listed", "known"),
    [
        (options.FAMILY_NAMES, FAMILIES),
        (options.PATH_NAMES, PATHS),
        (options.RELATION_NAMES, RELATIONS),
        (options.METHOD_NAMES, METHODS),
    ],
)
def test_the_lists_in_the_help_are_whole(listed, known):
    assert set(re.split(", | or ", listed)) == set(known)


@pytest.mark.parametrize("command", options.COMMANDS)
def test_each_flag_stands_once_under_its_topic(cli, command):
    heading, found = "", []
    for line in cli(command, "--help").out.splitlines():
        if flag := re.match(r"  (--[a-z-]+)", line):
            found.append((heading, flag[1]))
        elif line.endswith(":") and not line.startswith(" "):
            heading = line[:-1]
    assert sorted(found) == sorted((option.topic.value, option.flag) for option in options_of(command).values())


def test_a_command_offers_only_the_layouts_that_it_reads(cli):
    for command, layouts in {"fit": CHARTS, "degrade": LAYOUTS, "compare": (*CHARTS, *LAYOUTS)}.items():
        assert set(re.search(r"--layout \[(\S+)\]", help_of(cli, command))[1].split("|")) == set(layouts)
    assert "nevada" not in ba.degrade.__doc__
    assert "is for readings" in cli("fit", MOTORETTES, "--layout", "units-in-columns").err


def test_a_comparison_has_the_defaults_that_its_help_states(cli):
    stated = help_of(cli, "compare")
    families = re.split(", | or ", re.search(r"The families to rank: (.*?)\. By default the first nine", stated)[1])
    compared = ba.compare(EXAMPLES / "data/fluid_progressive.csv", methods="wald", checks=False)
    assert set(compared.table["model"]) == {name.replace("- ", "-") for name in families[:9]}
    assert "all that apply" not in stated


def test_a_shelf_life_has_the_methods_that_its_help_states(cli):
    assert "by default profile and posterior" in help_of(cli, "shelf-life")
    answer = ba.shelf_life(EXAMPLES / "data/stability.csv", value="assay", batch="batch", lower_limit=95, seed=1)
    assert set(answer.table["method"]) == {"q1e", "profile", "posterior"}
