"""The matching bound: nodes get all that can reach them in pairs, along a contact. See docs/bounds.md."""

import numpy as np

from gtopt.core.bits import holders_of, sizes_of
from gtopt.core.task import Options, Slice, Slices, Task
from gtopt.jit.language import Array


def _graph(nodes: int, tails: Array, heads: Array) -> Array:
    from scipy.sparse import csr_matrix

    return csr_matrix((np.ones(len(tails), bool), (tails, heads)), (nodes, nodes))


def _barrier(needy: Array, tails: Array, heads: Array) -> Array:
    """The partners that too many needy nodes depend on, by Hall's theorem."""
    from scipy.sparse.csgraph import maximum_bipartite_matching

    tails, heads = tails[needy[tails]], heads[needy[tails]]
    taken_by = maximum_bipartite_matching(_graph(len(needy), tails, heads))
    left_out, barrier = needy.copy(), np.zeros(len(needy), bool)
    left_out[taken_by[taken_by >= 0]] = False
    while len(new := heads[left_out[tails] & ~barrier[heads]]):
        barrier[new] = left_out[taken_by[new]] = True
    return barrier & ~left_out


def _falling_short(growing: Array, needy: Array, tails: Array, heads: Array, barrier: Array) -> int:
    """The odd groups of nodes that are all needy, less the nodes of the barrier."""
    from scipy.sparse.csgraph import connected_components

    left = growing & ~barrier
    kept = left[tails] & left[heads]
    count, group = connected_components(_graph(len(left), tails[kept], heads[kept]), directed=False)
    members, content = (np.bincount(group[each], minlength=count) for each in (left, left & ~needy))
    return int(((members % 2 == 1) & (content == 0)).sum() - barrier.sum())


def run(task: Task, options: Options) -> Slices:
    """Bound a task by a maximum matching of the nodes that can finish together."""
    component, timing, reach = task.component, task.component.timing, task.reach
    growing = (reach != component.sets).any(axis=1)
    lows, highs = np.divmod(np.unique(timing.lows * timing.nodes + timing.highs), timing.nodes)
    tails, heads = np.concatenate([lows, highs]), np.concatenate([highs, lows])
    serves = growing[heads]
    for word in reach.T:
        serves &= word[tails] & ~word[heads] == 0
    sizes = sizes_of(reach)
    alike = sizes[tails] == sizes[heads]
    needy = growing.copy()
    needy[tails[serves & ~alike]] = False
    tails, heads = tails[serves & alike], heads[serves & alike]
    barriers = [np.zeros(timing.nodes, bool), _barrier(needy, tails, heads)]
    shortages = [_falling_short(growing, needy, tails, heads, barrier) for barrier in barriers]
    barrier = component.nodes[barriers[int(np.argmax(shortages))]].tolist()
    bound = int(holders_of(reach, len(component.weights)) @ component.weights)
    bound -= int(component.weights.min()) * max(shortages)
    reason = "nodes get the last of what can reach them in pairs, along a contact, and not all can be paired"
    task.show(bound, "matching", lambda: {"barrier": barrier}, reason)
    yield Slice(0.001)
