"""What a benchmark found, as tables for a person."""

from collections import Counter, defaultdict
from pathlib import Path

from gtopt.base.display import printable
from gtopt.bench import delivery_tables, folder
from gtopt.bench.factors import group_of
from gtopt.bench.markup import LOSSES, Exhibit
from gtopt.bench.paired import UNDECIDED
from gtopt.scores import Findings, Interval, Paired, Score, Worst

_MOST_LISTED = 30


def _ends(interval: Interval | None, form: str) -> str:
    return "" if interval is None else f"{interval[0]:{form}} to {interval[1]:{form}}"


def _observed(summary: Findings, score: Score) -> list[str]:
    """The cells of the leading tables."""
    row, spread = [score.group, score.method, str(score.runs)], summary.spread(score)
    if spread is None or score.shortfall is None:
        return [*row, "", "", "", "", ""]
    low, high = min(spread.shortfalls), max(spread.shortfalls)
    row += [f"{score.best:.1f}", f"{score.mean:.1f}", f"{score.shortfall[0]:.2%}"]
    if not score.proven:
        return [*row, f"{score.shortfall[1]:.2%}", f"{100 * low:.1f}-{high:.1%}"]
    return [*row, f"{100 * low:.1f}-{high:.1%}", f"{score.success:.0%}"]


def _intervals(summary: Findings) -> Exhibit:
    rows = []
    for score in summary.scores:
        if (spread := summary.spread(score)) and score.shortfall:
            target = "optimum" if score.proven else "best known"
            success = (
                [f"{score.success:.0%}", _ends(score.success_interval, ".0%")] if score.proven else ["", ""]
            )
            rows.append(
                [
                    score.group,
                    score.method,
                    target,
                    f"{score.shortfall[0]:.2%}",
                    _ends(spread.interval, ".2%"),
                    *success,
                ]
            )
    return Exhibit(
        "Confidence intervals",
        "Each CI is a 95% confidence interval for the mean to its left, and shows only the chance in drawing "
        "the instances. That of the shortfall allows for a rare bad run that has not shown up, so it is wide "
        "for few instances. It does not include the gap between the best known schedule and the bound.",
        ["group", "method", "from", "shortfall", "95% CI", "success", "95% CI"],
        rows,
        names=3,
        label="intervals",
    )


def _costs(summary: Findings) -> Exhibit:
    rows, notes = (
        [],
        ["Means for each run. The rounds and the exchanges are of the runs that gave a schedule."],
    )
    for score in summary.scores:
        cost = summary.cost(score)
        means = ["" if mean is None else f"{mean:.1f}" for mean in (cost.rounds, cost.exchanges)]
        seconds = "" if score.seconds is None else f"{score.seconds:.4f}"
        losses = map(str, (score.failed, score.cut_short, cost.left_links))
        rows.append([score.group, score.method, *means, seconds, *losses])
    if any(cost.left_links for cost in summary.costs.values()):
        notes.append("A run that left links unused is scored as it ended.")
    return Exhibit(
        "What the runs took",
        " ".join(notes),
        ["group", "method", "rounds", "exchanges", "seconds", *LOSSES],
        rows,
        label="costs",
    )


def _paired(rows: list[Paired]) -> Exhibit:
    def cells(row: Paired) -> list[str]:
        ends = None if row.difference_low is None else (row.difference_low, row.difference_high or 0.0)
        mean = "" if row.mean_difference is None else f"{row.mean_difference:+.2%}"
        p_value = f"{row.p_value:.2g}" if row.p_value >= 1e-4 else "<0.0001"
        return [
            row.group,
            row.method,
            row.verdict,
            f"{row.wins}/{row.ties}/{row.losses}",
            mean,
            _ends(ends, "+.2%"),
            p_value,
        ]

    undecided, left_out = (
        sum(row.verdict.startswith(UNDECIDED) for row in rows),
        sum(row.left_out for row in rows),
    )
    note = (
        "Instances won, tied and lost, and the mean gain in objective as a share of the best known, with "
        "Student's 95% confidence interval (CI), which is too narrow if a rare large difference has not "
        "shown up. Runs are paired by seed, and one that failed scores what was held at the start. p is from "
        "Wilcoxon's exact signed-rank test, with Holm's correction: it tests the ranks of the differences, "
        "not their mean."
    )
    if undecided:
        note += f" In {undecided} of {len(rows)} comparisons the data cannot tell the two methods apart."
    if left_out:
        note += f" {left_out} pairs are left out, as a run on their instance is still to be made."
    return Exhibit(
        f"Against the baseline {rows[0].baseline if rows else ''}",
        note,
        ["group", "method", "verdict", "W/T/L", "gain", "95% CI", "p"],
        list(map(cells, rows)),
        names=3,
        label="paired",
    )


def _worst(summary: Findings) -> Exhibit:
    worst: dict[str, Worst] = {}
    for (_, method, _), spread in summary.spreads.items():
        worst[method] = max(spread.worst, worst.get(method, spread.worst))

    def files(run: Worst) -> str:
        names = folder.kept(folder.INSTANCES, run.content), folder.kept(folder.SCHEDULES, run.key)
        return " ".join(names) if all(Path(summary.folder, name).is_file() for name in names) else ""

    rows = [[m, w.instance, w.seed, f"{w.shortfall:.2%}", files(w)] for m, w in worst.items() if w.shortfall]
    title, header = "Each method's worst run", ["method", "instance", "seed", "shortfall", "files"]
    if any(row[-1] for row in rows):
        return Exhibit(title, "In the folder, gtopt verify takes the two files.", header, rows)
    header, *rows = (row[:-1] for row in [header, *rows])
    return Exhibit(title, "With --schedules, gtopt bench keeps every run's steps.", header, rows)


def listed(summary: Findings, name: str) -> list[list[str]]:
    """A list of pairs in benchmark.json, which older folders lack."""
    found = summary.manifest.get(name)
    return (
        [list(map(str, row)) for row in found if isinstance(row, list) and len(row) == 2]
        if isinstance(found, list)
        else []
    )


def _recorded(summary: Findings) -> list[list[str]]:
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    for name, claimed_best, claimed_bound, best, bound in summary.recorded:
        tally = tallies[group_of(name)]
        tally["all"] += 1
        if claimed_best is not None:
            tally["above"] += best > claimed_best
            tally["equal"] += best == claimed_best
            tally["below"] += best < claimed_best
        tally["wrong"] += (claimed_best or 0) > bound or (claimed_bound is not None and claimed_bound < best)
    return [
        [group, *(str(t[k]) for k in ("all", "above", "equal", "below", "wrong"))]
        for group, t in tallies.items()
    ]


def tables(summary: Findings) -> list[Exhibit]:
    """Return the tables that have any rows, the most important first."""
    coverage = {score.group: score.coverage for score in summary.scores if score.coverage is not None}
    failures = summary.failures
    found = [
        *delivery_tables.prices(summary),
        *delivery_tables.by_deadline(summary),
        Exhibit(
            "Against proven optima",
            "The mean objective and shortfall, the lowest and the highest shortfall of any instance, and "
            "the share of runs that reach the optimum. Objectives count segments, or their total size.",
            ["group", "method", "runs", "optimum", "objective", "shortfall", "min-max", "success"],
            [_observed(summary, score) for score in summary.scores if score.proven],
            label="proven",
        ),
        Exhibit(
            "Open instances",
            "These optima are not proven, so the true mean shortfall lies between that from the best known "
            "schedule and that from the bound. This range is not a confidence interval. The last column "
            "has the lowest and the highest shortfall of any instance, from the best known.",
            ["group", "method", "runs", "best", "objective", "from best", "from bound", "min-max"],
            [_observed(summary, score) for score in summary.scores if not score.proven],
            label="open",
        ),
        *delivery_tables.by_group(summary),
        _paired(summary.paired),
        _intervals(summary),
        _costs(summary),
        _worst(summary),
        Exhibit(
            "Traces",
            "Where each group's contacts came from.",
            ["group", "trace"],
            list(map(list, summary.traces)),
        ),
        Exhibit(
            "Coverage",
            "The probability that every segment is held by some node (Lemma 2).",
            ["group", "probability"],
            [[group, f"{value:.4g}"] for group, value in coverage.items()],
            names=1,
        ),
        Exhibit(
            "Against recorded values",
            "The best objective found, beside the one in the file. A contradicted record cannot be true.",
            ["group", "instances", "above", "equal", "below", "contradicted"],
            _recorded(summary),
            names=1,
        ),
        Exhibit(
            "Failures",
            f"{len(failures):,} in all; results.csv has every one, and tracebacks/ the tracebacks.",
            ["instance", "method", "seed", "reason"],
            [list(failure) for failure in failures[:_MOST_LISTED]],
            names=4,
        ),
        Exhibit(
            "Runs to repeat",
            "These failures are not the methods', so their instances are left out for all methods. The same "
            "gtopt bench command with --resume runs them again.",
            ["run", "reason"],
            listed(summary, "to_repeat")[:_MOST_LISTED],
        ),
        Exhibit(
            "How the files were read",
            "Check these before trusting the rest.",
            ["file", "read as"],
            listed(summary, "readings"),
        ),
    ]
    return [
        table._replace(title=printable(table.title), rows=[list(map(printable, row)) for row in table.rows])
        for table in found
        if table.rows
    ]
