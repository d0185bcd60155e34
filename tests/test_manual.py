"""The manual's commands and code, the example scripts and the notebook all run."""

import doctest
import inspect
import re
import runpy
import shlex
import shutil
from importlib import import_module, metadata
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import bayesalt as ba
from bayesalt.cli.main import commands

from oracles import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```\n(?:\n(> .*?)\n\n)?", re.S | re.M)
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")
# A chain magnifies rounding, so a seed gives the same draws only with one release of the sampler and one kind of
# processor. `make jobs` wrote the manual with this release, on AVX2.
VECTOR_UNITS = np.show_config(mode="dicts")["SIMD Extensions"].get("found")
DRAWS_AS_IN_THE_MANUAL = metadata.version("nutpie") == "0.16.8" and VECTOR_UNITS == ["X86_V3"]


def tolerance_of(sentence):
    """Another platform's arithmetic, or with other draws their Monte Carlo error. Simulated futures are too few."""
    if DRAWS_AS_IN_THE_MANUAL:
        return 0.01
    return np.inf if "should bring" in sentence else 0.2 if "posterior" in sentence else 0.01


def numbers_in(text):
    return [float(number.replace(",", "")) for number in NUMBER.findall(text)]


def check_quotation(quotation, printed):
    """The same words, and nearly the same numbers."""
    quoted = " ".join(quotation.replace("> ", "").split())
    answer = " ".join(printed.split("\nAnswer\n")[1].split())
    assert NUMBER.sub("#", answer).startswith(NUMBER.sub("#", quoted))
    for sentence, as_printed in zip(quoted.split(". "), answer.split(". "), strict=False):
        for expected, found in zip(numbers_in(sentence), numbers_in(as_printed), strict=False):
            assert abs(found - expected) <= tolerance_of(sentence) * max(expected, 1e-9), sentence


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))],
    ids=lambda page: f"{page.parent.name}/{page.stem}",
)
def test_a_pages_commands_and_code_run(page, cli):
    shutil.copytree(EXAMPLES, "examples")
    names = {"__name__": "manual"}
    for language, text, quotation in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(text, names)
        elif language == "toml":
            Path(text.split()[1]).write_text(text, "utf-8")  # its first line names the file
        else:
            for line in text.splitlines():
                run = cli(*shlex.split(line)[1:])
                assert run.code == 0, run.err
            if quotation:
                check_quotation(quotation, run.out)


def test_links_lead_somewhere_and_the_reference_names_every_option():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page, target)
    reference = (ROOT / "docs/reference.md").read_text("utf-8")
    assert [
        option.opts[0] for option in commands.commands["fit"].params[1:] if f"`{option.opts[0]}`" not in reference
    ] == []


def example_of(documented):
    return "".join(example.source for example in doctest.DocTestParser().get_examples(documented.__doc__))


@pytest.mark.parametrize(
    "name", [name for name in ba.__all__ if inspect.isfunction(getattr(ba, name))] + ["Family", "Path"]
)
def test_each_public_function_has_an_example_that_runs(name, cli):
    shutil.copytree(EXAMPLES, "examples")
    source = example_of(getattr(ba, name))
    assert name in source
    exec(source, {"ba": ba, "np": np} | ({"pm": import_module("pymc")} if "pm." in source else {}))


def test_no_property_is_described_in_a_way_that_the_site_reads_as_its_type():
    classes = [getattr(ba, name) for name in ba.__all__ if inspect.isclass(getattr(ba, name))]
    for owner in classes:
        for name, member in inspect.getmembers(owner, lambda member: isinstance(member, property)):
            assert name.startswith("_") or ":" not in (member.__doc__ or "").partition("\n")[0], (owner, name)


def test_each_method_of_a_fit_has_an_example_that_runs(cli):
    shutil.copytree(EXAMPLES, "examples")
    names = {"ba": ba, "pm": import_module("pymc")}
    exec(example_of(ba.Fit), names)
    for name, method in inspect.getmembers(ba.Fit, inspect.isfunction):
        if not name.startswith("_"):
            assert f".{name}(" in example_of(method)
            exec(example_of(method), dict(names))


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda script: script.stem)
def test_an_example_sets_the_methods_side_by_side(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    for method in ("wald", "percentile", "laplace", "posterior"):
        assert re.search(rf"\n. {method} +[\d.]+ +[\d.]+ to [\d.]+", printed)


def run_notebook(name, folder):
    shutil.copytree(EXAMPLES / "data", folder / "data")
    notebook = NotebookClient(nbformat.read(EXAMPLES / name, 4), resources={"metadata": {"path": folder}}).execute()
    return [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]


def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    shown = run_notebook("tutorial.ipynb", tmp_path)
    assert "0.8553" in shown[0]["text/html"]
    assert sum("image/png" in output for output in shown) == 2


def test_the_workflow_notebook_runs_and_its_two_answers_agree(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    shown = run_notebook("workflow.ipynb", tmp_path)
    assert sum("image/png" in output for output in shown) == 5
    table = [output["text/html"] for output in shown if "text/html" in output][-1]
    calibrated, posterior = ([*map(float, re.findall(r"<td>(.*?)</td>", row))] for row in table.split("<tr>")[-2:])
    assert posterior == pytest.approx(calibrated, rel=0.15)


def test_a_hierarchical_model_built_by_hand_agrees_with_ours(tmp_path):
    *_, draws, loo = (
        output["text/html"] for output in run_notebook("hierarchical.ipynb", tmp_path) if "text/html" in output
    )
    rows = [[*map(float, re.findall(r"<td>(.*?)</td>", row))] for row in draws.split("<tr>") if "<td>" in row]
    assert len(rows) == 4
    for *by_hand, lower, median, upper in rows:
        np.testing.assert_allclose(by_hand, [lower, median, upper], atol=0.1 * (upper - lower))
    by_hand, ours = map(float, re.findall(r"<td>(.*?)</td>", loo))
    assert by_hand == pytest.approx(ours, abs=0.7)
