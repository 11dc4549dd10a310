"""Draw the pictures in docs/pictures. The second needs Chromium."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from skimage import data
from sklearn.datasets import load_iris

from hgl_cli import restore

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "pictures"


def before_and_after():
    image, canvas = data.chelsea(), Image.new("1", (451, 300))
    pen = ImageDraw.Draw(canvas)
    pen.line([60, 60, 250, 130, 400, 90], 1, 4)
    pen.line([120, 280, 380, 190], 1, 4)
    pen.ellipse([105, 165, 175, 225], 1)
    mask = np.array(canvas)
    damaged = np.where(mask[..., None], np.uint8(255), image)
    panels = [damaged, restore(damaged, mask), restore(damaged, mask, texture=True)]
    framed = [
        np.pad(p[40:280, 80:380], ((0, 0), (3, 3), (0, 0)), constant_values=255) for p in panels
    ]
    Image.fromarray(np.hstack(framed)).save(FOLDER / "restore.jpg", quality=88)


def report_page():
    flowers = load_iris(as_frame=True)
    names = flowers.frame.pop("target").map(dict(enumerate(flowers.target_names)))
    with tempfile.TemporaryDirectory() as place:
        flowers.frame.assign(species=names[::10]).to_csv(Path(place, "flowers.csv"), index=False)
        line = "hgl_cli suggest flowers.csv --target species -n 6 --report page.html"
        subprocess.run([sys.executable, "-m", *line.split()], cwd=place, check=True)
        shot = [
            "--window-size=900,860",
            "--hide-scrollbars",
            f"--screenshot={FOLDER / 'report.png'}",
            "page.html",
        ]
        subprocess.run(["chromium", "--headless", "--no-sandbox", *shot], cwd=place, check=True)


if __name__ == "__main__":
    before_and_after()
    report_page()
