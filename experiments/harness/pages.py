"""The measured tables of the docs, each between `<!-- table: NAME -->` and `<!-- end -->`."""

import re
from pathlib import Path

import pandas as pd

from experiments.harness import ROOT, TABLES, records

BLOCK = re.compile(r"^(<!-- table: (\S+) -->\n).*?(^<!-- end -->)", re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", ROOT / "results/comparison/report.md", *ROOT.glob("docs/*.md")]


def as_stored(trials: pd.DataFrame) -> pd.DataFrame:
    return trials.dropna(axis=1, how="all")


def mean_sd(values: pd.Series, digits: int = 1) -> str:
    spread = f" ± {values.std():.{digits}f}" if len(values) > 1 else ""
    return f"{values.mean():.{digits}f}{spread}"


def mean_se(trials: pd.DataFrame, values: str, sets: list[str], digits: int = 1) -> str:
    """Return the mean over fixed data `sets`, with its standard error over the draws on them."""
    draws = trials.dropna(subset=values).groupby(sets)[values]
    if not len(draws):
        return ""
    error = (draws.sem() ** 2).sum(skipna=False) ** 0.5 / len(draws)
    spread = "" if pd.isna(error) else f" ± {error:.{digits}f}"
    return f"{draws.mean().mean():.{digits}f}{spread}"


def pivot(trials: pd.DataFrame, rows, columns, values: str, summary="mean") -> pd.DataFrame:
    """Return a summary of `values` in each cell, with rows and columns in the order of the run."""
    return trials.pivot_table(values, rows, columns, summary, sort=False)


def best_setting(trials: pd.DataFrame, groups: list[str], score: str) -> pd.DataFrame:
    """Keep, in each group, the trials of the `setting` that has the best mean in hindsight."""
    means = trials.groupby([*groups, "setting"])[score].mean()
    best = means.groupby(groups).idxmax()
    return trials[trials.set_index([*groups, "setting"]).index.isin(list(best))]


def markdown(frame: pd.DataFrame) -> str:
    """A named index gives the first columns. Floats get one decimal, so format others first."""

    def text(cell: object) -> str:
        if isinstance(cell, tuple):
            return ", ".join(str(part) for part in cell if part != "")
        if isinstance(cell, float):
            return "" if pd.isna(cell) else f"{cell:.1f}"
        return f"{cell:,}" if isinstance(cell, int) else str(cell or "").replace("|", r"\|")

    frame = frame.reset_index(drop=not any(frame.index.names))
    header, *body = (" | ".join(map(text, row)) for row in (frame, *frame.astype(object).values))
    return f"| {header} |\n{'|---' * frame.shape[1]}|\n" + "".join(f"| {row} |\n" for row in body)


def render(name: str, store: Path = records.STORE) -> str:
    if name.endswith(".csv"):  # A table that `hgl reproduce` wrote.
        return markdown(pd.read_csv(ROOT / name, dtype=str))
    benchmark, layout = TABLES[name]
    if not (store / f"{benchmark}.jsonl").exists():
        return f"*Not measured yet: run `python -m experiments {benchmark}`.*\n"
    header, stored = records.read(store / f"{benchmark}.jsonl")
    trials = pd.DataFrame([record.pop("case") | record for record in stored])
    facts = ["{processor} with {vectors}, {threads} of {cores} cores".format(**header["machine"])]
    if "draw" in trials and trials.draw.nunique() > 1:
        facts.insert(0, f"{trials.draw.nunique()} draws")
    source = f"Measured by `{benchmark}` at commit {header['commit']} ({'; '.join(facts)})"
    return f"{markdown(layout(trials))}\n*{source}.*\n"


def refreshed(text: str, store: Path = records.STORE) -> str:
    return BLOCK.sub(lambda block: f"{block[1]}\n{render(block[2], store)}\n{block[3]}", text)
