"""The process around a command: its threads, and a way out that loses nothing."""

import os
import subprocess
import sys

import pytest

from bayesalt.common.process import ONE_BLAS_THREAD


def python(script, **environment):
    left_out = ("XDG", "PYTENSOR", "PYTHONUNBUFFERED", *ONE_BLAS_THREAD)
    usual = {name: value for name, value in os.environ.items() if not name.startswith(left_out)}
    return subprocess.run([sys.executable, "-c", script], env=usual | environment, capture_output=True, text=True)


@pytest.mark.parametrize("code", [0, 2])
def test_a_quick_exit_keeps_the_code_the_output_the_threads_and_the_handlers(code):
    ran = python(f"""
import atexit, sys, threading
from bayesalt.common.process import quick_exit
class Module:
    def __del__(self, write=sys.stderr.write):
        write("freed")
with quick_exit():
    loaded = Module()
    atexit.register(print, "handler", end="")
    threading.Timer(0.1, print, ["thread"]).start()
    sys.exit({code})
""")
    assert (ran.returncode, ran.stdout, ran.stderr) == (code, "thread\nhandler", "")


def test_an_error_still_leaves_in_the_usual_way():
    ran = python("from bayesalt.common.process import quick_exit\nwith quick_exit(): 1 / 0")
    assert ran.returncode == 1 and "ZeroDivisionError" in ran.stderr


@pytest.mark.skipif(os.name == "nt", reason="PyTensor does not use HOME there")
def test_the_program_removes_the_folder_that_stood_in_for_home(tmp_path):
    (tmp_path / "file").touch()
    script = """
import os, sys, tempfile
from bayesalt.__main__ import program
print(len(os.listdir(tempfile.gettempdir())))
sys.argv[1:] = ["--version"]
program()
"""
    ran = python(script, HOME=str(tmp_path / "file" / "home"), TMPDIR=str(tmp_path))
    assert (ran.stdout.split()[0], [path.name for path in tmp_path.iterdir()]) == ("2", ["file"])


@pytest.mark.parametrize(("chosen", "expected"), [({}, "1"), ({"OMP_NUM_THREADS": "2"}, "None")])
def test_linear_algebra_is_set_to_one_thread_before_numpy_starts_unless_the_user_chose(chosen, expected):
    script = """
import os, sys
from bayesalt.__main__ import program
def watch(event, arguments):
    if event == "import" and arguments[0] == "numpy":
        print(os.environ.get("OPENBLAS_NUM_THREADS"))
sys.addaudithook(watch)
sys.argv[1:] = ["models"]
program()
"""
    assert python(script, **chosen).stdout.split()[0] == expected
