"""What a benchmark found, as tables for a person."""

from collections import Counter, defaultdict
from pathlib import Path

from gtopt.base.display import counted, printable
from gtopt.bench import folder
from gtopt.bench.factors import group_of
from gtopt.bench.markup import LOSSES, Exhibit
from gtopt.bench.reporting import delivery_tables
from gtopt.bench.reporting.paired import UNDECIDED
from gtopt.scores import ALL_GROUPS, FLOODING, Findings, Interval, Paired, Rank, Score, Worst

_MOST_LISTED, _MOST_PRINTED = 30, 16  # rows in a file, and on the terminal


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


def _score_rows(summary: Findings, is_proven: bool) -> list[list[str]]:
    """Return the rows of the proven or the open instances. Flooding's row has no shortfall."""
    rows = {}
    for score in (each for each in summary.scores if each.proven == is_proven):
        row = _observed(summary, score)
        if flooding := summary.flooding_by_score.get(score[:3]):
            rows[score.group, FLOODING] = [
                score.group,
                "flooding",
                "",
                row[3],
                f"{flooding[0]:.1f}",
                *[""] * 3,
            ]
        rows[score.group, score.method] = row
    return list(rows.values())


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
                    _ends(spread.student, ".2%"),
                    *success,
                ]
            )
    return Exhibit(
        "Confidence intervals",
        "Each CI is a 95% confidence interval for the mean to its left: Student's for the shortfall, and "
        "Wilson's for the success. It shows only the chance in drawing the instances, and not the gap from "
        "the best known schedule to the bound. Student's is too narrow if a rare bad run has not shown up; "
        "summary.csv has an interval that allows for one.",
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
            row.verdict.replace(UNDECIDED, "too few to tell") if row.instances_needed else row.verdict,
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
    if needed := max((row.instances_needed or 0 for row in rows), default=0):
        note += f" Where there are too few instances for any verdict, at least {needed} are needed."
    if any(row.group == ALL_GROUPS for row in rows):
        note += f" In {ALL_GROUPS}, the instances of one seed or one file are averaged first, and count once."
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


def _ranking(summary: Findings) -> Exhibit:
    def cells(rank: Rank) -> list[str]:
        low, high = rank.shortfall
        short = f"{low:.2%}" if low == high else _ends(rank.shortfall, ".2%")
        return [rank.method, short, _ends(rank.interval, ".2%"), f"{rank.best:.0%}"]

    draws = counted(max((rank.draws for rank in summary.ranking), default=0), "independent draw")
    note = (
        f"The mean shortfall over {draws}, with Student's confidence interval (CI), and the share of runs "
        "that reach the best known objective."
    )
    if any(rank.shortfall[0] < rank.shortfall[1] for rank in summary.ranking):
        note += " Some optima are open, so the shortfall runs from the best schedules to the bounds."
    header = ["method", "shortfall", "95% CI", "best known"]
    return Exhibit("Ranking", note, header, list(map(cells, summary.ranking)), names=1)


def _failures(summary: Findings, most: int) -> Exhibit:
    return Exhibit(
        "Failures",
        f"{len(summary.failures):,} in all; results.csv has every one, and tracebacks/ the tracebacks.",
        ["instance", "method", "seed", "reason"],
        [list(failure) for failure in summary.failures[:most]],
        names=4,
    )


def _to_repeat(summary: Findings, most: int) -> Exhibit:
    return Exhibit(
        "Runs to repeat",
        "These failures are not the methods', so their instances are left out for all methods. The same "
        "gtopt bench command with --resume runs them again.",
        ["run", "reason"],
        listed(summary, "to_repeat")[:most],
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
    found = [
        *delivery_tables.prices(summary),
        _ranking(summary),
        *delivery_tables.by_deadline(summary),
        Exhibit(
            "Against proven optima",
            "The mean objective and shortfall, the lowest and the highest shortfall of any instance, and "
            "the share of runs that reach the optimum. Objectives count segments, or their total size.",
            ["group", "method", "runs", "optimum", "objective", "shortfall", "min-max", "success"],
            _score_rows(summary, is_proven=True),
            label="proven",
        ),
        Exhibit(
            "Open instances",
            "These optima are not proven, so the true mean shortfall lies between that from the best "
            "known schedule and that from the bound. This range is not a confidence interval. The last "
            "column has the lowest and the highest shortfall of any instance, from the best known.",
            ["group", "method", "runs", "best", "objective", "from best", "from bound", "min-max"],
            _score_rows(summary, is_proven=False),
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
        _failures(summary, _MOST_LISTED),
        _to_repeat(summary, _MOST_LISTED),
        Exhibit(
            "How the files were read",
            "Check these before trusting the rest.",
            ["file", "read as"],
            listed(summary, "readings"),
        ),
    ]
    return _printable(found)


def _printable(found: list[Exhibit]) -> list[Exhibit]:
    return [
        table._replace(title=printable(table.title), rows=[list(map(printable, row)) for row in table.rows])
        for table in found
        if table.rows
    ]


def brief(summary: Findings) -> list[Exhibit]:
    """Return the short tables for the terminal: the failures, the ranking and the verdicts."""
    pooled = [row for row in summary.paired if row.group == ALL_GROUPS]
    verdicts = _paired(pooled or summary.paired)
    if pooled:
        others = [row for row in summary.paired if row.group != ALL_GROUPS]
        decided = sum(not row.verdict.startswith(UNDECIDED) for row in others)
        note = f" Within the groups, {decided:,} of {len(others):,} comparisons have a verdict"
        if needed := max(row.instances_needed or 0 for row in others):
            note += f"; a group needs at least {needed} instances for one"
        verdicts = verdicts._replace(note=f"{verdicts.note}{note}.")
    found = [
        _failures(summary, _MOST_PRINTED // 4),
        _to_repeat(summary, _MOST_PRINTED // 4),
        _ranking(summary),
        verdicts,
        *delivery_tables.prices(summary),
    ]
    more = f" The first {_MOST_PRINTED} rows follow."
    return [
        table._replace(
            note=table.note + more * (len(table.rows) > _MOST_PRINTED), rows=table.rows[:_MOST_PRINTED]
        )
        for table in _printable(found)
    ]
