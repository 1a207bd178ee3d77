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

_HASH = (1 << 32) - 1
_REFINEMENTS = 2  # how often the colours of rows and columns are worked out from each other


class Kinds(NamedTuple):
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
    """A hash of a kind's place in the state, which ignores labels."""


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

    kinds: int
    parts: int
    shape_length: int
    classes: int
    branching: int
    """How many kinds the lowest component with a link has. They come first in `Kinds.node`."""
    most_gain: int
    """If every node reached the union of its component."""


class Key(NamedTuple):
    """The canonical form of a state, by which the memo table finds it."""

    shape: Ints
    weights: Ints
    lacking: Ints
    """For each weight, the nodes of its component that lack the class."""
    rows: Rows
    """The kinds of each component over its merged classes, in canonical order."""
    counts: Ints
    parts: Annotated[Array, Part, 1]
    totals: Totals


class Form(NamedTuple):
    """The working arrays for computing canonical forms."""

    kinds: Kinds
    classes: Classes
    key: Key


def new_form(nodes: int, classes: int, words: int) -> Form:
    """Allocate the working arrays for canonical forms."""
    node, copies, order, sort_key, colour, counts = ints(6, nodes)
    chosen, weight, class_colour, weights, lacking = ints(5, classes)
    shape, rows = ints(nodes * (words + 3)), ints(nodes, words)
    return Form(
        Kinds(node, copies, ints(nodes, words), ints(words), order, sort_key, colour),
        Classes(chosen, weight, ints(classes, nodes // 64 + 1), class_colour),
        Key(shape, weights, lacking, rows, counts, Part.zeros(nodes), Totals.new()),
    )


@helper
def _group(sets: Array, kinds: Kinds) -> int:
    """List one node of each kind in order of size, with counts. Returns how many kinds."""
    node, found = kinds.node, 0
    for i in range(len(sets)):
        node[i] = i
        kinds.sort_key[i] = (size(sets[i]) << 32) | (digest(sets[i]) & _HASH)
    sort_by(node, len(sets), kinds.sort_key)
    for k in range(len(sets)):
        if found and equal(sets[node[k]], sets[node[found - 1]]):
            kinds.copies[found - 1] += 1
        else:
            node[found], kinds.copies[found] = node[k], 1
            found += 1
    copy(kinds.shared[found - 1], sets[node[found - 1]])
    for k in range(found - 2, -1, -1):
        for w in range(sets.shape[1]):
            kinds.shared[k, w] = kinds.shared[k + 1, w] & sets[node[k], w]
    return found


@helper
def _merge_classes(sets: Array, weights: Array, kinds: Kinds, classes: Classes, first: int, end: int) -> int:
    """List the classes that vary in kinds first..end, as one where their holders agree."""
    chosen, count, kept = classes.chosen, 0, 0
    for c in range(len(weights)):
        if has(kinds.union, c) and not has(kinds.shared[first], c):
            holders = classes.holders[c]
            clear(holders)
            for k in range(end - first):
                holders[k >> 6] |= has(sets[kinds.node[first + k]], c) << (k & 63)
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
def _colour_classes(kinds: Kinds, classes: Classes, height: int, width: int) -> None:
    for c in classes.chosen[:width]:
        total = 0
        for k in range(height):
            total += has(classes.holders[c], k) * (mix(kinds.colour[k]) & _HASH)
        classes.colour[c] = mix(total) & _HASH


@helper
def _colour_kinds(kinds: Kinds, classes: Classes, height: int, width: int) -> None:
    for k in range(height):
        total = held = 0
        for c in classes.chosen[:width]:
            held += has(classes.holders[c], k)
            total += has(classes.holders[c], k) * classes.colour[c]
        kinds.colour[k] = mix(total + kinds.colour[k]) & _HASH
        kinds.sort_key[k] = (held << 32) | kinds.colour[k]


@helper
def _relabel(kinds: Kinds, classes: Classes, first: int, height: int, width: int) -> None:
    """Order the rows by size and by colour, and then the classes by their holders."""
    for k in range(height):
        kinds.order[k], kinds.colour[k] = k, kinds.copies[first + k]
    for _ in range(_REFINEMENTS):
        _colour_classes(kinds, classes, height, width)
        _colour_kinds(kinds, classes, height, width)
    sort_by(kinds.order, height, kinds.sort_key)
    for k in range(height):
        kinds.colour[kinds.order[k]] = k
    _colour_classes(kinds, classes, height, width)
    sort_by(classes.chosen, width, classes.colour)


@helper
def _append(key: Key, kinds: Kinds, classes: Classes, first: int, height: int, width: int) -> None:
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
        kind, row = kinds.order[k], key.rows[first + k]
        count = kinds.copies[first + kind]
        clear(row)
        for c in range(width):
            if has(classes.holders[classes.chosen[c]], kind):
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
    kinds, classes, key = form
    totals, node = key.totals, kinds.node
    totals.parts = totals.shape_length = totals.classes = totals.branching = totals.most_gain = 0
    totals.kinds = _group(sets, kinds)
    clear(kinds.union)
    first = lowest = 0
    for end in range(1, totals.kinds + 1):
        unite(kinds.union, kinds.union, sets[node[end - 1]])
        if end < totals.kinds and not inside(kinds.union, kinds.shared[end]):
            continue  # the component goes on
        if end - first > 1:
            whole = weigh(kinds.union, weights)
            for k in range(first, end):
                totals.most_gain += kinds.copies[k] * (whole - weigh(sets[node[k]], weights))
            if totals.branching == 0:
                lowest, totals.branching = first, end - first
            width = _merge_classes(sets, weights, kinds, classes, first, end)
            _relabel(kinds, classes, first, end - first, width)
            _append(key, kinds, classes, first, end - first, width)
        first = end
    copy(node, node[lowest : lowest + totals.branching])
