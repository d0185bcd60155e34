"""Run the worked pages, and rewrite the answers that they quote and the figures that they show.

A quotation or a picture belongs to the last command above it. A picture named PAGE.KIND.png is that kind of figure.
"""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

from tables import ROOT

PAGES = [ROOT / "docs/tutorial.md", *sorted((ROOT / "docs/jobs").glob("*.md"))]
PART = re.compile(r"^```(sh|toml)\n([^`]*)^```\n|((?:^> .*\n)+)|^!\[.*\]\((.*)\)\n", re.M)


def run(command: str, folder: Path) -> None:
    """Run a command, and keep its JSON and figures."""
    words = shlex.split(command)
    if words[1] in ("fit", "degrade"):
        shutil.rmtree(folder / "figures", ignore_errors=True)
        words += ["--json", "answer.json", "--figures", "figures"]
    elif words[1] == "plan":
        words += ["--figure", "plan.png"]
    subprocess.run([sys.executable, "-m", *words], cwd=folder, check=True, capture_output=True)


def rewrite(page: Path, folder: Path) -> None:
    def part(match: re.Match) -> str:
        language, text, quotation, picture = match.groups()
        if quotation:
            answer = json.loads((folder / "answer.json").read_text("utf-8"))["answer"]
            return textwrap.fill(answer, 120, initial_indent="> ", subsequent_indent="> ") + "\n"
        if picture:
            kind = picture.split(".")[1]
            shutil.copy(
                min([*folder.glob(f"figures/??-{kind}.png"), *folder.glob(f"{kind}.png")]), page.parent / picture
            )
        elif language == "toml":
            (folder / text.split()[1]).write_text(text, "utf-8")
        else:
            for command in text.splitlines():
                run(command, folder)
        return match[0]

    page.write_text(PART.sub(part, page.read_text("utf-8")), "utf-8")


def main() -> None:
    for page in (own for own in PAGES if own.stem in sys.argv[1:] or not sys.argv[1:]):
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(ROOT / "examples", Path(folder, "examples"))
            rewrite(page, Path(folder))


if __name__ == "__main__":
    main()
