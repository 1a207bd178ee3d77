"""Heuristics for the harness to run, most of them faulty on the instance with five nodes."""

import os
import random
import time

import gtopt


def sound(instance, rng):
    print("chatter")
    return gtopt.solve(instance, "randomized", seed=random.randrange(10**6)).schedule


def slow(instance, rng):
    time.sleep(0.1)
    return sound(instance, rng)


def _on_five(fault):
    return lambda instance, rng: fault() if len(instance.nodes) == 5 else sound(instance, rng)


def raises(instance, rng):
    return 1 / 0 if len(instance.nodes) == 5 else sound(instance, rng)


hangs = _on_five(lambda: time.sleep(10**4))
dies = _on_five(lambda: os._exit(9))
cheats = _on_five(lambda: [(1, 1)])


@gtopt.protocol
def eager(view, rng):
    return view.links


@gtopt.protocol
def stalls(view, rng):
    while view.round == 2:
        time.sleep(0.01)
    return view.links


@gtopt.protocol
def stuck(view, rng):
    """One call that holds the global lock for an hour."""
    print("entering", os.getpid(), flush=True)
    return sum(range(10**12))


@gtopt.protocol
def picky(view, rng, least=1, most=99):
    """It draws on its generator and its memory, so a run that is set up differently scores differently."""
    view.memory["met"] = view.memory.get("met", 0) + len(view.encounters)
    links = [(a, b) for a, b in view.links if least <= len(view.sets[a] ^ view.sets[b]) <= most]
    return [links[k] for k in rng.permutation(len(links))][: 1 + view.memory["met"] % 3]


_used = set()


def _use(link):
    _used.add(link)


@gtopt.protocol
def once(view, rng):
    """It keeps its state in the module, and changes it through a helper."""
    new = [link for link in view.links if link not in _used]
    for link in new:
        _use(link)
    return new
