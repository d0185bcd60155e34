"""A worker's loop: read a request, carry out its action, and write each event as a line of JSON."""

import json
import logging
import os
import queue
import sys
import threading
import warnings
from pathlib import Path
from typing import Any

from bayesalt.app.pool import SLOW
from bayesalt.app.store import Store
from bayesalt.common.process import collect_as_usual, collect_rarely

_SLOW_NICENESS = 5  # the page and the quick lane come first on a busy core
_BRIEF_TURN = 1e-4  # seconds that the warm-up may keep a request waiting, each time that request touches a file


def _read_into(requests: "queue.Queue[str]") -> None:
    for line in sys.stdin:
        requests.put(line)
    os._exit(0)  # the server has gone, so no work is wanted


def main(store: str, lane: str) -> None:
    """Serve requests until the server goes."""
    if lane == SLOW and hasattr(os, "nice"):
        os.nice(_SLOW_NICENESS)
    collect_rarely()
    from bayesalt.app import actions
    from bayesalt.app.desk import Desk, Request
    from bayesalt.reporting.documents import plain_data

    replies = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="utf-8")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a library prints must not be taken for a reply
    warnings.simplefilter("ignore")  # those that matter are notices
    logging.getLogger("pytensor.configdefaults").setLevel(logging.ERROR)
    os.environ["MPLBACKEND"] = "Agg"

    def send(event: dict[str, Any]) -> None:
        print(json.dumps(plain_data(event)), file=replies, flush=True)

    def warm_up() -> None:
        usual = sys.getswitchinterval()
        sys.setswitchinterval(_BRIEF_TURN)
        actions.warm_up(lane)
        sys.setswitchinterval(usual)
        collect_as_usual()

    requests: queue.Queue[str] = queue.Queue()
    threading.Thread(target=_read_into, args=[requests], daemon=True).start()
    desk, warming = Desk(Store(Path(store)), send), threading.Thread(target=warm_up, daemon=True)
    warming.start()
    while line := requests.get():
        try:
            if (request := Request(**json.loads(line))).action not in actions.READING:
                warming.join()
            send(actions.reply(desk, request))
        except Exception as error:
            text = f"Internal error: {type(error).__name__}: {error}. Please report it."
            send({"error": {"text": text, "cures": []}})
        print(file=replies, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
