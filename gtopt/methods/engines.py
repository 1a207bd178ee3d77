"""The table of engines, which serves `solve` and `plan`. docs/methods.md is checked against it.

An engine is a generator `run(task, options)` that improves a task's schedule or its bound. After each short
slice of work it yields the slice's deterministic time. Its module is imported when its first turn comes.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from gtopt.core.reduce import Component

    Test = Callable[[Component], bool]
    Seconds = Callable[[Component], float]

SCHEDULES, PLANS = "schedules", "plans"
CP_SAT, GLOP = "ortools.sat.python.cp_model", "ortools.linear_solver.pywraplp"
EVERY_RULE = ("sizes", "rounds", "contacts", "criterion")
"""The last stands for `criterion="none"`, which an engine refuses unless its row lists it."""
_DP_FIRST = 16  # nodes; up to so many, nothing is quicker than dp


def always(part: Component) -> bool:
    """Accept every component."""
    return True


def _timed(part: Component) -> bool:
    return part.timed


def _deadline_alone(part: Component) -> bool:
    return part.timed and part.timing.anyone


def _has_contacts(part: Component) -> bool:
    return not part.timing.anyone


def _mesh(part: Component) -> bool:
    return part.timing.is_mesh


def _large_mesh(part: Component) -> bool:
    """With fewer nodes, annealing alone does as well."""
    return part.timing.is_mesh and len(part.nodes) >= 100 and not _broadcast(part)


def _broadcast(part: Component) -> bool:
    """Whether one class spreads over a mesh without the criterion."""
    return part.timing.is_mesh and not part.timing.mutual and len(part.weights) == 1 and not part.downloads


def _trace(part: Component) -> bool:
    return not part.timing.steady


def _large_trace(part: Component) -> bool:
    """With fewer nodes, the whole model does better than any parts."""
    return not part.timing.steady and len(part.nodes) > 100


def _needs_annealing(part: Component) -> bool:
    """Without a timing, only a plan under sizes does, as the passes of plans choose by count."""
    return part.timed or (part.downloads and bool(part.rules))


def _nodes(least: int = 0, most: float = float("inf")) -> Test:
    return lambda part: least <= len(part.nodes) <= most


def _few_sets(part: Component) -> bool:
    """Whether the component suits the height bound, which is quadratic in the number of distinct sets."""
    return len(part.nodes) > _DP_FIRST and len(part.distinct) <= 3000


def _after(seconds: float) -> Seconds:
    return lambda part: seconds


def _head_starts(count: float) -> Seconds:
    """Return a start delay, in multiples of the time that the greedy passes need for an easy instance.

    Such an instance is then solved before the engine's module is imported.
    """
    return lambda part: count * (0.008 + 2e-6 * len(part.distinct))


def _wait_of_dp(part: Component) -> float:
    return _head_starts(1 / 3 if len(part.nodes) <= _DP_FIRST else 4)(part)


def _wait_of_cover(part: Component) -> float:
    """Most plans with no timing are proven before its library would have loaded."""
    return 0 if part.timed else 0.02


class Engine(NamedTuple):
    """A row of `ENGINES`: where an engine's code is, what it accepts, and how it is scheduled."""

    name: str
    code: str
    """`module:function`, within gtopt."""
    summary: str
    solves: tuple[str, ...]
    rules: tuple[str, ...]
    """The rules that it supports. It is never given a component with any other rule."""
    suits: Test = always
    """Whether it is worth running on a component."""
    share: float = 1
    """Its share of the time, relative to the other engines. The shares were tuned on the benchmark suites."""
    backoff: float = 2
    """Its share is divided by this for each setback that it reports with `Stalled`."""
    wait: Seconds = _after(0)
    """The deterministic time that each other engine gets, per unit of share, before this one starts."""
    searches: bool = False
    """Whether it is a random search for schedules."""
    each_thread: bool = False
    """Whether each thread runs a copy, with a random stream of its own."""
    own_threads: bool = False
    """Whether it starts its own threads when it runs alone."""
    counts: bool = False
    """Whether it is one of the counting bounds, which `bounds=False` turns off."""
    certifies: bool = False
    """Whether the checker can follow its bounds, so that it can prove those of other engines again."""
    only_certifies: bool = False
    """Whether it runs only when a certificate is wanted."""
    delegates: bool = False
    """Whether it only hands the work to the method's other engines."""
    reports_states: bool = False
    """Whether a result of this method always gives the number of states that it searched."""
    library: str = ""
    """The module of OR-Tools that it needs."""

    def takes(self, part: Component) -> bool:
        """Whether the engine supports a component's problem and rules, and suits it."""
        problem = PLANS if part.downloads else SCHEDULES
        return problem in self.solves and set(part.rules) <= set(self.rules) and self.suits(part)

    def load(self) -> Any:
        """Import the engine and return its generator function."""
        module, _, function = self.code.partition(":")
        return getattr(importlib.import_module(f"gtopt.{module}"), function)

    def missing_library(self) -> str | None:
        """What keeps its part of OR-Tools from loading, if anything does."""
        try:
            if self.library:
                importlib.import_module(self.library)
        except ImportError as error:
            return f"OR-Tools cannot be imported ({error})"
        return None


ENGINES = (
    Engine(
        "smallest-first", "methods.plain.smallest_first.engine:run", "greedy passes with restarts and local search",
        solves=(SCHEDULES,), rules=("sizes",), searches=True, each_thread=True,
    ),
    Engine(
        "commonest-first", "methods.plain.commonest_first.engine:run", "sweeps that spread common classes first",
        solves=(SCHEDULES,), rules=("sizes",), suits=_nodes(least=_DP_FIRST + 1),
        share=8, wait=_head_starts(1), searches=True, each_thread=True,
    ),
    Engine(
        "by-sets", "methods.plain.commonest_first.engine:run_by_sets", "the same over distinct sets, if they "
        "are wide",
        solves=(SCHEDULES,), rules=("sizes",), suits=_nodes(least=_DP_FIRST + 1),
        share=8, wait=_head_starts(2), searches=True, each_thread=True,
    ),
    Engine(
        "openings", "methods.plain.smallest_first.openings:run", "thrifty openings for long tails",
        solves=(SCHEDULES,), rules=("sizes",), suits=_nodes(least=128),
        share=8, wait=_head_starts(0.5), searches=True,
    ),
    Engine(
        "heights", "methods.plain.heights:run", "the doubling bound by true heights",
        solves=(SCHEDULES,), rules=("sizes",), suits=_few_sets,
        share=4, wait=_head_starts(3), counts=True,
    ),
    Engine(
        "flow", "methods.flow.engine:run", "branch and price on the lattice of unions",
        solves=(SCHEDULES,), rules=("sizes",),
        share=16, backoff=8, wait=_head_starts(1), certifies=True, library=GLOP,
    ),
    Engine(
        "dp", "methods.dp.engine:run", "memoised search over canonical states",
        solves=(SCHEDULES,), rules=("sizes",), suits=_nodes(most=32),
        share=8, wait=_wait_of_dp, reports_states=True,
    ),
    Engine(
        "annealing", "methods.timed.annealing.engine:run", "passes, and annealing over meetings and downloads",
        solves=(SCHEDULES, PLANS), rules=EVERY_RULE, suits=_needs_annealing,
        share=2, searches=True, each_thread=True,
    ),
    Engine(
        "gradient", "methods.timed.gradient.engine:run", "gradient ascent over fractional matchings",
        solves=(SCHEDULES, PLANS), rules=EVERY_RULE, suits=_large_mesh,
        share=16, backoff=4, wait=_after(0.01), each_thread=True,
    ),
    Engine(
        "trees", "methods.timed.trees.engine:run", "annealing over the spanning trees of a broadcast",
        solves=(SCHEDULES,), rules=EVERY_RULE, suits=_broadcast,
        share=16, wait=_after(0.002), each_thread=True,
    ),
    Engine(
        "groups", "methods.timed.groups:run", "gossip within groups, and annealing over who joins which",
        solves=(SCHEDULES, PLANS), rules=("sizes", "rounds"), suits=_deadline_alone,
        share=4, backoff=3, wait=_after(0.005),
    ),
    Engine(
        "symmetric", "methods.timed.symmetric.engine:run", "annealing over schedules with a graph's symmetries",
        solves=(SCHEDULES,), rules=("sizes", "rounds", "contacts"), suits=_mesh,
        share=8, wait=_after(0.01),
    ),
    Engine(
        "shared-matchings", "methods.timed.shared_matchings.engine:run",
        "the bound from one matching in each round, for all segments",
        solves=(SCHEDULES, PLANS), rules=("sizes", "rounds", "contacts"), suits=_mesh,
        share=10, backoff=4, wait=_after(0.02), certifies=True,
    ),
    Engine(
        "finishing-pairs", "methods.timed.finishing_pairs:run", "the bound by who can finish together",
        solves=(SCHEDULES,), rules=("sizes", "rounds", "contacts"), suits=_has_contacts,
        wait=_after(0.02), counts=True, certifies=True,
    ),
    Engine(
        "layers", "methods.flow.engine:run", "`flow` with the lattice once for each round",
        solves=(SCHEDULES,), rules=("sizes", "rounds"), suits=_deadline_alone,
        share=8, backoff=8, wait=_after(0.01), certifies=True, library=GLOP,
    ),
    Engine(
        "node-states", "methods.timed.node_states.engine:run", "a bound from the sets that each node can come to "
        "hold",
        solves=(SCHEDULES,), rules=EVERY_RULE, suits=_has_contacts,
        share=8, backoff=3, wait=_after(0.02), certifies=True, library=GLOP,
    ),
    Engine(
        "untimed", "solver.untimed:run", "the other engines, as if anyone could meet at any time",
        solves=(SCHEDULES, PLANS), rules=("sizes", "rounds", "contacts"), suits=_timed,
        share=0.5, wait=_after(0.01), certifies=True, delegates=True,
    ),
    Engine(
        "relaxed", "methods.cpsat.engine:run_relaxed", "the optimum without the criterion, as a bound",
        solves=(SCHEDULES, PLANS), rules=("sizes", "rounds", "contacts"), suits=_trace,
        share=8, wait=_after(0.045), library=CP_SAT,
    ),
    Engine(
        "cpsat", "methods.cpsat.engine:run", "the time-indexed model, with core-based search",
        solves=(SCHEDULES, PLANS), rules=EVERY_RULE, suits=_needs_annealing,
        share=2, backoff=6, wait=_after(0.05), own_threads=True, library=CP_SAT,
    ),
    Engine(
        "parts", "methods.cpsat.parts:run", "the same model for groups of nodes, whose losses add up",
        solves=(SCHEDULES,), rules=("sizes", "rounds", "contacts"), suits=_large_trace,
        share=4, wait=_after(0.1), library=CP_SAT,
    ),
    Engine(
        "cores", "methods.cores.engine:certify", "core-guided search with a SAT solver, which writes a proof",
        solves=(SCHEDULES, PLANS), rules=EVERY_RULE,
        share=6, wait=_after(0.03), certifies=True, only_certifies=True,
    ),
    Engine(
        "plan-cores", "methods.cores.engine:run", "the same search without a proof",
        solves=(PLANS,), rules=EVERY_RULE, suits=_trace, share=2, wait=_after(0.1),
    ),
    Engine(
        "families", "methods.plans.bounds:run", "the bound by crowds that too few can serve",
        solves=(PLANS,), rules=("sizes",), share=4, certifies=True,
    ),
    Engine(
        "cover", "methods.plans.cover:run", "the bound by the seeds that each segment needs",
        solves=(PLANS,), rules=EVERY_RULE,
        share=8, wait=_wait_of_cover, certifies=True, library=GLOP,
    ),
    Engine(
        "plan-search", "methods.plans.search:run", "smallest-first with downloads, and local search",
        solves=(PLANS,), rules=("sizes",), wait=_after(0.002), each_thread=True,
    ),
    Engine(
        "seeding", "solver.seeding:run", "an opening with downloads, and then the searches for schedules",
        solves=(PLANS,), rules=("sizes",), wait=_after(0.002), each_thread=True,
    ),
    Engine(
        "plan-exact", "methods.plans.exact:run", "depth-first search under a rising number of downloads",
        solves=(PLANS,), rules=(), suits=_nodes(most=12), share=8, wait=_after(0.004),
    ),
)  # fmt: skip


def named(*names: str) -> tuple[Engine, ...]:
    """Return the rows that have these names, in the table's order."""
    return tuple(engine for engine in ENGINES if engine.name in names)
