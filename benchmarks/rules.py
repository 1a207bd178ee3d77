"""Sizes, deadlines and contacts on two threads, beside CP-SAT used directly, flooding and exchanging at once.

The suites are those of drawn.py. A file of the same name in the folder given as --suites replaces one.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from statistics import fmean, geometric_mean

import drawn
from common import fresh, measured, named, peak_mb, reference, solve_checked, suite, table, warm_up
from ortools.sat.python import cp_model

import gtopt

LIMIT = 10
SUITES = ("sized", "deadline", "contacts", "windows", "days", "meshes", "large", "gossip")
MOST_CLAUSES = 20_000_000  # more are not built within the limit
FEW_SEGMENTS = 32  # with more, CP-SAT does better without shrinking its cores


@cache
def instances(name: str) -> list[gtopt.Instance]:
    return suite(name) if reference(f"{name}.jsonl") else list(getattr(drawn, name)())


def direct(instance: gtopt.Instance) -> tuple[int, int] | None:
    """The objective and the bound of CP-SAT on the sparse model, with no reduction, bound or start.

    Its settings are the best that we found. None if it has no solution in time.
    """
    # These are imported only here, as a release that this script also runs under may lack them.
    from gtopt.core.timing import whole_timing
    from gtopt.custom import complete_horizon
    from gtopt.methods.cpsat.candidates import earliest_candidates
    from gtopt.methods.cpsat.model import Problem, TimeIndexed
    from gtopt.methods.cpsat.size import CLAUSES_PER_CANDIDATE

    end, segments = time.monotonic() + LIMIT, len(instance.segments)
    timing = whole_timing(instance._rules, len(instance.nodes))
    most = MOST_CLAUSES // CLAUSES_PER_CANDIDATE
    candidates = earliest_candidates(timing, complete_horizon(instance), downloads=False, most=most)
    if candidates is None:
        return None
    problem = Problem(instance.masks, instance._weights, candidates)
    built = TimeIndexed(problem, lambda: time.monotonic() > end)
    if time.monotonic() > end:
        return None
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.max_time_in_seconds = end - time.monotonic()
    settings.num_workers = settings.num_full_subsolvers = 2
    settings.subsolvers.extend(["core", "no_lp"])
    settings.linearization_level = settings.cp_model_probing_level = 0
    settings.cp_model_presolve = False
    settings.core_minimization_level = 1 if segments <= FEW_SEGMENTS else 0
    if solver.solve(built.model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    return solver.value(built.objective), round(solver.best_objective_bound)


def by_cpsat(name: str) -> list[str]:
    gaps = []
    for instance in instances(name):
        if found := direct(instance):
            value, bound = found
            assert value <= (instance.bound or value) and bound >= (instance.best or 0), instance.name
            gaps.append(1 - value / bound)
    count = len(instances(name))
    return [name, f"{gaps.count(0)} of {count}", str(count - len(gaps)), f"{fmean(gaps):.1%}" if gaps else ""]


def solved(instance: gtopt.Instance) -> gtopt.Result:
    result = solve_checked(instance, time_limit=LIMIT, threads=2)
    print(instance.name, result.objective, result.bound, f"{result.seconds:.1f} s", file=sys.stderr)
    return result


def by_auto(path: str) -> list[str]:
    """Solve each instance of a file, and return the cells of its row."""
    warm_up("auto", "cpsat", "flow")
    results = list(map(solved, gtopt.read_all(path)))
    at_once = [gtopt.solve(each.instance, "greedy-incremental") for each in results]
    flooding = [result.flooding / result.objective - 1 for result in results if result.flooding]
    return [
        f"{sum(not result.gap for result in results)} of {len(results)}",
        f"{fmean(result.gap / result.bound for result in results):.2%}",
        f"{fmean(quick.objective / best.objective - 1 for quick, best in zip(at_once, results)):+.1%}",
        f"{fmean(flooding):+.1%}" if flooding else "",
        f"{geometric_mean(result.objective for result in results):,.0f}",
        f"{max(result.seconds for result in results):.2f} s",
    ]


def rows_of(name: str) -> Iterator[list[str]]:
    """Yield the row of a suite, and with --release that of the release."""
    with tempfile.TemporaryDirectory() as folder:
        gtopt.write(instances(name), Path(folder, "cases.jsonl"))
        yield from measured(f"`{name}`", by_auto, str(Path(folder, "cases.jsonl")))


def fewest_rounds() -> Iterator[list[str]]:
    results = [solve_checked(each, time_limit=2, threads=2, fewest_rounds=True) for each in suite("paper")]
    proven = sum(not result.gap and result.rounds == result.rounds_bound for result in results)
    before = fmean(gtopt.solve(result.instance).rounds for result in results)
    rounds = f"{fmean(result.rounds for result in results):.1f}"
    yield [f"{proven} of {len(results)}", f"{max(r.seconds for r in results):.2f} s", rounds, f"{before:.1f}"]


def large(name: str) -> list[str]:
    warm_up("auto")
    gtopt.solve(next(drawn.contacts()), time_limit=0.5)
    gtopt.solve(drawn.ruled("uniform-3000x100x5", "warm", rounds=3), time_limit=0.5)
    reading, limit = "", 5
    if name.startswith("uniform"):
        instance = drawn.ruled("uniform-100000x100x5", "in6", rounds=6)
    else:
        with tempfile.TemporaryDirectory() as folder:
            holdings, trace = Path(folder, "holdings.json"), Path(folder, "trace.dat")
            gtopt.write(named(f"uniform-1000x50x5-{drawn.SEED}"), holdings)
            trace.write_text("".join(f"{20 * t} {a} {b}\n" for a, b, t in drawn.meetings(1000, 10**6)))
            start = time.perf_counter()
            instance = gtopt.read(holdings, contacts=trace)
            reading, limit = f"{time.perf_counter() - start:.1f} s", 10
    result = gtopt.solve(instance, time_limit=limit, threads=2)
    return [
        name,
        reading,
        f"{limit} s",
        f"{result.seconds:.1f} s",
        f"{result.gap / result.bound:.2%}",
        f"{peak_mb():.0f} MB",
    ]


if __name__ == "__main__":
    warm_up("auto", "flow", "dp")
    header = ["suite", "proven", "mean gap", "at once", "flooding", "geometric mean objective", "slowest"]
    for name in SUITES:
        table(f"`auto` on {name}", header, rows_of(name))
    for name in SUITES:
        header = ["suite", "proven", "no solution", "mean gap of the rest"]
        table(f"CP-SAT alone on {name}", header, map(by_cpsat, [name]))
    header = ["optimal and proven fewest", "slowest", "mean rounds", "without the flag"]
    table("`paper` with `--fewest-rounds`, 2 s each", header, fewest_rounds())
    names = ["uniform (100000,100,5) in 6 rounds", "a trace of 1,000 nodes and a million rows"]
    header = ["instance", "reading", "limit", "time", "gap", "peak memory"]
    table("Large cases", header, (fresh(large, name) for name in names))
