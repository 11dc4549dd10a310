"""Set hgl.restore beside scikit-image's and OpenCV's inpainting.

None of these images was used to choose its settings.
"""

import time
from functools import partial

import cv2
import numpy as np
from common import photographs, print_table
from PIL import Image, ImageDraw
from skimage import data
from skimage.metrics import peak_signal_noise_ratio
from skimage.restoration import inpaint_biharmonic

from hgl_cli import restore


def fsr(image, mask):
    restored = np.zeros_like(image)
    cv2.xphoto.inpaint(image, (~mask).view("u1"), restored, cv2.xphoto.INPAINT_FSR_FAST)
    return np.where(mask, restored, image)


METHODS = {
    "restore": restore,
    "OpenCV FSR_FAST": fsr,
    "biharmonic": lambda image, mask: np.rint(255 * inpaint_biharmonic(image, mask)).astype("u1"),
    "OpenCV Telea": lambda image, mask: cv2.inpaint(image, mask.view("u1"), 3, cv2.INPAINT_TELEA),
    "OpenCV NS": lambda image, mask: cv2.inpaint(image, mask.view("u1"), 3, cv2.INPAINT_NS),
}


def drawn(shape, paint):
    canvas = Image.new("L", shape[::-1])
    paint(ImageDraw.Draw(canvas))
    return np.array(canvas) > 0


def scattered(known, shape, rng):
    return rng.permutation(np.prod(shape)).reshape(shape) >= round(known * np.prod(shape))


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


def compare(title, damage, images):
    scores, seconds = {}, np.zeros(len(METHODS))
    for number, (name, image) in enumerate(images.items()):
        mask, scores[name] = damage(image.shape, np.random.default_rng(number)), []
        for column, method in enumerate(METHODS.values()):
            started = time.perf_counter()
            restored = method(image * ~mask, mask)
            seconds[column] += (time.perf_counter() - started) / len(images)
            scores[name].append(peak_signal_noise_ratio(image, restored))
    barbara = scores.pop("barbara")
    others = np.mean(list(scores.values()), axis=0)
    cells = [f"{one:.2f} / {rest:.2f}" for one, rest in zip(barbara, others, strict=True)]
    return [title, *cells, f"{seconds[0]:.2f}", f"{seconds[0] / seconds[1]:.2f}"]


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
    damages = {f"{known:.0%} known": partial(scattered, known) for known in (0.1, 0.2, 0.5)}
    damages |= {"scratches": scratches, "holes": holes, "text": text}
    print_table(
        "PSNR in dB of Barbara / the mean of five others: 256 x 256 grey, one mask each.",
        ["damage", *METHODS, "restore, s", "times FSR_FAST's"],
        [compare(title, damage, images) for title, damage in damages.items()],
    )
    large_photograph()


if __name__ == "__main__":
    main()
