"""Who may ask the server, and which files it will touch."""

import json
import subprocess
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest

from bayesalt.app.store import plain_name
from bayesalt.common import limits

from oracles import EXAMPLES
from serving import served

SOCKET = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
SOCKET |= {"Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA=="}


@pytest.fixture(scope="module")
def server():
    with served(EXAMPLES / "data/motorettes.csv") as process:
        yield process


def send(server, path, body=None, token=True, **headers):
    link = urlsplit(server.link)
    connection = HTTPConnection(link.hostname, link.port, timeout=240)
    query = f"{'&' if '?' in path else '?'}{link.query}" if token else ""
    connection.request("GET" if body is None else "POST", path + query, body, headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


def ask(server, **request):
    return json.loads(send(server, "/ask/quick", json.dumps(request))[1].splitlines()[-1])


def uploaded(server, name, content):
    reply = json.loads(send(server, f"/files?name={name}", content)[1])
    return {reply["name"]: reply["digest"]}


def test_it_listens_on_loopback_alone(server):
    sockets = psutil.Process(server.pid).net_connections()
    assert {it.laddr.ip for it in sockets if it.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.parametrize(
    "path", ["/", "/page.js", "/ask/quick", "/files", "/nowhere", "/?token=wrong", "/?token=%C3%A9"]
)
def test_nothing_is_served_without_the_token(server, path):
    for body, headers in ((None, {}), ("{}", {}), (None, SOCKET)):
        assert send(server, path, body, token=False, **headers)[0] == 403


def test_a_foreign_host_or_origin_is_refused(server):
    address = urlsplit(server.link).netloc
    status, page = send(server, "/", Origin=f"http://{address}")
    assert status == 200 and "motorettes.csv" in page
    for headers in ({"Host": "example.invalid"}, {"Origin": "http://example.invalid"}, {"Origin": "null"}):
        assert send(server, "/", **headers)[0] == 403


def test_it_reads_and_writes_no_file_that_it_was_not_given(server, tmp_path):
    (other := tmp_path / "other.csv").write_text("time\n1\n2\n3\n")
    files = uploaded(server, "mine.csv", b"time\n4\n5\n7\n")
    for data, form in (
        (str(other), {}),
        ("-", {}),
        *(("mine.csv", {name: [[str(other)]]}) for name in ("profile", "model")),
    ):
        assert "not open here" in ask(server, action="preview", data=data, form=form, files=files)["error"]["text"]
    assert "no plain name" in ask(server, action="fields", files={"../x.csv": files["mine.csv"]})["error"]["text"]
    assert "not here" in ask(server, action="fields", files={"x.csv": str(other)})["error"]["text"]
    job = uploaded(server, "job.toml", f"data = '{other}'\nreport = '{tmp_path}/out.html'\n".encode())
    opened = ask(server, action="open", files=job, details={"name": "job.toml"})["result"]
    assert opened["data"] == "other.csv" and "report" not in opened["form"] and opened["notices"]
    form = {"json": [[str(tmp_path / "out.json")]], "methods": [["wald"]], "dist": [["weibull"]]}
    assert ask(server, action="export", data="mine.csv", form=form, files=files, details={"kind": "job"})["result"]
    assert list(tmp_path.iterdir()) == [other]


def test_an_upload_past_the_limit_is_refused_before_it_is_read(server):
    status, text = send(server, "/files?name=big.csv", b"", **{"Content-Length": str(limits.FILE_BYTES + 1)})
    assert status == 400 and "the limit" in text


def test_an_uploads_name_is_neither_a_path_nor_a_flag_nor_a_librarys_settings():
    names = ["../../a.csv", "C:\\data\\a.csv", "--a.csv", "matplotlibrc", "..", "Prüfung 1.xlsx"]
    assert [*map(plain_name, names)] == ["a.csv", "a.csv", "a.csv", "matplotlibrc.txt", "data.txt", "Prüfung 1.xlsx"]


def test_bad_input_is_refused_before_it_serves(cli, server):
    assert 'cannot read "absent.csv"' in cli("app", "absent.csv", "--no-browser").err
    taken = cli("app", "--port", urlsplit(server.link).port, "--no-browser")
    assert taken.code == 2 and "another --port" in taken.err


def test_no_other_command_imports_the_framework():
    script = "import sys, bayesalt.cli.main, bayesalt.api.running; assert not {'starlette', 'uvicorn'} & {*sys.modules}"
    subprocess.run([sys.executable, "-c", script], check=True)
