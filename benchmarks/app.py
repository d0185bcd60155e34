"""Time the app in a real browser, and take its picture for the manual."""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from playwright.sync_api import BrowserContext, sync_playwright

from tables import ROOT
from timing import Row, in_turns, under, within

sys.path.append(str(ROOT / "tests"))
from serving import App, launch, served

MOTORETTES = ROOT / "examples/data/motorettes.csv"
# Moves a slider, and gives the milliseconds until the statement under the curves has changed.
_ONE_MOVE = """(slider) => new Promise((done) => {
    const start = performance.now();
    new MutationObserver(() => done(performance.now() - start))
        .observe(document.getElementById("statements"), { childList: true, subtree: true });
    slider.stepUp();
    slider.dispatchEvent(new Event("input", { bubbles: true }));
})"""


def _timed(step: Callable[[], object]) -> float:
    start = time.perf_counter()
    step()
    return time.perf_counter() - start


def _start(context: BrowserContext) -> float:
    start = time.perf_counter()
    with served(MOTORETTES) as server:
        app, taken = App(context, server.link), time.perf_counter() - start
        app.page.close()
    return taken


def _first_answer(app: App) -> float:
    app.set("Use condition", ("celsius", 130))
    app.set("Seed", 1)
    return _timed(lambda: app.answer("first", "whole", "complete"))


def app_rows(large: Path, unit: Callable[[], float]) -> Iterator[Row]:
    """Give the app's rows. ``unit`` times the motorette command."""
    with sync_playwright() as driver:
        context = launch(driver).new_context(viewport={"width": 1280, "height": 800})
        opened, beside = in_turns(lambda: _start(context), unit)
        with served(MOTORETTES) as server:
            app = App(context, server.link)
            answered = _first_answer(app)
            app.sentence(["complete"])
            app.control("Stresses").scroll_into_view_if_needed()
            app.page.screenshot(path=ROOT / "docs/app.png")
            app.tab("Profiler")
            slider, moves = app.page.get_by_role("slider", name="celsius"), []
            for _ in range(11):
                app.idle()
                app.page.wait_for_timeout(200)
                moves.append(slider.evaluate(_ONE_MOVE))
            app.idle()
            shown = _timed(lambda: app.open(large))
            of_large = _first_answer(app)
    name, yardstick = "the motorette command", unit()
    yield within("The app starts and shows a sheet", opened, name, beside, 0.5)
    yield within("Its first answer, from three candidates", answered, name, yardstick, 0.25)
    yield under("Its profiler follows a slider", float(np.median(moves)), 100, "ms")
    yield within("It shows and answers 100,000 rows", shown + of_large, name, yardstick, 2, "goal")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        (sheet := Path(folder, "more.csv")).write_bytes(MOTORETTES.read_bytes())
        print(*app_rows(Path(sys.argv[1]) if sys.argv[1:] else sheet, lambda: 1.0), sep="\n")
