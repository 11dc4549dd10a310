"""The paper's numbers and claims, each with a verdict computed from our results."""

from itertools import pairwise
from statistics import fmean

from hgl_cli.data.runs import Row, Run
from hgl_cli.report.continuum import fitted_rate
from hgl_cli.report.summary import method_title, percent, with_spread
from hgl_cli.report.tables import Table

PAPER_PSNR = {("gl", 0.01): 20.80, ("hgl", 0.01): 23.30, ("gl", 0.1): 25.47, ("hgl", 0.1): 25.94}
PAPER_SECONDS = {"inpaint": {"gl": 5.3, "hgl": 9.3}, "ssl": {"gl": 38.0, "hgl": 47.4}}
MATCH_DB = 0.5
MODERATE = 2.0  # The paper calls factors of 1.25 and 1.75 a moderate increase in time.

Claim = tuple[str, str, str, bool]  # The claim, its test, our result, and whether it passes.


def _select(summary: list[Row], **wanted: object) -> list[Row]:
    return [line for line in summary if all(line[key] == value for key, value in wanted.items())]


def _means(summary: list[Row], measure: str, **wanted: object) -> list[float]:
    return [line[f"{measure}_mean"] for line in _select(summary, **wanted)]


def _listed(values: list[float], form: str) -> str:
    return ", ".join(f"{value:{form}}" for value in values)


def _falls(values: list[float]) -> bool:
    return all(later < earlier for earlier, later in pairwise(values))


def _gains(summary: list[Row], measure: str) -> list[float]:
    pairs = zip(
        _means(summary, measure, method="hgl"), _means(summary, measure, method="gl"), strict=True
    )
    return [ours - baseline for ours, baseline in pairs]


def psnr_table(summary: list[Row]) -> Table:
    rows = []
    for (method, rate), paper in PAPER_PSNR.items():
        (line,) = _select(summary, method=method, rate=rate)
        excess = line["psnr_mean"] - paper
        verdict = (
            "matches"
            if abs(excess) <= MATCH_DB
            else "above the paper"
            if excess > 0
            else "below the paper"
        )
        rows.append(
            [
                percent(rate),
                method_title(method),
                f"{paper:.2f}",
                with_spread(line, "psnr", ".2f"),
                f"{excess:+.2f}",
                verdict,
            ]
        )
    return Table(
        f"PSNR on Barbara in dB, on the graph of the true image. A match is within {MATCH_DB} dB.",
        ["rate", "method", "paper", "ours", "difference", "verdict"],
        rows,
    )


def _signal_claims(summary: list[Row]) -> list[Claim]:
    spike = {line["method"]: line["spikiness_mean"] for line in summary}
    growing = [spike[method] for method in ("gl", "p-laplace", "infinity")]
    return [
        (
            "Spikes diminish as p grows (Figure 1)",
            "spikiness falls over p = 2, 4, infinity",
            _listed(growing, ".3f"),
            _falls(growing),
        ),
        *(
            (
                f"{name} suppresses spikes (Figure 1)",
                "under half of GL's spikiness",
                f"{spike[method]:.3f} against {spike['gl']:.3f}",
                spike[method] < spike["gl"] / 2,
            )
            for method, name in (("hgl", "HGL"), ("hypergraph-energy", "The hypergraph energy"))
        ),
    ]


def _data_claims(inpaint: list[Row], ssl: list[Row]) -> list[Claim]:
    decibels, points = _gains(inpaint, "psnr"), _gains(ssl, "accuracy")
    return [
        (
            "HGL has a much higher PSNR at 1% (paper: +2.50 dB)",
            "over 1 dB above GL",
            f"{decibels[0]:+.2f} dB",
            decibels[0] > 1,
        ),
        (
            "The gap is much smaller at 10% (paper: +0.47 dB)",
            "under half of the gap at 1%",
            f"{decibels[-1]:+.2f} dB",
            abs(decibels[-1]) < decibels[0] / 2,
        ),
        (
            "HGL beats GL on MNIST at very low rates",
            "ahead at the three lowest rates",
            f"{_listed(points[:3], '+.1f')} points",
            min(points[:3]) > 0,
        ),
        (
            "That gap gradually diminishes",
            "it falls at every rate",
            f"{_listed(points, '+.1f')} points",
            _falls(points),
        ),
    ]


def _continuum_claims(summary: list[Row]) -> list[Claim]:
    lines = _select(summary, study="consistency", method="hgl")
    series = [_select(lines, tilt=tilt) for tilt in dict.fromkeys(line["tilt"] for line in lines)]
    exact, free = (
        _means(summary, "error", study=study, method="hgl") for study in ("exact", "neumann")
    )
    collapse = _means(summary, "error", study="neumann", method="gl")
    ours, theirs = (
        _means(summary, "hoelder", study="neumann", method=method) for method in ("hgl", "gl")
    )
    return [
        (
            "The operator is consistent with L_p (section 3)",
            "the error falls at each n, for both densities",
            f"slopes {_listed([fitted_rate(s) for s in series], '.2f')}",
            all(_falls(_means(s, "error")) for s in series),
        ),
        (
            "Eq. 2.1 discretises the p-Laplacian",
            "the error against an exact solution falls at each n",
            _listed(exact, ".3f"),
            _falls(exact),
        ),
        (
            "With fixed labels, solutions converge to eq. 2.2 (main theorem)",
            "the error against finite elements falls at each n",
            _listed(free, ".3f"),
            _falls(free),
        ),
        (
            "Solutions are uniformly Hölder continuous (section 4)",
            "the quotient never passes 1.5 times its first value",
            f"{_listed(ours, '.2f')}; GL {_listed(theirs, '.2f')}",
            max(ours) <= 1.5 * ours[0],
        ),
        (
            "GL collapses into spikes as n grows (section 1)",
            "its error in the same test grows at each n",
            _listed(collapse, ".3f"),
            _falls(collapse[::-1]),
        ),
    ]


def claims_table(summaries: dict[str, list[Row]]) -> Table:
    claims = [
        *_signal_claims(summaries["signal"]),
        *_data_claims(summaries["inpaint"], summaries["ssl"]),
        *_continuum_claims(summaries["continuum"]),
    ]
    rows = [
        [claim, test, ours, "holds" if passed else "does not hold"]
        for claim, test, ours, passed in claims
    ]
    return Table("The paper's claims.", ["claim", "our test", "ours", "verdict"], rows)


def _seconds(run: Run, method: str) -> float:
    return fmean(row["seconds"] for row in run.rows if row["method"] == method)


def timings_table(runs: dict[str, Run]) -> Table:
    rows = []
    for task, paper in PAPER_SECONDS.items():
        name, ours = runs[task].facts["data"]["name"], {m: _seconds(runs[task], m) for m in paper}
        for method, seconds in ours.items():
            verdict = "faster" if seconds < paper[method] else "slower"
            rows.append(
                [
                    f"{name}, {method_title(method)} solve",
                    f"{paper[method]:.1f} s",
                    f"{seconds:.2f} s",
                    verdict,
                ]
            )
        ratio = ours["hgl"] / ours["gl"]
        verdict = (
            "HGL is the faster one here"
            if ratio < 1
            else "moderate increase"
            if ratio <= MODERATE
            else "large increase"
        )
        rows.append(
            [f"{name}, HGL over GL", f"{paper['hgl'] / paper['gl']:.2f}", f"{ratio:.2f}", verdict]
        )
        rows.append(
            [
                f"{name}, graph",
                "not stated",
                f"{runs[task].facts['timings']['graphs'][0]['seconds']:.1f} s",
                "",
            ]
        )
    for method, baseline in (("p-laplace", "gl"), ("hypergraph-energy", "hgl")):
        ratio = _seconds(runs["signal"], method) / _seconds(runs["signal"], baseline)
        subject = f"1D, {method_title(method)} over {method_title(baseline)}"
        rows.append(
            [subject, "costly", f"{ratio:.1f}", "holds" if ratio > MODERATE else "does not hold"]
        )
    machine = runs["ssl"].facts["machine"]
    caption = (
        f"Mean times. Our solves: {machine['processor']}, {machine['threads']} threads, without "
        "compilation. The paper's: MATLAB on a Core i7-8700; it does not say whether they "
        "include the graph."
    )
    return Table(caption, ["work", "paper", "ours", "verdict"], rows)
