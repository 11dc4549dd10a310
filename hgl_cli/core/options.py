"""The values that options take, and their defaults. The command line reads them without NumPy."""

from typing import Literal, get_args

Search = Literal["auto", "tree", "exact", "approximate"]
Weights = Literal["gaussian", "unit"]
KernelName = Literal["flat", "gaussian"]
SolverName = Literal["auto", "fixed-point"]
Scale = Literal["range", "standard", "none"]
Metric = Literal["euclidean", "cosine"]

SEARCHES, WEIGHTS, KERNELS = get_args(Search), get_args(Weights), get_args(KernelName)
SCALES, METRICS = get_args(Scale), get_args(Metric)

# Measured by experiments/defaults.py.
DEFAULT_SCALE: Scale = "range"
DEFAULT_K = 10
DEFAULT_CLASS_METHOD = "hgl"
DEFAULT_VALUE_METHOD = "wnll"
DEFAULT_CLASS_ROUNDS = 8

DEFAULT_RESTORE_ROUNDS = 16
