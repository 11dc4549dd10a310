"""Follow the tutorial with the installed wheel, in an empty folder."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "tutorial.md"
BLOCK = re.compile(r'^```\w+(?: title="([\w.]+).*?")?\n(.*?)^```', re.MULTILINE | re.DOTALL)

hgl = Path("site/bin/hgl").resolve()
folder = Path("tutorial")
folder.mkdir()
for name, text in BLOCK.findall(PAGE.read_text("utf-8")):
    if name:
        with (folder / name).open("a") as file:
            file.write(text)
    else:
        subprocess.run([sys.executable, hgl, *shlex.split(text)[1:]], cwd=folder, check=True)
subprocess.run([sys.executable, "look.py"], cwd=folder, check=True)
assert "Mixed" in (folder / "study" / "report-differences.tex").read_text("utf-8")
assert (folder / "study" / "accuracy.png").stat().st_size
