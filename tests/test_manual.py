"""The manual's commands and code, the example scripts and the notebook all run."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from bayesalt.cli.main import commands

from oracles import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.S | re.M)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.stem
)
def test_a_pages_commands_and_code_run(page, cli):
    shutil.copytree(EXAMPLES, "examples")
    names = {"__name__": "manual"}
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(text, names)
        elif language == "toml":
            Path(text.split()[1]).write_text(text, "utf-8")  # its first line names the file
        else:
            for line in text.splitlines():
                run = cli(*shlex.split(line)[1:])
                assert run.code == 0, run.err


def test_links_lead_somewhere_and_the_reference_names_every_option():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page, target)
    reference = (ROOT / "docs/reference.md").read_text("utf-8")
    assert [
        option.opts[0] for option in commands.commands["fit"].params[1:] if f"`{option.opts[0]}`" not in reference
    ] == []


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda script: script.stem)
def test_an_example_sets_the_methods_side_by_side(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    for method in ("wald", "percentile", "laplace", "posterior"):
        assert re.search(rf"\n. {method} +[\d.]+ +[\d.]+ to [\d.]+", printed)


def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    shutil.copytree(EXAMPLES / "data", tmp_path / "data")
    notebook = NotebookClient(
        nbformat.read(EXAMPLES / "tutorial.ipynb", 4), resources={"metadata": {"path": tmp_path}}
    ).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert "0.8553" in shown[0]["text/html"]
    assert sum("image/png" in own for own in shown) == 2
