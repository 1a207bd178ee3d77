"""Turns a state into a key that states with the same future tend to share.

A key is a shape (for each component: its sizes, its counts and its rows) and the weights of its classes.
It is a full description, so a poor relabelling can only fail to merge states, never merge wrong ones.
"""

from typing import NamedTuple

from gtopt.core.bits import (
    Array,
    copy,
    digest,
    equal,
    fill,
    has,
    inside,
    ints,
    mix,
    size,
    sort_by,
    unite,
    weigh,
)
from gtopt.core.jit import helper

EQUAL_NODES, COMPONENTS, CLASSES, DOMINANCE = 1, 2, 4, 8
ALL_REDUCTIONS = 15

NODE, COUNT, PLACE, ROW_KEY, ROW_COLOUR, SORTED_COUNT = range(6)  # lines of `by_row`
CLASS, WEIGHT, COLUMN_KEY, COLUMN_COLOUR = range(4)  # lines of `by_class`
KINDS, PARTS, SHAPE, WIDTH, BRANCHING, CEILING = range(6)  # `totals`
_HASH = (1 << 32) - 1


class Form(NamedTuple):
    by_row: Array
    by_class: Array
    columns: Array
    shared: Array
    """For each kind, what it and all larger kinds hold. The last row is a union."""
    rows: Array
    """The kinds of each component over its merged classes, in canonical order."""
    parts: Array
    """For each component, where its rows and its weights start and end."""
    shape: Array
    weights: Array
    lacking: Array
    """For each weight, the nodes of its component that lack the class."""
    totals: Array


def new_form(nodes: int, classes: int, words: int) -> Form:
    return Form(
        by_row=ints(6, nodes),
        by_class=ints(4, classes),
        columns=ints(classes, nodes // 64 + 1),
        shared=ints(nodes + 1, words),
        rows=ints(nodes, words),
        parts=ints(nodes, 4),
        shape=ints(nodes * (words + 3)),
        weights=ints(classes),
        lacking=ints(classes),
        totals=ints(6),
    )


@helper
def _group(sets: Array, form: Form, merge: bool) -> int:
    """List one node of each kind in order of size, with counts. Returns how many kinds."""
    node, count, keys = form.by_row[NODE], form.by_row[COUNT], form.by_row[ROW_KEY]
    for i in range(len(sets)):
        node[i] = i
        keys[i] = (size(sets[i]) << 32) | (digest(sets[i]) & _HASH)
    sort_by(node, len(sets), keys)
    kinds = 0
    for k in range(len(sets)):
        if merge and kinds and equal(sets[node[k]], sets[node[kinds - 1]]):
            count[kinds - 1] += 1
        else:
            node[kinds], count[kinds] = node[k], 1
            kinds += 1
    copy(form.shared[kinds - 1], sets[node[kinds - 1]])
    for k in range(kinds - 2, -1, -1):
        for w in range(sets.shape[1]):
            form.shared[k, w] = form.shared[k + 1, w] & sets[node[k], w]
    return kinds


@helper
def _merge_classes(sets: Array, weights: Array, form: Form, first: int, end: int, merge: bool) -> int:
    """List the classes that vary in kinds first..end, as one where their holders agree."""
    chosen, weight, keys = form.by_class[CLASS], form.by_class[WEIGHT], form.by_class[COLUMN_KEY]
    count = 0
    for c in range(len(weights)):
        if has(form.shared[-1], c) and not has(form.shared[first], c):
            column = form.columns[c]
            fill(column, 0)
            for k in range(end - first):
                column[k >> 6] |= has(sets[form.by_row[NODE, first + k]], c) << (k & 63)
            chosen[count], weight[c], keys[c] = c, weights[c], digest(column)
            count += 1
    if not merge:
        return count
    sort_by(chosen, count, keys)
    kept = 0
    for k in range(count):
        if kept and equal(form.columns[chosen[k]], form.columns[chosen[kept - 1]]):
            weight[chosen[kept - 1]] += weight[chosen[k]]
        else:
            chosen[kept] = chosen[k]
            kept += 1
    return kept


@helper
def _relabel(form: Form, first: int, kinds: int, classes: int, reductions: int) -> None:
    """Order the rows by size and by colours that ignore labels, and the classes by their holders."""
    place, keys, colour = form.by_row[PLACE], form.by_row[ROW_KEY], form.by_row[ROW_COLOUR]
    chosen, column_colour = form.by_class[CLASS], form.by_class[COLUMN_COLOUR]
    for k in range(kinds):
        place[k] = k
        colour[k] = form.by_row[COUNT, first + k]
    if not reductions & CLASSES:
        return
    for turn in range(3):
        if turn == 2:
            sort_by(place, kinds, keys)
            for k in range(kinds):
                colour[place[k]] = k
        for c in chosen[:classes]:
            total = 0
            for k in range(kinds):
                total += has(form.columns[c], k) * (mix(colour[k]) & _HASH)
            column_colour[c] = mix(total) & _HASH
        for k in range(kinds if turn < 2 else 0):
            total = held = 0
            for c in chosen[:classes]:
                held += has(form.columns[c], k)
                total += has(form.columns[c], k) * column_colour[c]
            colour[k] = mix(total + colour[k]) & _HASH
            keys[k] = (held << 32) | (colour[k] if reductions & EQUAL_NODES else form.by_row[NODE, first + k])
    sort_by(chosen, classes, column_colour)


@helper
def _emit(form: Form, first: int, kinds: int, classes: int) -> None:
    """Append a component to the key."""
    totals, chosen = form.totals, form.by_class[CLASS]
    at, width = totals[SHAPE], totals[WIDTH]
    part = form.parts[totals[PARTS]]
    part[0], part[1], part[2], part[3] = first, first + kinds, width, width + classes
    form.shape[at] = (kinds << 32) | classes
    at += 1
    for c in range(classes):
        form.weights[width + c] = form.by_class[WEIGHT, chosen[c]]
        form.lacking[width + c] = 0
    for k in range(kinds):
        source, row = form.by_row[PLACE, k], form.rows[first + k]
        count = form.by_row[COUNT, first + source]
        fill(row, 0)
        for c in range(classes):
            holds = has(form.columns[chosen[c]], source)
            row[c >> 6] |= holds << (c & 63)
            form.lacking[width + c] += (1 - holds) * count
        form.by_row[SORTED_COUNT, first + k] = form.shape[at] = count
        copy(form.shape[at + 1 :], row[: (classes + 63) // 64])
        at += 1 + (classes + 63) // 64
    totals[SHAPE], totals[WIDTH] = at, width + classes
    totals[PARTS] += 1


@helper
def describe(sets: Array, weights: Array, form: Form, reductions: int) -> None:
    """Fill `form` for a state.

    Afterwards the first totals[BRANCHING] entries of by_row[NODE] are the nodes to branch on, and
    totals[CEILING] is the gain if every node reached the union of its component.
    """
    totals, node, union = form.totals, form.by_row[NODE], form.shared[-1]
    fill(totals, 0)
    fill(union, 0)
    kinds = _group(sets, form, reductions & EQUAL_NODES != 0)
    first = lowest = 0
    for k in range(kinds):
        unite(union, union, sets[node[k]])
        if k + 1 < kinds and not inside(union, form.shared[k + 1]):
            continue
        if k > first:
            whole = weigh(union, weights)
            for e in range(first, k + 1):
                totals[CEILING] += form.by_row[COUNT, e] * (whole - weigh(sets[node[e]], weights))
            if totals[BRANCHING] == 0:
                lowest, totals[BRANCHING] = first, k + 1 - first
        # Without the reduction to components, the whole state is described as one.
        start = first if reductions & COMPONENTS else 0
        if k > first if reductions & COMPONENTS else k + 1 == kinds:
            classes = _merge_classes(sets, weights, form, start, k + 1, reductions & CLASSES != 0)
            _relabel(form, start, k + 1 - start, classes, reductions)
            _emit(form, start, k + 1 - start, classes)
        first = k + 1
    totals[KINDS] = kinds
    if reductions & COMPONENTS:
        copy(node, node[lowest : lowest + totals[BRANCHING]])
    elif totals[BRANCHING]:
        totals[BRANCHING] = kinds
    if not reductions & EQUAL_NODES:
        copy(form.shape[totals[SHAPE] :], node[: totals[BRANCHING]])
        totals[SHAPE] += totals[BRANCHING]
