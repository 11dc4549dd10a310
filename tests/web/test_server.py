"""The real command, and what it refuses."""

import json
import signal
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

from processes import annotating
from samples import column, three_groups


def request(address, path="", body=None, **headers):
    """Return the status, the headers and the content. A path with a leading / has no token."""
    parts = urlsplit(address)
    connection = HTTPConnection(parts.netloc)
    body = json.dumps(body) if isinstance(body, dict) else body
    path = path if path.startswith("/") else parts.path + path
    try:
        connection.request("GET" if body is None else "POST", path, body, headers)
        reply = connection.getresponse()
        return reply.status, reply.headers, reply.read()
    finally:
        connection.close()


def test_only_the_user_gets_in(refused):
    three_groups(known=3)
    answer = {"row": 5, "value": "a"}
    with annotating() as (_, address):
        status, headers, _ = request(address)
        assert status == 200 and "default-src 'none'" in headers["Content-Security-Policy"]
        before, token = Path("out.csv.journal").read_bytes(), urlsplit(address).path.strip("/")
        for path in ("/", "/state", "/main.js", f"/{token[:-1]}/", f"/{token}x/", "/%C3%A9/"):
            assert request(address, path)[0] == 403
        assert request(address, "/answer", answer)[0] == 403
        for foreign in (
            {"Host": "example.test"},
            {"Host": "localhost.example.test"},
            {"Origin": "http://example.test"},
            {"Origin": "http://127.0.0.1:1"},
            {"Origin": "null"},
        ):
            assert request(address, **foreign)[0] == 403
            assert request(address, "answer", answer, **foreign)[0] == 403
        assert request(address, "answer", b"", **{"Content-Length": "70000"})[0] == 413
        assert (
            request(address, "answer", b"0\r\n\r\n", **{"Transfer-Encoding": "chunked"})[0] == 411
        )
        for body in (b"[", b'{"row": 5, "value": NaN}', {"row": "5"}, answer | {"row": 90}):
            assert request(address, "answer", body)[0] == 400
        for path in ("picture/0/large", "picture/in.csv/large", "../in.csv", "in.csv"):
            assert request(address, path)[0] == 404
        assert request(address, "answer")[0] == 405
        assert Path("out.csv.journal").read_bytes() == before
        tunnel = {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
        assert request(address, "answer", answer, **tunnel)[0] == 200
        line = f"annotate in.csv --target kind -o other.csv --port {urlsplit(address).port}"
        assert "Cannot listen on port" in refused(line)


def test_two_tabs_answer_at_once_and_ctrl_c_writes_the_output():
    three_groups()
    with annotating("--classes a,b,c") as (server, address), ThreadPoolExecutor(2) as tabs:
        bodies = ({"row": row, "value": "abc"[row % 3]} for row in range(40))
        replies = list(tabs.map(lambda body: request(address, "answer", body), bodies))
        assert len({json.loads(content)["result"] for _, _, content in replies}) == 40
        server.send_signal(signal.SIGINT)
        assert server.wait(120) == 0
    assert column("out.csv", "kind") == list("abc" * 30)
    assert column("out.csv", "kind_guess").count("") == 40
