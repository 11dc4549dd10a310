"""Options that several commands share."""

from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

import click

from hgl_cli.core.methods import METHODS

INPUT_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
ANY_PATH = click.Path(path_type=Path)
# These stay text until `-` is told from a file of that name.
INPUT_TABLE, OUTPUT_TABLE = click.Path(exists=True, allow_dash=True), click.Path(allow_dash=True)


def _limit_threads(ctx: click.Context, _: click.Parameter, count: int | None) -> None:
    if count is not None and not ctx.resilient_parsing:
        from hgl_cli.core.runtime.threads import use_threads

        ctx.with_resource(use_threads(count))


threads_option = click.option(
    "--threads",
    type=click.IntRange(min=1),
    metavar="N",
    expose_value=False,
    callback=_limit_threads,
    help="Threads to use. Results do not depend on it.  [default: all cores]",
)


def with_options(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Return one decorator that adds `options` in the given order."""
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


worker_options = with_options(
    click.option(
        "--jobs",
        type=click.IntRange(min=1),
        metavar="N",
        help="Run trials or files in N local processes (needs the dask extra).",
    ),
    click.option(
        "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, which you must trust."
    ),
)


def method_names(image: bool = False, classes: bool = False) -> str:
    """List the methods that work on any cloud, and if asked those only for images or classes."""
    return ", ".join(
        method.name
        for method in METHODS.values()
        if (image or not method.needs_image) and (classes or method.interpolates)
    )


overwrite_output = click.option(
    "--overwrite", is_flag=True, help="Replace the output if it exists."
)
