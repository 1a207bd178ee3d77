"""What is lost without each engine.

1. Every suite is run with all engines and three seeds. The range of the three is the noise.
2. Each engine is left out in turn, on the instances where it improved a schedule, a bound or a proof in any
   of those runs. On the others it either is not started or only takes time, so nothing can be lost.
3. The table gives, for each engine, the suite that loses most. Standard error has a line for every suite.

Each run has one thread, so that it repeats, and two run side by side. `--without NAME,...` leaves some
engines out of all runs, to see whether the others can take their place, and `--engine PATTERN` picks rows.
The whole takes half an hour, so each suite's findings are kept in build/engines. With `--suite PATTERN`, only
those suites are run again, and the table has the kept findings of the others.
"""

import json
import multiprocessing
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from statistics import fmean, median
from typing import Any, NamedTuple

import drawn
from common import ROOT, arguments, table, wanted
from suites import SUITES, Outcome, instances_of, load_everything, outcome_of

import gtopt
from gtopt.core.task import AT_WORK, Task
from gtopt.methods import engines

LIMIT, SEEDS = 4, (0, 1, 2)
DRAWN_SEED = 7  # on which the engines were chosen; the other tables have another
KEPT = ROOT / "build" / "engines"
ALL_ENGINES = engines.ENGINES
_improvers: set[str | None] = set()


def _note_improvers() -> None:
    """Make every task of this process record which engines improve it."""
    changed, adopt = Task._changed, Task.adopt_arguments

    def noting_change(task: Task, gain: int, drop: int) -> None:
        _improvers.add(AT_WORK.engine if gain or drop else None)
        changed(task, gain, drop)

    def noting_proof(task: Task, new: list[Any]) -> None:
        before = task.provable
        adopt(task, new)
        _improvers.add(AT_WORK.engine if task.provable < before else None)

    Task._changed, Task.adopt_arguments = noting_change, noting_proof
    load_everything()


def run(suite: str, instance: gtopt.Instance, seed: int, without: Sequence[str]) -> tuple[Outcome, set[Any]]:
    engines.ENGINES = tuple(engine for engine in ALL_ENGINES if engine.name not in without)
    _improvers.clear()
    return outcome_of(instance, SUITES[suite], LIMIT, 1, seed), set(_improvers)


class Measure(NamedTuple):
    """A figure for some runs.

    Attributes:
        sign: 1 if more is better, and -1 if less is.
        unit: A change of this size counts as much as one proof.
    """

    of: Callable[[Sequence[Outcome]], float]
    format: str
    sign: int
    unit: float


MEASURES = {
    "proven": Measure(lambda runs: sum(not run.gap for run in runs), "{}", 1, 1),
    "certified": Measure(lambda runs: sum(run.is_certified for run in runs), "{}", 1, 1),
    "mean gap": Measure(lambda runs: fmean(run.gap for run in runs), "{:.2%}", -1, 0.005),
    "seconds": Measure(lambda runs: sum(run.seconds for run in runs), "{:.1f}", -1, 20),
}


def compared(with_it: Sequence[Sequence[Outcome]], without: Sequence[Outcome]) -> tuple[float, list[str]]:
    """Return the size of the loss beyond the noise, and a cell for each measure."""
    loss, cells = 0.0, []
    for measure in MEASURES.values():
        values, left = sorted(map(measure.of, with_it)), measure.of(without)
        noise = values[-1] - values[0]
        loss += max(0, measure.sign * (median(values) - left) - noise) / measure.unit
        usual = " to ".join(dict.fromkeys(map(measure.format.format, (values[0], values[-1]))))
        cells.append(f"{usual} → {measure.format.format(left)}" if values[-1] or left else "")
    return loss, cells


def losses(pool: Executor, suite: str) -> Iterator[tuple[str, float, list[Any]]]:
    """Yield each engine that works on a suite, with what is lost without it."""
    instances, dropped = instances_of(SUITES[suite]), arguments().without.split(",")
    started = [[pool.submit(run, suite, each, seed, dropped) for each in instances] for seed in SEEDS]
    usual = [[each.result() for each in runs] for runs in started]
    if instances:
        noise = compared(
            [[outcome for outcome, _ in runs] for runs in usual], [each for each, _ in usual[0]]
        )[1]
        print(
            "(all)",
            suite,
            len(instances),
            *(cell.partition(" →")[0] for cell in noise),
            sep=" | ",
            file=sys.stderr,
        )
    trials = {}
    for name in (engine.name for engine in ALL_ENGINES if wanted(engine.name, "engine")):
        if places := [k for k in range(len(instances)) if any(name in runs[k][1] for runs in usual)]:
            trials[name] = {
                k: pool.submit(run, suite, instances[k], SEEDS[0], [*dropped, name]) for k in places
            }
    for name, trial in trials.items():
        with_it = [[runs[k][0] for k in trial] for runs in usual]
        loss, cells = compared(with_it, [each.result()[0] for each in trial.values()])
        print(name, suite, len(trial), *cells, f"{loss:.1f}", sep=" | ", file=sys.stderr, flush=True)
        yield name, loss, [f"`{suite}`", len(trial), *cells]


def rows() -> Iterator[list[Any]]:
    drawn.SEED, given, found = DRAWN_SEED, arguments(), []
    is_partial = given.engine or given.without
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), _note_improvers) as pool:
        for suite in SUITES:
            kept = KEPT / f"{suite.replace(': ', '-')}.json"
            if wanted(suite, "suite"):
                found += (own := list(losses(pool, suite)))
                if not is_partial:
                    KEPT.mkdir(parents=True, exist_ok=True)
                    kept.write_text(json.dumps(own))
            elif kept.exists() and not is_partial:
                found += json.loads(kept.read_text())
    for name in (engine.name for engine in ALL_ENGINES if wanted(engine.name, "engine")):
        own = [(loss, cells) for engine, loss, cells in found if engine == name]
        yield [
            f"`{name}`",
            *max(own, key=lambda each: each[0], default=(0, ["none", 0, *[""] * len(MEASURES)]))[1],
        ]


if __name__ == "__main__":
    table("Without each engine", ["engine", "suite", "instances", *MEASURES], rows())
