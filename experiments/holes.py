"""Fill large holes with texture, beside OpenCV's SHIFTMAP and patchmatch-cython.

None of these photographs was used to choose its settings. Give a file name to save every result
as one sheet, with a row each for the truth and the methods.
"""

import sys
from functools import partial

import cv2
import numpy as np
from common import photographs, print_table
from patchmatch_cython import inpaint_pyramid
from PIL import Image
from scipy import ndimage
from skimage import data
from sklearn.datasets import load_sample_image

from hgl_cli import restore

SIDE = 300
SHOWN = slice(55, SIDE - 55)


def shiftmap(image, mask):
    lab = cv2.cvtColor(image, cv2.COLOR_RGB2Lab)  # The colour space that OpenCV recommends.
    filled = np.zeros_like(lab)
    cv2.xphoto.inpaint(lab, 255 * (~mask).view("u1"), filled, cv2.xphoto.INPAINT_SHIFTMAP)
    return np.where(mask[..., None], cv2.cvtColor(filled, cv2.COLOR_Lab2RGB), image)


METHODS = {
    "restore": restore,
    "restore, texture": partial(restore, texture=True),
    "OpenCV SHIFTMAP": shiftmap,
    "patchmatch-cython": lambda image, mask: inpaint_pyramid(image, mask, seed=0),
}


def crops():
    """Return the middle of each photograph, in colour."""
    barbara = np.array(Image.fromarray(photographs()["barbara"]).resize((SIDE, SIDE)))
    names = ("astronaut", "camera", "chelsea", "coffee", "grass", "gravel", "rocket")
    images = [getattr(data, name)() for name in names]
    images += [barbara, load_sample_image("china.jpg"), load_sample_image("flower.jpg")]
    for image in images:
        top, left = ((size - SIDE) // 2 for size in image.shape[:2])
        crop = np.atleast_3d(image[top : top + SIDE, left : left + SIDE])
        yield np.ascontiguousarray(np.broadcast_to(crop, (SIDE, SIDE, 3)))


def measure(truth, filled, mask):
    """Return the mean gradient in the hole as a share of the truth's, and its blurred PSNR."""
    slopes = [np.hypot(*np.gradient(image.mean(axis=2)))[mask].mean() for image in (filled, truth)]
    error = ndimage.gaussian_filter(filled - truth.astype(float), (4, 4, 0))[mask]
    return slopes[0] / slopes[1], 10 * np.log10(255**2 / (error**2).mean())


def main():
    images, rows = list(crops()), []
    sheet = [images]
    for size in (64, 110):
        mask = np.pad(np.ones((size, size), bool), (SIDE - size) // 2)
        for name, method in METHODS.items():
            sheet.append([method(image * ~mask[..., None], mask) for image in images])
            slopes, psnr = np.transpose(list(map(partial(measure, mask=mask), images, sheet[-1])))
            detail = f"{slopes.mean():.2f} ({slopes.min():.2f} to {slopes.max():.2f})"
            rows.append([f"{size} x {size}", name, detail, f"{psnr.mean():.2f} ({psnr.min():.1f})"])
    header = ["hole", "method", "gradient, share of the truth's", "blurred PSNR, dB (worst)"]
    print_table(f"Means over {len(images)} photographs.", header, rows)
    for path in sys.argv[1:]:
        strips = [np.hstack([image[SHOWN, SHOWN] for image in strip]) for strip in sheet]
        Image.fromarray(np.vstack(strips)).save(path)


if __name__ == "__main__":
    main()
