"""The benchmarks' harness, and the tables that it writes into the docs."""

import re
import socket
import subprocess

import pandas as pd
import pytest

from experiments import harness
from experiments.harness import Benchmark, grid, pages, records

harness.load_benchmarks()
PAGE = "Before.\n<!-- table: squares_by_size -->\n| typed | 1.0 |\n<!-- end -->\nAfter.\n"


@pytest.mark.parametrize("page", sorted(pages.PAGES), ids=lambda page: page.name)
def test_the_tables_in_the_docs_are_those_of_the_records(page):
    text = page.read_text("utf-8")
    assert text == pages.refreshed(text), "Run python -m experiments --docs"


class Project:
    """A repository with one benchmark, which notes the cases that it is asked for."""

    def __init__(self, root):
        self.root = root
        self.store = root / "store"
        self.asked = []
        self.fails_at = None

    def commit(self, name, text):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text)
        author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        for command in (["init"], ["add", name], [*author, "commit", "-m", name]):
            subprocess.run(["git", *command], cwd=self.root, check=True, capture_output=True)

    def squares(self, size, draw):
        if size == self.fails_at:
            raise KeyboardInterrupt
        self.asked.append((size, draw))
        yield {"square": size**2 + draw}

    def run(self, sizes):
        self.asked.clear()
        cases = grid(size=sizes, draw=[0, 1])
        records.run(Benchmark(self.squares, cases, [], "", False), cases, self.store)
        return sorted({size for size, _ in self.asked})


@pytest.fixture
def project(tmp_path, monkeypatch):
    def by_size(trials):
        return trials.groupby("size").square.agg(pages.mean_sd).to_frame()

    monkeypatch.setattr(records, "ROOT", tmp_path)
    monkeypatch.setitem(harness.TABLES, "squares_by_size", ("squares", by_size))
    monkeypatch.setattr(Project.squares, "__module__", "experiments.benchmarks.squares")
    project = Project(tmp_path)
    project.commit("hgl_cli/solver.py", "first")
    project.commit("experiments/benchmarks/squares.py", "first")
    return project


def test_a_stopped_run_resumes_and_only_then_replaces_the_records(project):
    project.run([2, 3])
    before = pages.render("squares_by_size", project.store)
    project.commit("hgl_cli/solver.py", "second")
    project.fails_at = 3
    with pytest.raises(KeyboardInterrupt):
        project.run([2, 3])
    assert pages.render("squares_by_size", project.store) == before
    project.fails_at = None
    assert project.run([2, 3]) == [3]
    header, stored = records.read(project.store / "squares.jsonl")
    assert [record["square"] for record in stored] == [4, 5, 9, 10]
    assert header["commit"] == records.git("rev-parse", "--short", "HEAD").stdout.strip()


@pytest.mark.parametrize(
    ("changed", "measured"),
    [
        ("README.md", []),
        ("experiments/benchmarks/other.py", []),
        ("experiments/benchmarks/squares.py", [2]),
        ("hgl_cli/solver.py", [2]),
    ],
)
def test_only_a_change_to_its_code_measures_a_benchmark_again(project, changed, measured):
    project.run([2])
    project.commit(changed, "second")
    assert project.run([2]) == measured


def test_records_of_another_machine_are_not_continued(project, monkeypatch):
    project.run([2])
    other = records.describe_machine() | {"cores": 999}
    monkeypatch.setattr(records, "describe_machine", lambda: other)
    assert project.run([2, 3]) == [2, 3]


def test_records_name_no_host_and_no_path(project):
    project.run([2])
    text = (project.store / "squares.jsonl").read_text()
    assert f'"{socket.gethostname()}"' not in text
    assert not re.search(r'"/\w', text)


def test_records_replace_typed_figures(project):
    assert "Not measured yet" in pages.refreshed(PAGE, project.store)
    project.run([3, 2])
    text = pages.refreshed(PAGE, project.store)
    assert "| size | square |\n|---|---|\n| 2 | 4.5 ± 0.7 |\n| 3 | 9.5 ± 0.7 |\n" in text
    assert f"at commit {records.commit()} (2 draws;" in text
    assert text.startswith("Before.\n") and text.endswith("<!-- end -->\nAfter.\n")
    assert "typed" not in text


def test_a_peer_gets_the_setting_with_the_best_mean_not_the_best_of_each_draw():
    trials = pd.DataFrame(
        {"model": list("aaaabb"), "setting": [0, 0, 1, 1, 0, 1], "score": [9, 1, 6, 6, 3, 2]}
    )
    assert pages.best_setting(trials, ["model"], "score").score.tolist() == [6, 6, 3]


def test_every_table_is_measured_and_shown_unless_the_manual_lists_its_benchmark():
    shown = {
        block[2] for page in pages.PAGES for block in pages.BLOCK.finditer(page.read_text("utf-8"))
    }
    manual = (harness.ROOT / "docs" / "benchmarks.md").read_text("utf-8")
    listed = manual.split("## Benchmarks without a table")[1].split("\n## ")[0]
    for table, (benchmark, _) in harness.TABLES.items():
        if table in shown:
            assert (records.STORE / f"{benchmark}.jsonl").exists(), table
        else:
            assert f"| `{benchmark}` |" in listed, table


def test_each_headline_figure_stands_in_a_table_of_a_page_that_it_links():
    readme = (harness.ROOT / "README.md").read_text("utf-8")
    claims = readme.split("## Headline figures")[1].split("\n## ")[0].split("\n- ")[1:]
    assert claims
    for claim in claims:
        linked = "".join(
            (harness.ROOT / link).read_text("utf-8") for link in re.findall(r"\]\(([^)#]+)", claim)
        )
        tables = "".join(block[0] for block in pages.BLOCK.finditer(linked))
        assert set(re.findall(r"\d+\.\d+", claim)) <= set(re.findall(r"\d+\.\d+", tables)), claim


@pytest.mark.parametrize("page", sorted(pages.PAGES), ids=lambda page: page.name)
def test_no_table_of_figures_is_typed_by_hand(page):
    typed = pages.BLOCK.sub("", page.read_text("utf-8"))
    for table in re.findall(r"(?:^\|.*\n)+", typed, re.MULTILINE):
        assert len(re.findall(r"\| *-?\d+\.\d+", table)) < 3, table


def test_a_folder_without_data_leaves_the_records_alone(project):
    project.run([2])
    with pytest.raises(ValueError, match="nothing to measure"):
        project.run([])
    assert len(records.read(project.store / "squares.jsonl")[1]) == 2
