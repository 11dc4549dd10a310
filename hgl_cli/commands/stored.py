"""Commands for what is stored: runs, presets and the cache."""

from pathlib import Path

import click

from hgl_cli.commands.options import ANY_PATH
from hgl_cli.commands.terminal import show
from hgl_cli.core.errors import InputError
from hgl_cli.core.runtime.cache import KINDS, cache_folder, entries
from hgl_cli.data.presets import preset_names, preset_path


@click.command()
@click.argument(
    "folders",
    metavar="DIR...",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
)
@click.option(
    "--out", type=ANY_PATH, metavar="DIR", help="Also write the comparison here, with a plot."
)
def report(folders: tuple[Path, ...], out: Path | None) -> None:
    """Redraw and compare stored runs, without solving."""
    from hgl_cli.data.files import require_writable
    from hgl_cli.data.runs import exclusive, read_run
    from hgl_cli.report.compare import compare_runs
    from hgl_cli.report.view import write_view

    runs = [read_run(folder) for folder in dict.fromkeys(folders)]
    if out is not None:
        require_writable(out)
    pages = []
    for run in runs:
        if not run.trials:
            raise InputError(f"{run.folder} holds no finished trial. Run its command again.")
        if not run.complete:
            click.echo(
                f"{run.folder} is unfinished: {len(run.trials)} of {run.facts['planned_trials']} "
                "trials.",
                err=True,
            )
        with exclusive(run.folder):
            pages.append(write_view(run).markdown())
    if len(runs) > 1 or out is not None:
        groups = (
            [run for run in runs if run.task == task]
            for task in dict.fromkeys(run.task for run in runs)
        )
        pages = [table.markdown() for group in groups for table in compare_runs(group, out)]
    show("\n".join(pages))


@click.command()
@click.argument(
    "name",
    required=False,
    shell_complete=lambda ctx, _, start: [n for n in preset_names() if n.startswith(start)],
)
def config(name: str | None) -> None:
    """Print a commented preset to start from, or list them.

    For example: hgl config mnist > mine.yaml
    """
    if name is not None:
        click.echo(preset_path(name).read_text("utf-8"), nl=False)
        return
    for preset in preset_names():
        click.echo(
            f"{preset:14}{preset_path(preset).read_text('utf-8').splitlines()[0].lstrip('# ')}"
        )


@click.group(invoke_without_command=True)
@click.pass_context
def cache(ctx: click.Context) -> None:
    """List or clear the cached data sets, graphs and embeddings.

    HGL_CACHE_DIR chooses the folder.
    """
    if ctx.invoked_subcommand is None:
        ctx.invoke(list_entries)


@cache.command("list")
def list_entries() -> None:
    """List the entries and their sizes."""
    sizes = {f"{kind}/{path.name}": path.stat().st_size for kind in KINDS for path in entries(kind)}
    for name, size in sizes.items():
        click.echo(f"{size / 1e6:9.1f} MB  {name}")
    click.echo(f"{sum(sizes.values()) / 1e6:9.1f} MB  in {cache_folder()}")


@cache.command()
@click.argument("kind", required=False, type=click.Choice(KINDS))
def clear(kind: str | None) -> None:
    """Delete the entries of one kind, or all. They are made again when needed."""
    paths = [path for each in ([kind] if kind else KINDS) for path in entries(each)]
    for path in paths:
        path.unlink(missing_ok=True)
    click.echo(f"Entries deleted from {cache_folder()}: {len(paths)}")
