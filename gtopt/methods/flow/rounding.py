"""From counts of exchanges to a schedule."""

from collections import defaultdict

import numpy as np

from gtopt.jit.language import Array
from gtopt.methods.flow.network import Network


def replay(network: Network, states: Array, arcs: Array, counts: Array) -> Array:
    """Run the arcs in the order of their products, each as often as it is counted and nodes allow.

    All that makes a state comes before all that uses it, so a feasible integer flow replays whole.
    In layers, the nodes that a round leaves over wait for the next.
    """
    waiting: dict[int, list[int]] = defaultdict(list)
    for node, state in enumerate(states.tolist()):
        waiting[state].append(node)
    firsts: list[int] = []
    seconds: list[int] = []
    a, b, made = network.ends(arcs)
    layers, now = network.layers, 1
    for k, i, j, count in sorted(zip(made.tolist(), a.tolist(), b.tolist(), counts.tolist())):
        while now < network.round_before(k):
            for state in [state for state in waiting if state < layers[now]]:
                waiting[state + layers[now] - layers[now - 1]] += waiting.pop(state)
            now += 1
        count = min(int(count), len(waiting[i]), len(waiting[j]))
        if count > 0:
            for side, state in ((firsts, i), (seconds, j)):
                side += waiting[state][-count:]
                waiting[k] += waiting[state][-count:]
                del waiting[state][-count:]
    return np.array([firsts, seconds], np.int32).T
