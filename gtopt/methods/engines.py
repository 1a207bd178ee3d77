"""The table of engines, which serves `solve` and `plan`. docs/methods.md is checked against it.

An engine is a generator `run(task, options)` that improves a task's schedule or its bound, and yields a
`Slice` after each short piece of work. Its row says when it runs and how much time it gets, and only the
portfolio acts on that. Its module is imported when its first turn comes.
"""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Callable
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

from gtopt.methods import conditions as when
from gtopt.methods.conditions import CLASSES, CONTACTS, MISSING, NODES, ROUNDS, SETS, Condition, Shape

if TYPE_CHECKING:
    from gtopt.core.reduce import Component

    Measure = Callable[[Component], float]

SCHEDULES, PLANS = "schedules", "plans"
CP_SAT, GLOP = "ortools.sat.python.cp_model", "ortools.linear_solver.pywraplp"
EVERY_RULE = ("sizes", "rounds", "contacts", "criterion")
"""The last stands for `criterion="none"`, which an engine refuses unless its row lists it."""
_WITH_CRITERION = EVERY_RULE[:-1]
_DP_FIRST = 16  # nodes; up to so many, nothing is quicker than dp
_BY_SETS = (NODES.over(_DP_FIRST), when.WIDE, SETS.times(CLASSES).at_most(4_000_000))


def _head_starts(count: float) -> Measure:
    """Return a wait, in multiples of the time that the greedy passes need for an easy instance.

    Such an instance is then solved before the engine's module is imported.
    """
    return lambda part: count * (0.008 + 2e-6 * len(part.distinct))


def _wait_of_dp(part: Component) -> float:
    return _head_starts(1 / 3 if len(part.nodes) <= _DP_FIRST else 4)(part)


def _wait_of_cover(part: Component) -> float:
    """Most plans with no timing are proven before its library would have loaded."""
    return 0 if part.timed else 0.02


def _share_by_classes(part: Component) -> float:
    """Where the sweeps over distinct sets run too, they are the more likely to gain."""
    return 4 if all(shape.holds(part) for shape in _BY_SETS) else 8


class Engine(NamedTuple):
    """A row of `ENGINES`: where an engine's code is, when it runs, and how much time it gets.

    All times are deterministic seconds.

    Attributes:
        name: What the manual and the notices call it.
        code: Its generator, as `module:function`.
        summary: What it does, in a line.
        solves: Schedules, plans or both.
        rules: The rules that it supports. It is never given a component with any other rule.
        suits: What makes it worth running. A method that a user asks for by name runs regardless.
        needs: What it cannot run without, which is tested before its first slice.
        waits_for: It is put off for as long as this is false.
        ends_unless: It is ended as soon as this is false.
        share: Its share of the time beside the other engines, as tuned on the benchmark suites.
        copy_share: If each thread runs a copy with its own random stream, the share of each further copy
            relative to the first. It is 0 if there is only one.
        backoff: Its share is divided by this when it stalls, and again whenever its work has grown fourfold
            since then.
        most_backoffs: How often that can happen.
        patience: It counts as stalled when the gap has not narrowed during so much of its work.
        wait: The time that each other engine gets, per unit of share, before its first turn.
        delay: A function of the engine's that adds to that wait in `auto`, by the size of its model.
        searches: Whether it is a random search for schedules.
        own_threads: Whether it starts its own threads when it runs alone.
        counts: Whether it is one of the counting bounds, which `bounds=False` turns off.
        certifies: Whether the checker can follow its bounds, so that it can prove those of others again.
        only_certifies: Whether it runs only when a certificate is wanted.
        delegates: Whether it only hands the work to the method's other engines.
        reports_states: Whether a result of this method always gives the number of states that it searched.
        library: The module of OR-Tools that it needs.
    """

    name: str
    code: str
    summary: str
    solves: tuple[str, ...]
    rules: tuple[str, ...]
    suits: tuple[Shape, ...] = ()
    needs: Condition | None = None
    waits_for: Condition | None = None
    ends_unless: Condition | None = None
    share: float | Measure = 1
    copy_share: float = 0
    backoff: float = 2
    most_backoffs: float = inf
    patience: float = inf
    wait: float | Measure = 0
    delay: str = ""
    searches: bool = False
    own_threads: bool = False
    counts: bool = False
    certifies: bool = False
    only_certifies: bool = False
    delegates: bool = False
    reports_states: bool = False
    library: str = ""

    @property
    def conditions(self) -> str:
        """When it runs, in words."""
        every = (*self.suits, self.needs, self.waits_for, self.ends_unless)
        texts = ["a certificate is wanted"] * self.only_certifies + [each.text for each in every if each]
        return "; ".join(texts) or "always"

    def takes(self, part: Component) -> bool:
        """Whether the engine supports a component's problem and rules, and suits it."""
        problem = PLANS if part.downloads else SCHEDULES
        is_supported = problem in self.solves and set(part.rules) <= set(self.rules)
        return is_supported and all(shape.holds(part) for shape in self.suits)

    def load(self, code: str = "") -> Any:
        """Import the engine's generator function, or another of its functions."""
        return pkgutil.resolve_name(code or self.code)

    def missing_library(self) -> str | None:
        """What keeps its part of OR-Tools from loading, if anything does."""
        try:
            if self.library:
                importlib.import_module(self.library)
        except ImportError as error:
            return f"OR-Tools cannot be imported ({error})"
        return None


_FITS = "its tables fit the memory limit"
_MODEL_FITS = "its model fits the limits"

ENGINES = (
    Engine(
        "smallest-first", "gtopt.methods.plain.smallest_first.engine:run",
        "greedy passes with restarts and local search",
        solves=(SCHEDULES,), rules=("sizes",), searches=True, copy_share=1,
    ),
    Engine(
        "commonest-first", "gtopt.methods.plain.commonest_first.engine:run",
        "sweeps that spread common classes first",
        solves=(SCHEDULES,), rules=("sizes",), searches=True, copy_share=1,
        suits=(
            NODES.over(_DP_FIRST), SETS.at_most(100_000), CLASSES.at_most(2000),
            SETS.times(CLASSES).at_most(40_000_000),
        ),
        share=_share_by_classes, backoff=8, most_backoffs=1, wait=_head_starts(1),
    ),
    Engine(
        "by-sets", "gtopt.methods.plain.commonest_first.engine:run_by_sets",
        "the same sweeps over distinct sets",
        solves=(SCHEDULES,), rules=("sizes",), searches=True, copy_share=1, suits=_BY_SETS,
        share=8, backoff=8, most_backoffs=1, wait=_head_starts(2),
    ),
    Engine(
        "openings", "gtopt.methods.plain.smallest_first.openings:run",
        "greedy passes that let small sets meet first",
        solves=(SCHEDULES,), rules=("sizes",), searches=True, suits=(NODES.over(127),),
        needs=Condition(
            "a class has up to ten holders", "gtopt.methods.plain.smallest_first.openings:has_tail",
        ),
        ends_unless=Condition(
            "the bound lets all nodes but one complete", "gtopt.core.task:is_nearly_complete",
        ),
        share=8, backoff=4, wait=_head_starts(0.5),
    ),
    Engine(
        "heights", "gtopt.methods.plain.heights:run", "the doubling bound, counted in initial sets",
        solves=(SCHEDULES,), rules=("sizes",), counts=True, suits=(NODES.over(_DP_FIRST), SETS.at_most(3000)),
        share=4, backoff=4, most_backoffs=2, wait=_head_starts(3),
    ),
    Engine(
        "flow", "gtopt.methods.flow.engine:run", "branch and price on the lattice of unions",
        solves=(SCHEDULES,), rules=("sizes",), certifies=True, library=GLOP,
        share=16, backoff=8, most_backoffs=1, wait=_head_starts(1),
    ),
    Engine(
        "dp", "gtopt.methods.dp.engine:run", "memoised search over canonical states",
        solves=(SCHEDULES,), rules=("sizes",), reports_states=True, suits=(NODES.at_most(32),),
        needs=Condition(
            _FITS, "gtopt.methods.dp.engine:fits", "a component is too large for dp; try auto or flow",
        ),
        share=8, wait=_wait_of_dp,
    ),
    Engine(
        "annealing", "gtopt.methods.timed.annealing.engine:run", "annealing over meetings and downloads",
        solves=(SCHEDULES, PLANS), rules=EVERY_RULE, searches=True, copy_share=1,
        suits=(when.TIMED_OR_SIZED_PLAN,), share=2,
    ),
    Engine(
        "gradient", "gtopt.methods.timed.gradient.engine:run", "gradient ascent over fractional matchings",
        solves=(SCHEDULES, PLANS), rules=EVERY_RULE, copy_share=0.25,
        suits=(when.MESH, NODES.over(99), when.NO_BROADCAST),
        needs=Condition("an ascent fits the limits", "gtopt.methods.timed.gradient.engine:fits"),
        share=16, backoff=4, wait=0.01,
    ),
    Engine(
        "trees", "gtopt.methods.timed.trees.engine:run", "annealing over the spanning trees of a broadcast",
        solves=(SCHEDULES,), rules=EVERY_RULE, copy_share=1, suits=(when.MESH, when.BROADCAST),
        share=16, wait=0.002,
    ),
    Engine(
        "groups", "gtopt.methods.timed.groups:run",
        "gossip within groups, and annealing over who joins which",
        solves=(SCHEDULES, PLANS), rules=("sizes", "rounds"),
        suits=(when.DEADLINE_ALONE, NODES.times(CLASSES).at_most(20_000_000)),
        needs=Condition(_FITS, "gtopt.methods.timed.groups:fits"), share=4, backoff=4, wait=0.005,
    ),
    Engine(
        "symmetric", "gtopt.methods.timed.symmetric.engine:run",
        "annealing over schedules with a graph's symmetries",
        solves=(SCHEDULES,), rules=_WITH_CRITERION,
        suits=(when.MESH, CONTACTS.at_most(20_000), ROUNDS.at_most(200)),
        needs=Condition(
            "every node has a look-alike", "gtopt.methods.timed.symmetric.engine:may_be_symmetric",
        ),
        share=8, wait=0.01,
    ),
    Engine(
        "shared-matchings", "gtopt.methods.timed.shared_matchings.engine:run",
        "the bound from one matching in each round, for all segments",
        solves=(SCHEDULES, PLANS), rules=_WITH_CRITERION, certifies=True,
        suits=(when.MESH, ROUNDS.times(CONTACTS).times(CLASSES).at_most(20_000_000)),
        needs=Condition(_FITS, "gtopt.methods.timed.shared_matchings.engine:fits"),
        share=10, backoff=4, wait=0.02,
    ),
    Engine(
        "finishing-pairs", "gtopt.methods.timed.finishing_pairs:run", "the bound by who can finish together",
        solves=(SCHEDULES,), rules=_WITH_CRITERION, counts=True, certifies=True, suits=(when.HAS_CONTACTS,),
        wait=0.02,
    ),
    Engine(
        "layers", "gtopt.methods.flow.engine:run", "`flow` with the lattice once for each round",
        solves=(SCHEDULES,), rules=("sizes", "rounds"), certifies=True, library=GLOP,
        suits=(when.DEADLINE_ALONE,), share=8, backoff=8, most_backoffs=1, wait=0.01,
    ),
    Engine(
        "node-states", "gtopt.methods.timed.node_states.engine:run",
        "the bound from the sets that each node can come to hold",
        solves=(SCHEDULES,), rules=EVERY_RULE, certifies=True, library=GLOP,
        suits=(when.HAS_CONTACTS, CONTACTS.at_most(20_000), when.GRAPH_OR_FEW_ROUNDS),
        share=8, backoff=3, most_backoffs=1, wait=0.02,
    ),
    Engine(
        "untimed", "gtopt.solver.untimed:run", "the other engines, as if anyone could meet at any time",
        solves=(SCHEDULES, PLANS), rules=_WITH_CRITERION, certifies=True, delegates=True, suits=(when.TIMED,),
        share=0.5, wait=0.01,
    ),
    Engine(
        "cpsat", "gtopt.methods.cpsat.engine:run", "the time-indexed model, with core-based search",
        solves=(SCHEDULES, PLANS), rules=EVERY_RULE, own_threads=True, library=CP_SAT,
        suits=(when.TIMED_OR_SIZED_PLAN,),
        needs=Condition(
            _MODEL_FITS, "gtopt.methods.cpsat.engine:fits",
            "the CP-SAT model would exceed the limit on clauses, so it was not built; try auto or flow",
        ),
        share=2, backoff=6, most_backoffs=1, wait=0.05, delay="gtopt.methods.cpsat.engine:delay",
    ),
    Engine(
        "cores", "gtopt.methods.cores.engine:certify",
        "core-guided search with a SAT solver, which writes a proof",
        solves=(SCHEDULES, PLANS), rules=EVERY_RULE, certifies=True, only_certifies=True,
        needs=Condition(_MODEL_FITS, "gtopt.methods.cores.engine:fits"),
        waits_for=Condition("no other rule of the checker reaches the bound", "gtopt.core.task:lacks_proof"),
        share=6, wait=0.03,
    ),
    Engine(
        "plan-cores", "gtopt.methods.cores.engine:run", "the same search without a proof",
        solves=(PLANS,), rules=EVERY_RULE, suits=(when.TRACE,),
        needs=Condition(_MODEL_FITS, "gtopt.methods.cores.engine:fits"),
        share=2, backoff=3, patience=1, wait=0.1,
    ),
    Engine(
        "families", "gtopt.methods.plans.bounds:run",
        "the bound for many equal nodes with few possible partners",
        solves=(PLANS,), rules=("sizes",), certifies=True,
        needs=Condition("it has few distinct sets, or few segments", "gtopt.methods.plans.bounds:fits"),
        share=4,
    ),
    Engine(
        "cover", "gtopt.methods.plans.cover:run", "the bound by how many nodes must download each segment",
        solves=(PLANS,), rules=EVERY_RULE, certifies=True, library=GLOP, share=8, wait=_wait_of_cover,
    ),
    Engine(
        "plan-search", "gtopt.methods.plans.search:run", "smallest-first with downloads, and local search",
        solves=(PLANS,), rules=("sizes",), copy_share=1, wait=0.002,
    ),
    Engine(
        "seeding", "gtopt.solver.seeding:run", "a few first downloads, and then the searches for schedules",
        solves=(PLANS,), rules=("sizes",), copy_share=1, wait=0.002,
    ),
    Engine(
        "plan-exact", "gtopt.methods.plans.exact:run",
        "depth-first search under a rising number of downloads",
        # Each meeting gains two segments or more, so the search stays within Python's stack.
        solves=(PLANS,), rules=(), suits=(NODES.at_most(12), MISSING.at_most(1200)), share=8, wait=0.004,
    ),
)  # fmt: skip


def named(*names: str) -> tuple[Engine, ...]:
    """Return the rows that have these names, in the table's order."""
    return tuple(engine for engine in ENGINES if engine.name in names)
