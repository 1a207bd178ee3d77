"""Turns a state into a key that states with the same future tend to share.

A key is a shape (for each component: its sizes, its counts and its rows) and the weights of its classes.
It is a full description, so a poor relabelling can only fail to merge states, never merge wrong ones.
"""

from typing import Annotated, NamedTuple

from gtopt.core.bits import (
    clear,
    copy,
    digest,
    equal,
    flip,
    has,
    inside,
    ints,
    mix,
    size,
    sort_by,
    unite,
    weigh,
)
from gtopt.jit.language import Array, Ints, Record, Rows, helper

_HASH = (1 << 32) - 1  # the bits of a sort key that hold a set's digest
_REFINEMENTS = 2  # how often the colours of rows and columns are worked out from each other


class DistinctSets(NamedTuple):
    """The distinct sets of a state, in order of size."""

    node: Ints
    """One that holds each."""
    copies: Ints
    shared: Rows
    """What each and all larger ones hold."""
    union: Ints
    """Of those so far."""
    order: Ints
    """Within a component, the canonical one."""
    sort_key: Ints
    colour: Ints
    """A hash of a set's place in the state, which ignores labels."""


class Classes(NamedTuple):
    """The classes that vary within one component."""

    chosen: Ints
    weight: Ints
    holders: Rows
    colour: Ints


class Part(Record):
    """Where a component's rows and weights lie in the key."""

    first_row: int
    end_row: int
    first_class: int
    end_class: int


class Totals(Record):
    """The sizes of the parts of a canonical form."""

    distinct: int
    parts: int
    shape_length: int
    classes: int
    branching: int
    """How many distinct sets the lowest component with a link has. They come first in `DistinctSets.node`."""
    most_gain: int
    """If every node reached the union of its component."""


class Key(NamedTuple):
    """The canonical form of a state, by which the memo table finds it."""

    shape: Ints
    weights: Ints
    lacking: Ints
    """For each weight, the nodes of its component that lack the class."""
    rows: Rows
    """The distinct sets of each component over its merged classes, in canonical order."""
    counts: Ints
    parts: Annotated[Array, Part, 1]
    totals: Totals


class Form(NamedTuple):
    """The working arrays for computing canonical forms."""

    distinct: DistinctSets
    classes: Classes
    key: Key


def new_form(nodes: int, classes: int, words: int) -> Form:
    """Allocate the working arrays for canonical forms."""
    node, copies, order, sort_key, colour, counts = ints(6, nodes)
    chosen, weight, class_colour, weights, lacking = ints(5, classes)
    shape, rows = ints(nodes * (words + 3)), ints(nodes, words)
    return Form(
        DistinctSets(node, copies, ints(nodes, words), ints(words), order, sort_key, colour),
        Classes(chosen, weight, ints(classes, nodes // 64 + 1), class_colour),
        Key(shape, weights, lacking, rows, counts, Part.zeros(nodes), Totals.new()),
    )


@helper
def _group(sets: Array, distinct: DistinctSets) -> int:
    """List one node of each distinct set in order of size, with counts. Returns how many distinct sets."""
    node, found = distinct.node, 0
    for i in range(len(sets)):
        node[i] = i
        distinct.sort_key[i] = (size(sets[i]) << 32) | (digest(sets[i]) & _HASH)
    sort_by(node, len(sets), distinct.sort_key)
    for k in range(len(sets)):
        if found and equal(sets[node[k]], sets[node[found - 1]]):
            distinct.copies[found - 1] += 1
        else:
            node[found], distinct.copies[found] = node[k], 1
            found += 1
    copy(distinct.shared[found - 1], sets[node[found - 1]])
    for k in range(found - 2, -1, -1):
        for w in range(sets.shape[1]):
            distinct.shared[k, w] = distinct.shared[k + 1, w] & sets[node[k], w]
    return found


@helper
def _merge_classes(
    sets: Array, weights: Array, distinct: DistinctSets, classes: Classes, first: int, end: int
) -> int:
    """List the classes that vary in distinct sets first..end, as one where their holders agree."""
    chosen, count, kept = classes.chosen, 0, 0
    for c in range(len(weights)):
        if has(distinct.union, c) and not has(distinct.shared[first], c):
            holders = classes.holders[c]
            clear(holders)
            for k in range(end - first):
                holders[k >> 6] |= has(sets[distinct.node[first + k]], c) << (k & 63)
            chosen[count], classes.weight[c], classes.colour[c] = c, weights[c], digest(holders)
            count += 1
    sort_by(chosen, count, classes.colour)
    for k in range(count):
        if kept and equal(classes.holders[chosen[k]], classes.holders[chosen[kept - 1]]):
            classes.weight[chosen[kept - 1]] += classes.weight[chosen[k]]
        else:
            chosen[kept] = chosen[k]
            kept += 1
    return kept


@helper
def _colour_classes(distinct: DistinctSets, classes: Classes, height: int, width: int) -> None:
    for c in classes.chosen[:width]:
        total = 0
        for k in range(height):
            total += has(classes.holders[c], k) * (mix(distinct.colour[k]) & _HASH)
        classes.colour[c] = mix(total) & _HASH


@helper
def _colour_sets(distinct: DistinctSets, classes: Classes, height: int, width: int) -> None:
    for k in range(height):
        total = held = 0
        for c in classes.chosen[:width]:
            held += has(classes.holders[c], k)
            total += has(classes.holders[c], k) * classes.colour[c]
        distinct.colour[k] = mix(total + distinct.colour[k]) & _HASH
        distinct.sort_key[k] = (held << 32) | distinct.colour[k]


@helper
def _relabel(distinct: DistinctSets, classes: Classes, first: int, height: int, width: int) -> None:
    """Order the rows by size and by colour, and then the classes by their holders."""
    for k in range(height):
        distinct.order[k], distinct.colour[k] = k, distinct.copies[first + k]
    for _ in range(_REFINEMENTS):
        _colour_classes(distinct, classes, height, width)
        _colour_sets(distinct, classes, height, width)
    sort_by(distinct.order, height, distinct.sort_key)
    for k in range(height):
        distinct.colour[distinct.order[k]] = k
    _colour_classes(distinct, classes, height, width)
    sort_by(classes.chosen, width, classes.colour)


@helper
def _append(key: Key, distinct: DistinctSets, classes: Classes, first: int, height: int, width: int) -> None:
    """Add a component to the key."""
    totals, part, words = key.totals, key.parts[key.totals.parts], (width + 63) // 64
    part.first_row, part.end_row = first, first + height
    part.first_class, part.end_class = totals.classes, totals.classes + width
    key.shape[totals.shape_length] = (height << 32) | width
    at = totals.shape_length + 1
    for c in range(width):
        key.weights[part.first_class + c] = classes.weight[classes.chosen[c]]
        key.lacking[part.first_class + c] = 0
    for k in range(height):
        place, row = distinct.order[k], key.rows[first + k]
        count = distinct.copies[first + place]
        clear(row)
        for c in range(width):
            if has(classes.holders[classes.chosen[c]], place):
                flip(row, c)
            else:
                key.lacking[part.first_class + c] += count
        key.counts[first + k] = key.shape[at] = count
        copy(key.shape[at + 1 :], row[:words])
        at += 1 + words
    totals.shape_length, totals.classes = at, part.end_class
    totals.parts += 1


@helper
def describe(sets: Array, weights: Array, form: Form) -> None:
    """Fill `form` for a state. Nodes without a link are left out."""
    distinct, classes, key = form
    totals, node = key.totals, distinct.node
    totals.parts = totals.shape_length = totals.classes = totals.branching = totals.most_gain = 0
    totals.distinct = _group(sets, distinct)
    clear(distinct.union)
    first = lowest = 0
    for end in range(1, totals.distinct + 1):
        unite(distinct.union, distinct.union, sets[node[end - 1]])
        if end < totals.distinct and not inside(distinct.union, distinct.shared[end]):
            continue  # the component goes on
        if end - first > 1:
            whole = weigh(distinct.union, weights)
            for k in range(first, end):
                totals.most_gain += distinct.copies[k] * (whole - weigh(sets[node[k]], weights))
            if totals.branching == 0:
                lowest, totals.branching = first, end - first
            width = _merge_classes(sets, weights, distinct, classes, first, end)
            _relabel(distinct, classes, first, end - first, width)
            _append(key, distinct, classes, first, end - first, width)
        first = end
    copy(node, node[lowest : lowest + totals.branching])
