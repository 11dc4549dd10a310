"""Measure the benchmarks that have no current records, and write their tables into the docs."""

import argparse
import os
import tempfile
import traceback
from pathlib import Path

from experiments.harness import BENCHMARKS, TABLES, Benchmark, Row, load_benchmarks, pages, records
from hgl_cli.data.files import write_text


def write_pages() -> None:
    for page in pages.PAGES:
        text = page.read_text("utf-8")
        if (fresh := pages.refreshed(text)) != text:
            write_text(page, fresh)


def measure(benchmark: Benchmark, cases: list[Row], store: Path) -> None:
    records.run(benchmark, cases, store)
    tables = [name for name, (source, _) in TABLES.items() if source == benchmark.name]
    print(*(pages.render(name, store) for name in tables), sep="\n", flush=True)


def run(benchmark: Benchmark, is_tiny: bool) -> None:
    if is_tiny:
        with tempfile.TemporaryDirectory() as store:
            measure(benchmark, benchmark.tiny, Path(store))
    else:
        measure(benchmark, benchmark.cases, records.STORE)
        write_pages()


def main() -> None:
    load_benchmarks()
    parser = argparse.ArgumentParser("python -m experiments", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"all by default: {', '.join(BENCHMARKS)}")
    parser.add_argument("--tiny", action="store_true", help="print a small trial; store nothing")
    parser.add_argument("--docs", action="store_true", help="only write the tables into the docs")
    options = parser.parse_args()
    if options.docs:
        return write_pages()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"no benchmark is called {', '.join(unknown)}; --help lists them")
    edits = records.git("status", "--porcelain", "--", *records.SHARED_CODE, "experiments").stdout
    if not options.tiny and (edits or not records.commit()):
        parser.error("records name a commit, so commit your changes to the code, or pass --tiny")
    problems = []
    for name in options.names or BENCHMARKS:
        needs = BENCHMARKS[name].needs.split()
        if missing := [each for each in needs if not os.path.exists(os.environ.get(each, ""))]:
            problems.append(f"{name} was skipped: it needs data in {' and '.join(missing)}.")
            continue
        try:
            run(BENCHMARKS[name], options.tiny)
        except Exception as error:  # One failure should not cost the rest of a long run.
            traceback.print_exc()
            problems.append(f"{name} failed: {error!r}")
    raise SystemExit("\n".join(problems) or None)


if __name__ == "__main__":
    main()
