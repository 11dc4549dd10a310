"""A scripted user of hgl annotate: its waits, its answers, and whether it is told the truth."""

import json
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from subprocess import PIPE, Popen
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

import numpy as np
import pandas as pd

from experiments import inputs
from experiments.harness import benchmark, grid, table
from experiments.inputs import EMBEDDING_SETS, centred, linear_accuracy
from experiments.timing import HGL, timed

THINKING = 0.4  # Seconds for each answer.
QUANTILES = {"median": 0.5, "95th percentile": 0.95, "worst": 1}
BUDGETS = np.unique(np.geomspace(4, 2000, 45).round().astype(int))  # Steps of 15 %.
MIXED_SETS = [name for name in EMBEDDING_SETS if name != "banking"]  # Its classes need more rows.
FIRST_LABELS = 3  # Of each class.
ANSWERS, SLIPS, PAGES = 10, 0.1, 2  # In one step: answers, the share that is wrong, and grid pages.


def answering(url, truth, answers):
    """Time each answer until its reply, which says that it is on disk and holds the next items."""
    address = urlsplit(url)
    connection = HTTPConnection(address.netloc)

    def ask(method, route, body=None):
        connection.request(method, address.path + route, body and json.dumps(body).encode())
        return json.load(connection.getresponse())

    state = ask("GET", "state")
    for _ in range(answers):
        time.sleep(THINKING)
        row = state["next"][0]["row"]
        reply, seconds = timed(ask, "POST", "answer", {"row": row, "value": str(truth[row])})
        state = reply["state"]
        yield {"wait": 1000 * seconds, "learned": state["learned"]}


@benchmark(grid(rows=[5000, 100_000], answers=[150]), tiny=grid(rows=[200], answers=[5]))
def annotate_delays(rows, answers):
    points, truth = inputs.gaussian_classes(rows, 16, 8, 1.5)
    line = "annotate in.csv --target kind --classes 0,1,2,3,4,5,6,7 -o out.csv --no-browser"
    with TemporaryDirectory() as folder:
        pd.DataFrame(points.round(4)).add_prefix("x").to_csv(Path(folder, "in.csv"), index=False)
        with Popen([*HGL, *line.split()], cwd=folder, stdout=PIPE, text=True) as server:
            try:
                url, opening = timed(server.stdout.readline)
                for reply in answering(url.strip(), truth, answers):
                    yield reply | {"opening": opening}
            finally:
                server.kill()


@table(annotate_delays)
def annotate_waits(trials):
    runs = trials.groupby("rows")
    waits = {f"{name}, ms": runs.wait.quantile(share) for name, share in QUANTILES.items()}
    refits = (runs.learned.nunique() - 1).clip(lower=1)
    cells = {"opening, s": runs.opening.first(), **waits}
    return pd.DataFrame(cells | {"answers for each refit": runs.size() // refits})


@contextmanager
def working_on(frame, folder):
    """Yield the loop of hgl annotate on this table, its worker, and the module of its views."""
    from hgl_cli.data.tables.table import Dialect  # These are private, like the page's routes.
    from hgl_cli.learning.features.settings import Settings
    from hgl_cli.tasks.annotate import views
    from hgl_cli.tasks.annotate.session import open_session
    from hgl_cli.tasks.annotate.worker import Worker
    from hgl_cli.tasks.tables.job import TableJob

    frame.to_parquet(folder / "in.parquet")
    job = TableJob(folder / "in.parquet", ("kind",), Settings(), Dialect(), folder / "out.parquet")
    with open_session(job, "classes") as session:
        yield session.loop, Worker(session.loop), views


def our_answers(vectors, truth, scored, goal, folder):
    """The scored rows are skipped, so that they are never asked about."""
    with working_on(pd.DataFrame({"vector": list(vectors)}), folder) as (loop, worker, views):
        for row in scored.tolist():
            loop.skip(row)
        worker.refresh()
        for budget in BUDGETS:
            while len(loop.ledger.answered) < budget and (items := views.state(loop)["next"]):
                if not any(map(loop.ledger.is_open, loop.queue)):
                    worker.refresh()
                    items = views.state(loop)["next"]
                loop.answer(items[0]["row"], loop.add_class(str(truth[items[0]["row"]])))
            worker.refresh()
            model = loop.guidance.model
            guesses = model.target.best(model.answers[scored]).astype(int)
            if 100 * np.mean(guesses == truth[scored]) >= goal:
                break
        return len(loop.ledger.answered)


@benchmark(
    grid(data=EMBEDDING_SETS, share=[0.95], draw=range(2)),
    tiny=grid(data=EMBEDDING_SETS[-1:], share=[0.3], draw=[0]),
    needs="EMBEDDINGS",
    parallel=True,
)
def annotate_effort(data, share, draw):
    vectors, truth, _ = inputs.embedding_set(data)
    scored, pool = np.split(np.random.default_rng(draw).permutation(len(truth)), [len(truth) // 3])
    points = centred(vectors)
    full = linear_accuracy(points, truth, pool, scored)
    goal = share * full
    with TemporaryDirectory() as folder:
        ours = our_answers(vectors, truth, scored, goal, Path(folder))
    enough = (n for n in BUDGETS if linear_accuracy(points, truth, pool[:n], scored) >= goal)
    yield {"full": full, "ours": ours, "peer": min(next(enough, len(pool)), len(pool))}


@table(annotate_effort)
def annotate_answers(trials):
    means = trials.groupby("data").mean()
    cells = {
        "accuracy with all labels, %": means.full,
        "`hgl annotate`": means.ours.round().astype(int),
        "random order": means.peer.round().astype(int),
        "ratio": (means.ours / means.peer).map("{:.2f}".format),
        "worse draw": (trials.ours / trials.peer).groupby(trials.data).max().map("{:.2f}".format),
    }
    return pd.DataFrame(cells).rename_axis("set")


class MixedUser:
    """Works in Label, Grid and Doubts. Only in Label does it make mistakes."""

    def __init__(self, loop, worker, views, truth, random):
        self.loop = loop
        self.worker = worker
        self.views = views
        self.truth = truth
        self.random = random

    def label(self):
        for _ in range(ANSWERS):
            row = self.views.state(self.loop)["next"][0]["row"]
            slip = self.random.choice(self.loop.ledger.classes)
            name = slip if self.random.random() < SLIPS else self.truth[row]
            self.loop.answer(row, str(name), may_be_new=True)

    def grid(self):
        name = str(self.random.choice(sorted(self.views.grid(self.loop, "")["counts"])))
        for _ in range(PAGES):
            rows = [item["row"] for item in self.views.grid(self.loop, name)["items"]]
            self.loop.confirm(name, rows, [row for row in rows if self.truth[row] != name])

    def doubts(self):
        self.views.doubts(self.loop, is_renewed=True)
        self.worker.grant_wishes()
        for item in self.views.doubts(self.loop, is_renewed=False)["items"]:
            self.loop.answer(item["row"], str(self.truth[item["row"]]), "review", may_be_new=True)

    def hits(self):
        """Refit, and return whether each row is guessed rightly."""
        self.worker.refresh()
        model = self.loop.guidance.model
        return model.target.best(model.answers) == self.truth


@benchmark(
    grid(data=MIXED_SETS, rows=[800], steps=["glgdglgd"], draw=range(2)),
    tiny=grid(data=EMBEDDING_SETS[-1:], rows=[150], steps=["gld"], draw=[0]),
    needs="EMBEDDINGS",
    parallel=True,
)
def annotate_mixed(data, rows, steps, draw):
    """Each letter of `steps` is the first of a view."""
    vectors, codes, _ = inputs.embedding_set(data)
    random = np.random.default_rng(draw)
    sample = random.permutation(len(codes))[:rows]
    truth = pd.Series(codes[sample].astype(str))
    given = truth.where(truth.groupby(truth).cumcount() < FIRST_LABELS)
    frame = pd.DataFrame({"vector": list(vectors[sample]), "kind": given})
    with TemporaryDirectory() as folder, working_on(frame, Path(folder)) as (loop, *others):
        user = MixedUser(loop, *others, truth.to_numpy(object), random)
        after = user.hits()
        for step in steps:
            {"l": user.label, "g": user.grid, "d": user.doubts}[step]()
            before, after = after, user.hits()
            unlabelled = [row for row in range(len(truth)) if not loop.ledger.has_label(row)]
            unseen = [row for row in unlabelled if row not in loop.ledger.rejected]
            stated, low, high = 100 * np.array(loop.guidance.estimate)
            yield {
                "step": step,
                "accuracy": 100 * after[unlabelled].mean(),
                "stated": stated,
                "low": low,
                "high": high,
                "change": 100 * (after[unseen].mean() - before[unseen].mean()),
            }


@table(annotate_mixed)
def annotate_honesty(trials):
    trials = trials.assign(
        holds=100 * trials.accuracy.between(trials.low, trials.high),
        width=trials.high - trials.low,
        change=trials.change.where(trials.step == "g"),
    )
    names = {
        "accuracy": "true accuracy, %",
        "stated": "estimate, %",
        "width": "width of the range",
        "holds": "steps at which it holds, %",
        "change": "change by a step in the grid",
    }
    means = trials.groupby("data")[list(names)].mean()
    means.loc["all"] = trials[list(names)].mean()
    return means.rename(columns=names).rename_axis("set")
