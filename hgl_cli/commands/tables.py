"""Filling a column of a table."""

from collections.abc import Callable
from typing import Any

import click

from hgl_cli.commands.options import (
    ANY_PATH,
    INPUT_FILE,
    method_names,
    overwrite_output,
    threads_option,
    with_options,
)
from hgl_cli.core.options import (
    DEFAULT_CLASS_METHOD,
    DEFAULT_CLASS_ROUNDS,
    DEFAULT_K,
    DEFAULT_SCALE,
    DEFAULT_VALUE_METHOD,
    METRICS,
    SCALES,
)


def _table_options(default: str, methods: str) -> Callable[[Any], Any]:
    return with_options(
        click.argument("table", type=INPUT_FILE),
        click.option("--target", required=True, metavar="COL", help="The column to fill."),
        click.option(
            "--output",
            "-o",
            type=ANY_PATH,
            metavar="FILE",
            help="Where to write: .csv, .tsv, .xlsx or .parquet.",
        ),
        click.option(
            "--holdout", is_flag=True, help="Estimate each method's error from the known cells."
        ),
        click.option(
            "--features",
            multiple=True,
            metavar="COL,...",
            help="Columns to learn from.  [default: numbers that are not IDs]",
        ),
        click.option(
            "--impute", is_flag=True, help="Take an empty feature cell as its column's median."
        ),
        click.option(
            "--scale",
            type=click.Choice(SCALES),
            default=DEFAULT_SCALE,
            show_default=True,
            help="What each feature is divided by.",
        ),
        click.option(
            "--metric",
            type=click.Choice(METRICS),
            default=METRICS[0],
            show_default=True,
            help="Distance between rows.",
        ),
        click.option(
            "--k",
            type=click.IntRange(min=2),
            metavar="N",
            default=DEFAULT_K,
            show_default=True,
            help="Neighbours of each row.",
        ),
        click.option(
            "--method",
            "methods",
            multiple=True,
            metavar="NAME",
            help=f"{methods}. The first fills; --holdout compares all.  [default: {default}]",
        ),
        click.option(
            "--missing",
            multiple=True,
            metavar="TEXT",
            help=(
                "What marks a missing value besides an empty cell. Repeatable.  [default: NA and "
                "the like]"
            ),
        ),
        click.option(
            "--decimal",
            type=click.Choice([".", ","]),
            help="Decimal mark, if the cells leave it open.",
        ),
        click.option(
            "--encoding", metavar="NAME", help="Code page of a text file, such as cp1250."
        ),
        click.option("--sheet", metavar="NAME", help="Sheet of a workbook."),
        overwrite_output,
        threads_option,
    )


def _fill(
    default: str,
    decision: dict[str, Any] | None,
    methods: tuple[str, ...],
    missing: tuple[str, ...],
    **options: Any,
) -> None:
    if options["output"] is None and not options["holdout"]:
        raise click.UsageError("Give --output FILE, --holdout, or both.")
    if len(methods) > 1 and not options["holdout"]:
        raise click.UsageError("One method fills the column. Add --holdout to compare several.")
    from hgl_cli.core.methods import find_method
    from hgl_cli.data.tables.table import Dialect
    from hgl_cli.report.tables import Table
    from hgl_cli.tasks.tools.fill import COMPARED, FillJob, fill_table

    dialect = Dialect(
        options.pop("encoding"), options.pop("decimal"), options.pop("sheet"), missing or None
    )
    usual = [
        default,
        *(m for m in COMPARED if m != default and (decision or find_method(m).interpolates)),
    ]
    result = fill_table(
        FillJob(methods=methods or tuple(usual), dialect=dialect, decision=decision, **options)
    )
    shown = ", ".join(result.features[:12]) + (", ..." if len(result.features) > 12 else "")
    click.echo(
        f"{result.rows:,} rows, {result.known:,} known. Features ({len(result.features)}): {shown}",
        err=True,
    )
    if result.holdout:
        rows = [
            [method, *(f"{value:.4g}" for value in scores.values())]
            for method, scores in result.holdout.items()
        ]
        header = ["method", *next(iter(result.holdout.values()))]
        click.echo(
            Table(
                "Estimated by hiding each fifth of the known cells in turn.", header, rows
            ).markdown(),
            nl=False,
        )
    if options["output"] is not None:
        click.echo(f"Filled {result.filled:,} cells into {options['output']}", err=True)


def _parse_priors(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> Any:
    if given in ((), ("uniform",)):
        return given[0] if given else None
    try:
        return {
            name.strip(): float(share) for name, share in (item.rsplit("=", 1) for item in given)
        }
    except ValueError:
        raise click.BadParameter("give 'uniform', or CLASS=SHARE once for each class.") from None


@click.command()
@_table_options(DEFAULT_CLASS_METHOD, method_names(classes=True))
@click.option(
    "--center",
    is_flag=True,
    help="Level the class scores before comparing them.",
)
@click.option(
    "--priors",
    multiple=True,
    metavar="uniform|CLASS=SHARE",
    callback=_parse_priors,
    help="Known class sizes; repeat for each class.  [default: none]",
)
@click.option(
    "--rounds",
    type=click.IntRange(min=0),
    metavar="N",
    default=DEFAULT_CLASS_ROUNDS,
    show_default=True,
    help="Rounds of diffusing and thresholding, which move borders into gaps.",
)
def label(center: bool, priors: Any, rounds: int, **options: Any) -> None:
    """Fill the empty cells of a class column.

    TABLE is CSV, TSV, xlsx or Parquet. Every other cell is kept, and two columns are added: the
    status and the confidence of each row that was empty.
    """
    _fill(DEFAULT_CLASS_METHOD, {"center": center, "priors": priors, "rounds": rounds}, **options)


@click.command()
@_table_options(DEFAULT_VALUE_METHOD, method_names())
def interpolate(**options: Any) -> None:
    """Fill the empty cells of a numeric column.

    TABLE is CSV, TSV, xlsx or Parquet. Every other cell is kept, and a column is added with the
    status of each row that was empty.
    """
    _fill(DEFAULT_VALUE_METHOD, None, **options)
