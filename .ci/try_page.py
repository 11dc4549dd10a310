"""Open the page of the installed wheel, answer, and finish."""

import json
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

Path("in.csv").write_text("x\n1\n2\n8\n9\n")
line = "annotate in.csv --target kind --classes a,b -o out.csv --no-browser"
fetch = build_opener(ProxyHandler({})).open
server = subprocess.Popen([sys.executable, "site/bin/hgl", *line.split()], stdout=subprocess.PIPE)
try:
    address = server.stdout.readline().decode().strip()
    for name in ("", "main.js", "page.css", "style.css"):
        assert fetch(address + name).read()
    for row, value in ((0, "a"), (3, "b")):
        fetch(address + "answer", json.dumps({"row": row, "value": value}).encode())
    fetch(address + "finish", b"{}")
    assert server.wait(120) == 0
finally:
    server.kill()
kinds = [row.split(",")[1] for row in Path("out.csv").read_text().split()]
assert kinds == ["kind", *"aabb"], kinds
