"""Set hgl.restore beside scikit-image's and OpenCV's inpainting, on small damage."""

from functools import partial

import numpy as np
from PIL import Image, ImageDraw
from skimage import data, img_as_ubyte
from skimage.metrics import peak_signal_noise_ratio
from skimage.restoration import inpaint_biharmonic

from experiments.harness import benchmark, grid, table
from experiments.harness.pages import as_stored, mean_se, pivot
from experiments.inputs import PHOTOGRAPHS, generator, photograph
from experiments.timing import timed
from hgl_cli import restore


def methods():
    import cv2

    def fsr(image, mask):
        restored = np.zeros_like(image)
        cv2.xphoto.inpaint(image, (~mask).view("u1"), restored, cv2.xphoto.INPAINT_FSR_FAST)
        return np.where(mask, restored, image)

    return {
        "restore": restore,
        "FSR": fsr,
        "biharmonic": lambda image, mask: img_as_ubyte(inpaint_biharmonic(image, mask)),
        "Telea": lambda image, mask: cv2.inpaint(image, mask.view("u1"), 3, cv2.INPAINT_TELEA),
        "NS": lambda image, mask: cv2.inpaint(image, mask.view("u1"), 3, cv2.INPAINT_NS),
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
    line = "The quick brown fox jumps over the lazy dog"
    left = -int(rng.integers(30))
    tops = range(4, shape[0], 36)
    return drawn(shape, lambda pen: [pen.text((left, y), line, 255, font_size=18) for y in tops])


DAMAGES = {f"{known} % known": partial(scattered, known / 100) for known in (10, 20, 50)}
DAMAGES |= {"scratches": scratches, "holes": holes, "text": text}


@benchmark(
    grid(damage=DAMAGES, image=PHOTOGRAPHS, draw=range(2)),
    tiny=grid(damage=["holes"], image=PHOTOGRAPHS[:1], draw=[0]),
)
def restoration(damage, image, draw):
    truth = photograph(image)
    mask = DAMAGES[damage](truth.shape, generator(image, draw))
    restore(truth[:32, :32], np.eye(32))  # Compiles the kernels.
    for name, method in methods().items():
        restored, seconds = timed(method, truth * ~mask, mask)
        yield {"method": name, "psnr": peak_signal_noise_ratio(truth, restored), "seconds": seconds}


@table(restoration)
def restoration_quality(trials):
    def over_images(psnr):
        return mean_se(trials.loc[psnr.index], "psnr", ["image"], 2)

    cells = pivot(trials, "damage", "method", "psnr", over_images)
    seconds = pivot(trials, "damage", "method", "seconds")
    cells["seconds"] = seconds.restore
    cells["over FSR's"] = (seconds.restore / seconds.FSR).map("{:.2f}".format)
    return cells


@benchmark(grid(width=[4000], lines=[1, 4, 16]), tiny=grid(width=[200], lines=[1]), show=as_stored)
def large_photograph(width, lines):
    coffee = Image.fromarray(data.coffee())
    image = np.array(coffee.resize((width, width * 3 // 4), Image.Resampling.BICUBIC))
    mask = scratches(image.shape[:2], np.random.default_rng(0), lines)
    restore(image[:32, :32], np.eye(32))
    yield {"missing pixels": mask.sum(), "seconds": timed(restore, image, mask)[1]}
