"""Run the worked pages, and rewrite the answers that they quote and the figures that they show.

A quotation or a picture belongs to the last command above it. A picture named PAGE.KIND.png is that kind of figure.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

from tables import ROOT

EVERY_PAGE = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PAGES = [page for page in EVERY_PAGE if page.parent.name == "jobs" or "```\n\n> " in page.read_text("utf-8")]
PART = re.compile(r"^```(sh|toml)\n([^`]*)^```\n|((?:^> .*\n)+)|^!\[.*\]\((.*)\)\n", re.M)
_AFTERTHOUGHT = r" (?:Use lies|The methods disagree|Rivals:|Caution:|The readings went|For the data)"


def run(command: str, folder: Path, draws: bool) -> None:
    """Run a command, and keep what it prints and any figures."""
    words = shlex.split(command)
    if words[1] in ("fit", "degrade", "shelf-life") and draws:
        shutil.rmtree(folder / "figures", ignore_errors=True)
        words += ["--figures", "figures"]
    elif words[1] == "plan":
        words += ["--figure", "plan.png"]
    done = subprocess.run([sys.executable, "-m", *words], cwd=folder, check=True, capture_output=True)
    (folder / "printed.txt").write_bytes(done.stdout)


def rewrite(page: Path, folder: Path) -> None:
    def part(match: re.Match) -> str:
        language, text, quotation, picture = match.groups()
        if quotation:
            answer = " ".join((folder / "printed.txt").read_text("utf-8").split("\nAnswer\n")[1].split())
            answer = re.split(_AFTERTHOUGHT, answer)[0]
            return (
                textwrap.fill(answer, 120, initial_indent="> ", subsequent_indent="> ", break_on_hyphens=False) + "\n"
            )
        if picture and picture.count(".") == 2:
            kind = picture.split(".")[1]
            shutil.copy(
                min([*folder.glob(f"figures/??-{kind}.png"), *folder.glob(f"{kind}.png")]), page.parent / picture
            )
        elif language == "toml":
            (folder / text.split()[1]).write_text(text, "utf-8")
        elif language:
            for command in text.splitlines():
                run(command, folder, f"{page.stem}." in page.read_text("utf-8"))
        return match[0]

    page.write_text(PART.sub(part, page.read_text("utf-8")), "utf-8")


def main() -> None:
    for page in (path for path in PAGES if path.stem in sys.argv[1:] or not sys.argv[1:]):
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(ROOT / "examples", Path(folder, "examples"))
            rewrite(page, Path(folder))


if __name__ == "__main__":
    main()
