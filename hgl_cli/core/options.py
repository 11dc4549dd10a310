"""The values that options take, and their defaults. The command line reads them without NumPy."""

from typing import Literal, get_args

Search = Literal["auto", "tree", "exact", "approximate"]
Weights = Literal["gaussian", "unit"]
KernelName = Literal["flat", "gaussian"]
SolverName = Literal["auto", "fixed-point"]
Scale = Literal["range", "standard", "none"]
Metric = Literal["euclidean", "cosine"]
TargetKind = Literal["auto", "classes", "quantities"]

SEARCHES, WEIGHTS, KERNELS = get_args(Search), get_args(Weights), get_args(KernelName)
TARGET_KINDS = get_args(TargetKind)
SCALES, METRICS = get_args(Scale), get_args(Metric)

AUTO = "auto"  # The blend. It is a method of the table tools only, since it needs features.
DEFAULT_SCALE: Scale = "range"
DEFAULT_K = 10
DEFAULT_COVERAGE = 0.9
DEFAULT_CLASS_ROUNDS = 8

DEFAULT_RESTORE_ROUNDS = 16

MAX_PIXELS, MAX_PICTURE_BYTES = 50_000_000, 1_000_000_000
# The files that count as pictures in a folder or a column, with Pillow's names for them.
PICTURE_FORMATS = {
    **dict.fromkeys((".jpg", ".jpeg", ".jpe", ".jfif"), "JPEG"),
    **dict.fromkeys((".tif", ".tiff"), "TIFF"),
    **dict.fromkeys((".heic", ".heif"), "HEIF"),
    **{f".{name.lower()}": name for name in ("PNG", "BMP", "GIF", "WEBP", "AVIF")},
}
