"""`auto` beside the problem stated directly in CP-SAT and in didppy (the extra `benchmarks`).

All get two threads and 5 s, model building included and imports left out. A run with no proof counts as 5 s.
Both peers are told the trivial bound, m·|U| less 1 for odd m, so they stop as soon as they reach it.
"""

import multiprocessing
import sys
import time
from collections.abc import Callable
from itertools import combinations
from multiprocessing.connection import Connection
from statistics import geometric_mean

import didppy
from common import solve_checked, suite, table, warm_up
from ortools.sat.python import cp_model

import gtopt
from gtopt.core.timing import whole_timing
from gtopt.custom import complete_horizon
from gtopt.methods.cpsat.candidates import all_candidates
from gtopt.methods.cpsat.model import Problem, TimeIndexed
from gtopt.methods.cpsat.redundant import forbid_delay

LIMIT, THREADS = 5.0, 2
Peer = Callable[[gtopt.Instance], int | None]


def trivial_bound(instance: gtopt.Instance) -> int:
    union = frozenset().union(*instance.sets.values())
    incomplete = sum(held != union for held in instance.sets.values())
    return len(instance.nodes) * len(union) - incomplete % 2


def cpsat(instance: gtopt.Instance) -> int | None:
    """Rounds of disjoint exchanges, on the short complete horizon and with symmetry breaking."""
    timing = whole_timing(instance._rules, len(instance.nodes))
    candidates = all_candidates(timing, complete_horizon(instance), most=sys.maxsize)
    built = TimeIndexed(Problem(instance.masks, [1] * len(instance.segments), candidates))
    forbid_delay(built)
    built.order_equal_nodes()
    built.model.add(built.objective <= trivial_bound(instance))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = THREADS
    return round(solver.objective_value) if solver.solve(built.model) == cp_model.OPTIMAL else None


def didp(instance: gtopt.Instance) -> int | None:
    """A set variable for each node, a transition for each pair, and parallel beam search (CABS)."""
    model = didppy.Model(maximize=True)
    segment = model.add_object_type(number=len(instance.segments))
    place = {label: k for k, label in enumerate(instance.segments)}
    sets = [
        model.add_set_var(object_type=segment, target=[place[s] for s in held])
        for held in instance.sets.values()
    ]
    held = model.add_int_var(target=instance.held)
    unlinked = []
    for k, (a, b) in enumerate(combinations(sets, 2)):
        gain = (a ^ b).len()
        unlinked.append(a.issubset(b) | b.issubset(a))
        model.add_transition(
            didppy.Transition(
                name=str(k),
                cost=gain + didppy.IntExpr.state_cost(),
                preconditions=[~a.issubset(b), ~b.issubset(a)],
                effects=[(a, a | b), (b, a | b), (held, held + gain)],
            )
        )
    model.add_base_case(unlinked)
    model.add_dual_bound(trivial_bound(instance) - held)
    solution = didppy.CABS(model, threads=THREADS, quiet=True).search()
    return instance.held + solution.cost if solution.is_optimal else None


def _child(peer: Peer, instance: gtopt.Instance, pipe: Connection) -> None:
    pipe.send(None)
    start = time.perf_counter()
    pipe.send((peer(instance), time.perf_counter() - start))


def seconds_to_prove(peer: Peer, instance: gtopt.Instance, optimum: int) -> float:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_child, args=(peer, instance, theirs))
    process.start()
    theirs.close()
    ours.recv()
    value, seconds = ours.recv() if ours.poll(LIMIT) else (None, LIMIT)
    process.kill()
    process.join()
    assert value in (None, optimum), f"{peer.__name__} proves {value} on {instance.name}, not {optimum}"
    return LIMIT if value is None else seconds


def compare(name: str) -> tuple[str, ...]:
    """On the first instance of each shape."""
    sample = {instance.name.rpartition("-")[0]: instance for instance in reversed(suite(name))}
    times = []
    for instance in sample.values():
        result = solve_checked(instance, time_limit=LIMIT, threads=THREADS)
        peers = [seconds_to_prove(peer, instance, result.objective) for peer in (cpsat, didp)]
        times.append([LIMIT if result.gap else result.seconds, *peers])
    cells = [f"{sum(s < LIMIT for s in column)}, {geometric_mean(column):.3f} s" for column in zip(*times)]
    return (
        f"`{name}` ({len(times)})",
        *cells,
        f"{geometric_mean(min(peers) / ours for ours, *peers in times):,.0f}×",
    )


if __name__ == "__main__":
    suite("paper")
    warm_up("auto", "dp", "flow")
    header = ["sample", "`auto`", "CP-SAT", "didppy", "the better peer on each, over `auto`"]
    table(
        "Peers",
        header,
        map(compare, ("paper", "structured")),
    )
