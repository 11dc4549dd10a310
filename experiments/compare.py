"""Set every method beside the others on the same graphs and draws: results/comparison/.

An interrupted comparison carries on where it stopped.
"""

import argparse
import csv
import shutil
import subprocess
import sys
from pathlib import Path

import yaml
from common import Heading, Picture, Table, photographs, write_page
from PIL import Image

FAST = ["gl", "hgl", "infinity", "game", "wnll"]
SLOW = ["p-laplace", "hypergraph-energy"]
SMALL_GRAPH = {"k": 10, "sigma_rank": 5, "symmetric": True}
ABLATIONS = [{"energy": "pairwise"}, {"reach": 0}, {"label_weight": 1}, {}]
DECISIONS = {
    "argmax": {},
    "centred": {"center": True},
    "centred, priors": {"center": True, "priors": "uniform"},
    "centred, rounds": {"center": True, "rounds": 15},
    "centred, priors, rounds": {"center": True, "priors": "uniform", "rounds": 15},
}


class Comparison:
    def __init__(self, folder):
        self.folder, self.blocks = folder, []
        (folder / "runs").mkdir(parents=True, exist_ok=True)

    def run(self, task, name, **config):
        """Run one config, and return the lines of its summary."""
        out = self.folder / "runs" / name
        out.with_suffix(".yaml").write_text(yaml.safe_dump(config))
        command = [task, "--config", out.with_suffix(".yaml"), "--out", out]
        subprocess.run([sys.executable, "-m", "hgl_cli", *command], check=True, stdout=sys.stderr)
        with (out / "summary.csv").open(encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def table(self, caption, corner, results, measure):
        """Add a table of {row: {column: summary line}}, naming the best column of each row."""
        columns = list(dict.fromkeys(column for cells in results.values() for column in cells))

        def text(line):
            if line is None:
                return "not run"
            mark = "" if line["converged"] == line["trials"] else " (not converged)"
            return (
                f"{float(line[f'{measure}_mean']):.2f} ± {float(line[f'{measure}_sd']):.2f}{mark}"
            )

        def best(cells):
            means = {
                column: round(float(line[f"{measure}_mean"]), 2) for column, line in cells.items()
            }
            return " = ".join(
                column for column, mean in means.items() if mean == max(means.values())
            )

        rows = [
            [row, *(text(cells.get(c)) for c in columns), best(cells)]
            for row, cells in results.items()
        ]
        self.blocks.append(
            Table(f"{caption} Mean ± standard deviation.", [corner, *columns, "best"], rows)
        )

    def images(self):
        by_method, ablation = {}, {}
        variants = [{"name": "hyperpatch", **change} for change in ABLATIONS]
        names = ["pairwise energy", "no offsets", "no label weight", "hyperpatch"]
        for name, pixels in photographs().items():
            Image.fromarray(pixels).save(self.folder / "runs" / f"{name}.png")
            shared = {"image": "barbara" if name == "barbara" else f"{name}.png", "trials": 3}
            lines = self.run("inpaint", name, methods=FAST + variants, **shared)
            if name == "barbara":
                lines += self.run("inpaint", "barbara-slow", methods=SLOW, **shared)
                self.run("inpaint", "panel", methods=["hgl", "wnll", "hyperpatch"], trials=1)
            for rate, label in (("0.01", "1%"), ("0.1", "10%")):
                row, at_rate = f"{name}, {label}", [line for line in lines if line["rate"] == rate]
                by_method[row] = {line["method"]: line for line in at_rate}
                ablation[row] = dict(
                    zip(names, (x for x in at_rate if x["method"] == "hyperpatch"), strict=True)
                )
        shutil.copy(self.folder / "runs" / "panel" / "panel.png", self.folder)
        self.blocks += [
            Heading("Inpainting"),
            Picture("panel.png", "HGL, WNLL and Hyperpatch on the same graph and draw."),
        ]
        caption = (
            "PSNR in dB over 3 draws, on the paper's graph of the true image. The two slow "
            "methods ran on Barbara only."
        )
        self.table(caption, "image, observed", by_method, "psnr")
        self.blocks += [
            "Many patches of astronaut are identical. Under gl, infinity and game they listen only "
            "to each other, so in some draws no label reaches them.",
            Heading("What the hypergraph contributes"),
            (
                "In the table above, HGL against GL is the paper's own ablation. Below, each "
                "column takes one part out of Hyperpatch. The pairwise energy keeps the weights, "
                "offsets and label weights, but sums over the pairs of a hyperedge instead of "
                "taking it as a whole."
            ),
        ]
        self.table("PSNR in dB over the same draws.", "image, observed", ablation, "psnr")

    def classes(self, fashion):
        sets = {"mnist": "mnist", "fashion-mnist": str(fashion.resolve()), "digits": "digits"}
        by_method, by_decision, by_start = {}, {}, {}
        for name, data in sets.items():
            for features in ("raw", "gradients"):
                row, stem = f"{name}, {features}", f"{name}-{features}"
                shared = {"data": data, "graph": {**SMALL_GRAPH, "features": features}, "trials": 5}
                methods = [*FAST, "poisson", *(SLOW if name == "digits" else [])]
                for line in self.run(
                    "ssl", stem, methods=methods, labels_per_class=[1, 10], **shared
                ):
                    by_method.setdefault(f"{row}, {line['labels_per_class']}", {})[
                        line["method"]
                    ] = line
                by_decision[row] = {}
                for number, (title, decision) in enumerate(DECISIONS.items(), 1):
                    methods = ["hgl", "gl", "poisson"] if number == len(DECISIONS) else ["hgl"]
                    lines = self.run(
                        "ssl",
                        f"{stem}-{number}",
                        methods=methods,
                        labels_per_class=1,
                        **decision,
                        **shared,
                    )
                    by_decision[row][title] = lines[0]
                by_start[row] = {line["method"]: line for line in lines}
        self.blocks += [
            Heading("Classification"),
            (
                "All graphs here are symmetric with k = 10 and sigma rank 5. Compare the raw and "
                "gradients rows before crediting a method: on MNIST, the gradient features alone "
                "take plain HGL and Poisson learning most of the way to the best result."
            ),
        ]
        caption = (
            "Accuracy in % over 5 draws, by plain argmax. The two slow methods ran on digits only."
        )
        self.table(caption, "data, features, labels per class", by_method, "accuracy")
        self.table(
            "HGL from one label per class, by how scores become classes.",
            "data, features",
            by_decision,
            "accuracy",
        )
        self.table(
            "With centring, priors and rounds, by the method that starts them.",
            "data, features",
            by_start,
            "accuracy",
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data-dir", type=Path, required=True, help="the IDX files of Fashion-MNIST"
    )
    parser.add_argument("--out", type=Path, default=Path("results/comparison"))
    options = parser.parse_args()
    if not any(options.data_dir.glob("*idx3*")):
        parser.error(
            f"{options.data_dir} has no IDX files; Debian's dataset-fashion-mnist has them"
        )
    comparison = Comparison(options.out)
    comparison.blocks.append(
        "Written by make compare. Within a row, every method sees the same graph and the same "
        "draws. Data: Barbara, scikit-image's photographs, MNIST (LeCun, Cortes and Burges), "
        "Fashion-MNIST (Zalando Research) and scikit-learn's digits."
    )
    comparison.images()
    comparison.classes(options.data_dir)
    write_page(options.out, "Beyond the paper: all methods compared", comparison.blocks)


if __name__ == "__main__":
    main()
