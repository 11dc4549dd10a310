"""Set hgl.restore beside scikit-image's and OpenCV's inpainting.

None of these images was used to choose its settings.
"""

import time

import cv2
import numpy as np
from common import photographs, print_table
from PIL import Image, ImageDraw
from skimage import data
from skimage.metrics import peak_signal_noise_ratio
from skimage.restoration import inpaint_biharmonic

from hgl_cli import restore

METHODS = {
    "restore": restore,
    "biharmonic": lambda image, mask: np.rint(255 * inpaint_biharmonic(image, mask)).astype("u1"),
    "OpenCV Telea": lambda image, mask: cv2.inpaint(image, mask.view("u1"), 3, cv2.INPAINT_TELEA),
    "OpenCV NS": lambda image, mask: cv2.inpaint(image, mask.view("u1"), 3, cv2.INPAINT_NS),
}


def drawn(shape, paint):
    canvas = Image.new("L", shape[::-1])
    paint(ImageDraw.Draw(canvas))
    return np.array(canvas) > 0


def scattered(shape, rng):
    return rng.permutation(np.prod(shape)).reshape(shape) >= round(0.1 * np.prod(shape))


def scratches(shape, rng, count=10):
    ends = (rng.random((count, 2, 2)) * shape[::-1]).reshape(count, 4).tolist()
    return drawn(shape, lambda pen: [pen.line(line, 255, 3) for line in ends])


def holes(shape, rng):
    centres = (rng.random((12, 2)) * shape[::-1]).tolist()
    return drawn(shape, lambda pen: [pen.circle(centre, 9, 255) for centre in centres])


def text(shape, rng):
    line, left = "The quick brown fox jumps over the lazy dog", -int(rng.integers(30))
    return drawn(
        shape,
        lambda pen: [pen.text((left, y), line, 255, font_size=18) for y in range(4, shape[0], 36)],
    )


def compare(title, damage, images, each):
    scores, slowest = {}, 0.0
    for number, (name, image) in enumerate(images.items()):
        mask, scores[name] = damage(image.shape, np.random.default_rng(number)), []
        for method in METHODS.values():
            started = time.perf_counter()
            scores[name].append(peak_signal_noise_ratio(image, method(image * ~mask, mask)))
            slowest = max(slowest, (time.perf_counter() - started) * (method is restore))
    others = np.mean([score for name, score in scores.items() if name != "barbara"], axis=0)
    shown = {
        **(scores if each else {"barbara": scores["barbara"]}),
        "mean of the other five": others,
    }
    return [
        [title, name, *(f"{s:.2f}" for s in score), f"{slowest:.1f}"]
        for name, score in shown.items()
    ]


def large_photograph():
    image = np.array(Image.fromarray(data.coffee()).resize((4000, 3000), Image.Resampling.BICUBIC))
    rows = []
    for count in (1, 4, 16):
        mask = scratches(image.shape[:2], np.random.default_rng(0), count)
        started = time.perf_counter()
        restore(image, mask)
        rows.append([str(count), f"{mask.sum():,}", f"{time.perf_counter() - started:.1f}"])
    print_table(
        "Scratches on a 12-megapixel colour image.",
        ["scratches", "missing pixels", "seconds"],
        rows,
    )


def main():
    images = photographs()
    restore(images["barbara"][:32, :32], np.eye(32))  # Compiles the kernels.
    damages = {"10% known": scattered, "scratches": scratches, "holes": holes, "text": text}
    rows = [
        row
        for title, damage in damages.items()
        for row in compare(title, damage, images, damage is scattered)
    ]
    header = ["damage", "image", *METHODS, "slowest restore, s"]
    print_table("PSNR in dB over the whole image, 256 x 256 grey, one mask each.", header, rows)
    large_photograph()


if __name__ == "__main__":
    main()
