"""Choices and defaults for the data of users. The command line reads them without NumPy."""

SCALES = ("range", "standard", "none")
METRICS = ("euclidean", "cosine")

# Measured by experiments/defaults.py.
DEFAULT_SCALE = "range"
DEFAULT_K = 10
DEFAULT_CLASS_METHOD = "hgl"
DEFAULT_VALUE_METHOD = "wnll"
DEFAULT_CLASS_ROUNDS = 8

DEFAULT_RESTORE_ROUNDS = 16
