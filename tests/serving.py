"""Start the app, and drive its page in a real Chromium."""

import re
import subprocess
import sys
from contextlib import contextmanager

from playwright.sync_api import expect

from browser import CHROMIUM

PATIENCE = 120_000  # milliseconds; a first run compiles
_QUIET = "--disable-background-networking --disable-component-update --disable-sync --disable-quic --no-first-run"


@contextmanager
def served(*arguments, command=(sys.executable, "-m", "bayesalt"), **options):
    """Yield the server's process, with its link."""
    words = [*command, "app", *map(str, arguments), "--no-browser"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            process.link = re.search(r"http://\S+", process.stdout.readline())[0]
            yield process
        finally:
            process.terminate()


def launch(playwright):
    return playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET.split())


class App:
    """One tab, used as an engineer would: by the labels that the page shows."""

    def __init__(self, context, link):
        self.page, self.errors, self.requests = context.new_page(), [], []
        self.page.set_default_timeout(PATIENCE)
        self.page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.goto(link)
        self.ready()

    def ready(self):
        self.page.wait_for_selector("body[data-ready]")

    def idle(self):
        expect(self.page.locator("#cancel")).to_be_hidden(timeout=PATIENCE)

    def _opened(self, name):
        expect(self.page.locator("#data-view h2")).to_contain_text(name, timeout=PATIENCE)
        self.idle()

    def open(self, *paths, shows=None):
        self.tab("Data")
        self.page.set_input_files("#file", paths)
        self._opened(shows or paths[0].name)

    def example(self, name):
        self.tab("Data")
        self.page.select_option("#example", name)
        self._opened(name)

    def tab(self, name):
        self.page.get_by_role("tab", name=name).click()

    def control(self, label):
        named = self.page.get_by_text(label, exact=True)
        control = self.page.locator("form:not([hidden]) .field").filter(has=named)
        if not control.is_visible():
            self.page.locator("form:not([hidden]) details").filter(has=named).locator("summary").click()
        return control

    def set(self, label, *rows):
        """Fill a control with rows: each a text, or a name and a value."""
        control = self.control(label)
        if isinstance(rows[0], bool):
            return control.get_by_role("checkbox").set_checked(rows[0])
        if hasattr(rows[0], "suffix"):
            control.locator("input[type=file]").set_input_files(rows[0])
            return expect(control.locator("select")).to_have_value(rows[0].name)
        if control.locator("select").count():
            return control.locator("select").select_option(rows[0])
        while control.locator(".row").count() > len(rows):
            control.locator(".row button").last.click()
        for number, row in enumerate(rows):
            if control.locator(".row").count() <= number:
                control.get_by_text("+ add").click()
            for column, text in enumerate(row if isinstance(row, tuple) else [row]):
                control.locator(".row").nth(number).locator("input").nth(column).fill(str(text))
        return None

    def start(self):
        # The stage is cleared by the click itself, since the last answer's figures could arrive just before it.
        clear = "() => { document.getElementById('headline').dataset.stage = '' }"
        self.page.evaluate(f"document.addEventListener('click', {clear}, {{ capture: true, once: true }})")
        self.page.get_by_role("button", name="Get the answer").click()

    def sentence(self, stages=("whole", "complete")):
        """Wait for the answer, and fail at once if an error comes in its place."""
        reached = ", ".join(f"#headline[data-stage={stage}]" for stage in stages)
        self.page.wait_for_selector(f"{reached}, aside .error", state="attached")
        errors = self.page.locator("aside .error").all_inner_texts()
        assert not errors, errors
        return self.page.locator("#headline .sentence").text_content()

    def answer(self, *stages):
        self.start()
        return self.sentence(*[stages] * bool(stages))

    def download(self, label, folder):
        with self.page.expect_download() as waiting:
            self.page.get_by_role("button", name=label, exact=True).click()
        waiting.value.save_as(path := folder / waiting.value.suggested_filename)
        return path
