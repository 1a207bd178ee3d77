"""Random symmetries of a graph, by refining colours, and the matchings that groups of them leave in place."""

from collections.abc import Callable

import numpy as np

from gtopt.jit.language import Array

_SCATTER = np.uint64(0x9E3779B97F4A7C15)  # an odd multiplier, which hashes colours
_CANDIDATES = 3  # images of a node that are tried before a symmetry is given up
_POWERS = (1, 2, 3, 4, 6)  # of a symmetry, which are tried in turn if its own orbits are no matchings
_PATIENCE = 8  # symmetries in a row that join no orbits


class Graph:
    """A contact graph, in which symmetries are sought."""

    def __init__(self, nodes: int, lows: Array, highs: Array, is_over: Callable[[], bool] = bool) -> None:
        """The edges are in the order of their two nodes, the lower first. `is_over` ends any search."""
        self._is_over = is_over
        self.nodes, self.lows, self.highs, self.keys = nodes, lows, highs, lows * nodes + highs
        self.tails, self.heads = np.concatenate([lows, highs]), np.concatenate([highs, lows])
        self.work = 0
        """Passes over the edges."""
        self.colours = self.refined(np.zeros(nodes, np.uint64))

    def refined(self, colours: Array) -> Array:
        """Give each node a colour that also tells its neighbours' colours, until that parts no more nodes."""
        count, before = len(np.unique(colours)), 0
        while count > before and not self._is_over():
            scattered = (colours + np.uint64(1)) * _SCATTER
            scattered = (scattered ^ scattered >> np.uint64(29)) * _SCATTER
            colours = scattered ^ scattered >> np.uint64(31)
            np.add.at(colours, self.tails, scattered[self.heads])
            count, before = len(np.unique(colours)), count
            self.work += 1
        return colours

    def _singled_out(self, colours: Array, node: int) -> Array:
        changed = colours.copy()
        changed[node] = ~changed[node]
        return self.refined(changed)

    def symmetry(self, random: np.random.Generator, short: bool) -> Array | None:
        """Return where a random symmetry takes each edge, if one is found. `short` favours neighbours."""
        here = there = self.colours
        while True:
            _, colour_of, counts = np.unique(here, return_inverse=True, return_counts=True)
            if len(counts) == self.nodes:
                break
            if self._is_over():
                return None
            node = random.choice(np.flatnonzero(counts[colour_of] > 1))
            images = random.permutation(np.flatnonzero(there == here[node]))
            if short:
                images = images[np.argsort(~np.isin(images, self.heads[self.tails == node]), kind="stable")]
            here = self._singled_out(here, node)
            options = (self._singled_out(there, image) for image in images[:_CANDIDATES])
            fitting = next((each for each in options if (np.sort(each) == np.sort(here)).all()), None)
            if fitting is None:
                return None
            there = fitting
        image_of = np.argsort(there)[colour_of]
        a, b = image_of[self.lows], image_of[self.highs]
        keys = np.minimum(a, b) * self.nodes + np.maximum(a, b)
        return np.searchsorted(self.keys, keys) if (np.sort(keys) == self.keys).all() else None

    def _joined(self, orbit_of: Array, image: Array) -> Array:
        """The orbits of the group with one more symmetry."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import connected_components

        count = orbit_of.max() + 1
        self.work += 4
        links = csr_matrix((np.ones(len(image), bool), (orbit_of, orbit_of[image])), (count, count))
        return connected_components(links, directed=False)[1].astype(np.int64)[orbit_of]

    def _are_matchings(self, orbit_of: Array) -> bool:
        return len(np.unique(np.tile(orbit_of, 2) * self.nodes + self.tails)) == len(self.tails)

    def random_orbits(self, random: np.random.Generator, short: bool) -> Array:
        """The orbit of each edge, under a random group that is grown while every orbit stays a matching."""
        orbit_of, stale = np.arange(len(self.keys)), 0
        while stale < _PATIENCE:
            stale += 1
            if (image := self.symmetry(random, short)) is None:
                continue
            power = image
            for exponent in range(1, max(_POWERS) + 1):
                if exponent in _POWERS and self._are_matchings(joined := self._joined(orbit_of, power)):
                    if joined.max() < orbit_of.max():
                        orbit_of, stale = joined, 0
                    break
                power = image[power]
        return orbit_of
