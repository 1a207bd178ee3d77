"""Annealing over spanning trees, for a graph on which one class spreads without the criterion.

Moving one exchange of a broadcast leaves all that followed it uninformed, so annealing over exchanges is
stuck at once. Here a change moves a whole subtree, and the rounds follow from the tree. docs/searches.md has
the steps.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from gtopt.core.bits import ints, random_state
from gtopt.core.task import OPERATION, SLICE, Options, Slice, Slices, Task, stretch
from gtopt.core.timing import arcs_of
from gtopt.methods.timed.trees.forest import ROOT, UNREACHED, Forest, Heat, anneal, time_forest
from gtopt.passes import TimedPasses


class Cooling(NamedTuple):
    """The costs and the temperatures of one cooling.

    Attributes:
        growth: What a round of delay multiplies a node's cost by. If it is larger, only the last nodes count.
        first: The first temperature, in the mean cost of a node. If it is larger, more of the tree is redone.
        last: The last temperature.
    """

    growth: float
    first: float
    last: float


class Parameters(NamedTuple):
    """The parameters of the search.

    Attributes:
        coolings: Those that are taken in turn. Each thread starts with another.
        first_effort: The operations for each node in the shortest cooling. More give a better tree, later.
        most_stretch: The largest factor by which the rule for restarts lengthens a cooling.
        least_stages: The temperatures in a cooling. After each, the tree is offered as a schedule.
        patience: The coolings in a row without gain after which the search counts as stalled.
    """

    coolings: tuple[Cooling, ...] = (Cooling(4, 2, 0.05), Cooling(2, 3, 0.1), Cooling(3, 15, 0.2))
    first_effort: int = 30_000
    most_stretch: int = 64
    least_stages: int = 30
    patience: int = 12


PARAMETERS = Parameters()
_HEAVIEST = 1e200  # the growth is lowered until the first tree weighs less, which keeps sums finite


def run(task: Task, options: Options) -> Slices:
    """Improve a broadcast by coolings, each of which starts from a breadth-first forest."""
    component, stream = task.component, options.stream
    arcs, nodes = arcs_of(component.timing), len(component.nodes)
    passes, rng = TimedPasses(task, options.seed), random_state(options.seed, stream)
    order, rounds = ints(2, nodes)
    failures = 0
    for number in count(1):
        own = PARAMETERS.coolings[(number - 1 + stream) % len(PARAMETERS.coolings)]
        parent = np.where(component.sets[:, 0] != 0, ROOT, UNREACHED)
        forest = Forest(parent, np.zeros(nodes), ints(nodes), ints(2 * nodes), np.zeros(2 * nodes))
        heat = Heat.new(growth=own.growth)
        while (reached := time_forest(arcs, forest, heat, order, rounds)) and forest.weight.max() > _HEAVIEST:
            heat.growth **= 0.5
        effort = PARAMETERS.first_effort * nodes * stretch(number, PARAMETERS.most_stretch)
        stages, before = max(PARAMETERS.least_stages, effort // max(SLICE, 2000 * nodes)), task.value
        for temperature in np.geomspace(own.first, own.last, stages):
            work, spent = int(heat.work), passes.spent
            heat.temperature = temperature * forest.weight[parent == ROOT].sum() / reached
            anneal(arcs, forest, heat, effort // stages, rng, task.flag)
            time_forest(arcs, forest, heat, order, rounds)
            in_time = order[:reached][rounds[order[:reached]] <= component.timing.deadline]
            if len(in_time) * int(component.weights[0]) > task.value:
                informed = in_time[parent[in_time] != ROOT]
                informed = informed[np.argsort(rounds[informed], kind="stable")]
                passes.finish(np.column_stack([parent[informed], informed]))
            yield Slice(
                OPERATION * (heat.work - work) + passes.spent - spent, failures >= PARAMETERS.patience
            )
        failures = 0 if task.value > before else failures + 1
