"""All experiments of the paper, and the report on them."""

from pathlib import Path
from typing import Any

import click

from hgl_cli.commands.experiments import run_and_draw
from hgl_cli.commands.options import ANY_PATH, threads_option, worker_options
from hgl_cli.commands.terminal import show

TASKS = ("signal", "inpaint", "ssl", "continuum")


@click.command()
@click.option(
    "--out",
    type=ANY_PATH,
    metavar="DIR",
    default="results/paper",
    show_default=True,
    help="Folder of the report, which is replaced.",
)
@click.option("--data-dir", metavar="DIR", help="Folder to look for the data in before the cache.")
@click.option(
    "--overwrite", is_flag=True, help="Start afresh, instead of carrying on after an interruption."
)
@worker_options
@threads_option
def reproduce(out: Path, data_dir: str | None, overwrite: bool, **options: Any) -> None:
    """Run all four experiments and report on the paper's claims.

    An interrupted reproduction carries on where it stopped. A finished one is computed again.
    """
    from hgl_cli.data.runs import clear_run, exclusive, is_complete
    from hgl_cli.report.paper import write_paper_report
    from hgl_cli.tasks.experiments.settings import load_config

    folders, runs = {task: out / "runs" / task for task in TASKS}, {}
    with exclusive(out):
        if overwrite or all(map(is_complete, folders.values())):
            for folder in folders.values():
                with exclusive(folder):
                    clear_run(folder)
        for task, folder in folders.items():
            click.echo(f"Running {task}", err=True)
            config = load_config(task, data_dir=data_dir if task in ("inpaint", "ssl") else None)
            runs[task], _ = run_and_draw(config, folder, **options)
        tables = write_paper_report(runs, out)
    show("\n".join(table.markdown() for table in tables))
    click.echo(f"\nThe report is {out / 'report.html'}", err=True)
