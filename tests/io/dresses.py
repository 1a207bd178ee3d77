"""Random instances written in every layout and dress, files that are no instances, and damaged files."""

import json
import random
from pathlib import Path
from typing import NamedTuple

import gtopt

ROOT = Path(__file__).parent.parent.parent
PEOPLE = [
    "ann",
    "bo",
    "cy",
    "di",
    "ed",
    "flo",
    "gus",
    "hal",
    "ida",
    "jo",
    "kai",
    "lu",
    "max",
    "ned",
    "oz",
    "pia",
    "quin",
    "ro",
    "sam",
    "tia",
    "uma",
    "vic",
    "wes",
    "xia",
    "yan",
    "zoe",
]
TREES = [
    "oak",
    "ash",
    "elm",
    "fir",
    "yew",
    "box",
    "pine",
    "lime",
    "beech",
    "birch",
    "alder",
    "aspen",
    "cedar",
    "hazel",
    "holly",
    "larch",
    "maple",
    "rowan",
]
NODES = [
    lambda k: PEOPLE[k % 26] + "x" * (k // 26),
    lambda k: f"peer{k + 1}",
    lambda k: str(k + 1),
    lambda k: str(1001 + 7 * k),
    lambda k: f"{PEOPLE[k % 26].title()} {'ABC'[k // 26]}sen",
]
SEGMENTS = [
    lambda k: TREES[k % 18] + "s" * (k // 18),
    lambda k: f"s{k + 1}",
    lambda k: str(k + 1),
    lambda k: str(100 + 3 * k),
]


class Sample(NamedTuple):
    layout: str
    data: bytes
    sets: list
    """Each node's segments, by position."""
    universe: int
    """How many segments the file names."""


def _sets(rng):
    """No set is empty, every segment is held, and some are shared."""
    m, n = rng.choice([(4, 5), (6, 8), (10, 6), (15, 20), (40, 12), (70, 30)])
    size = rng.choice([None, None, None, rng.randint(2, min(5, n - 1))])
    while True:
        rows = [rng.sample(range(n), size or rng.randint(1, min(n - 1, 8))) for _ in range(m)]
        held = sorted(set().union(*rows))
        if sum(map(len, rows)) > len(held) + 2 and len({frozenset(row) for row in rows}) > 2:
            rows = [[held.index(k) for k in row] for row in rows]
            return [sorted(row) for row in rows] if rng.random() < 0.7 else rows, len(held)


def _delimiter(rng, *labels):
    return rng.choice(",,;\t" if any(" " in label for each in labels for label in each) else ",,;\t ")


def matrix(rng, nodes, segments, rows):
    d = _delimiter(rng, nodes)
    marks = (
        [("1", "0")] * 4
        + [("TRUE", "FALSE"), ("yes", "no"), ("x", "."), (None, "0")]
        + [("x", "")] * (d != " ")
    )
    yes, no = rng.choice(marks)
    header, labels = rng.choice(
        [(True, True)] * 3 + [(False, False), (True, False), (False, True)] * (no == "0" and yes == "1")
    )
    lines = [[rng.choice(["name", "id", "site"] + [""] * (d != " "))] * labels + segments] * header
    for node, row in zip(nodes, rows):
        lines.append(
            [node] * labels
            + [(yes or str(rng.randint(1, 40))) if k in row else no for k in range(len(segments))]
        )
    return [d.join(line) for line in lines]


def _pairs(rng, nodes, segments, rows):
    found = [[node, segments[k]] for node, row in zip(nodes, rows) for k in row]
    return rng.sample(found, len(found)) if rng.random() < 0.3 else found


def pairs(rng, nodes, segments, rows):
    header = rng.choice(
        [[], [], ["node", "segment"], ["user", "item"], ["Source", "Target"], ["site", "species"]]
    )
    d = _delimiter(rng, nodes)
    return [d.join(line) for line in [header] * bool(header) + _pairs(rng, nodes, segments, rows)]


def long_table(rng, nodes, segments, rows):
    extras = {
        "rating": lambda: str(rng.randint(1, 5)),
        "timestamp": lambda: str(rng.randint(880_000_000, 1_700_000_000)),
        "date": lambda: f"2024-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}",
        "price": lambda: f"{rng.randint(1, 99)}.{rng.randint(11, 99)}",
        "position": lambda: str(rng.randint(0, 4)),
        "note": lambda: rng.choice(["", "", "", "late", "gift"]),
    }
    headed = rng.random() < 0.6
    chosen = (
        rng.sample(sorted(extras), rng.randint(1, 3))
        if headed
        else rng.choice([["rating", "timestamp"], ["date"]])
    )
    d = rng.choice([",", "\t", ";"] + ["::"] * (not headed))
    header = [
        [*rng.choice([("user_id", "item_id"), ("userId", "movieId"), ("person", "book")]), *chosen]
    ] * headed
    body = [pair + [extras[name]() for name in chosen] for pair in _pairs(rng, nodes, segments, rows)]
    return [d.join(line) for line in header + body]


def edge_list(rng, nodes, segments, rows):
    data = rng.choice(["{}", "{'weight': 2}", "{'weight': 0.5, 'kind': 'a b'}"])
    return [
        f"{node.replace(' ', '_')} t{segment} {data}" for node, segment in _pairs(rng, nodes, segments, rows)
    ]


def baskets(rng, nodes, segments, rows):
    d = rng.choice([",", " ", " ", ", ", "\t"])
    return [d.join(segments[k] for k in row) for row in rows]


def typed(rng, nodes, segments, rows):
    form = rng.choice(
        ["{}: {}", "{}: {{{}}}", "{} = {{{}}}", "{}: [{}]", "{} = [{}]", "{} -> {}", "{0:.0}{{{1}}}"]
    )
    joints = rng.choice([[" "], [", "], [","], [" ", " ", ", "] if segments[0].isdecimal() else [", "]])
    if rng.random() < 0.15:
        nodes = [f"10.0.0.{k + 1}:6881" for k in range(len(nodes))]
    remark = rng.choice(["", "", "  # joined in May"])
    return [
        form.format(node, "".join(rng.choice(joints) * bool(at) + segments[k] for at, k in enumerate(row)))
        + remark * (rng.random() < 0.3)
        for node, row in zip(nodes, rows)
    ]


def ranges(rng, nodes, segments, rows):
    def runs(row):
        starts, ends = (
            [k for k in sorted(row) if k - 1 not in row],
            [k for k in sorted(row) if k + 1 not in row],
        )
        return ", ".join(f"{a + 1}-{b + 1}" if a < b else str(a + 1) for a, b in zip(starts, ends))

    return [f"{node}: {runs(row)}" for node, row in zip(nodes, rows)]


def list_in_cell(rng, nodes, segments, rows):
    spell = rng.choice(
        [repr, lambda x: repr(x).replace("[", "{").replace("]", "}"), ",".join, ", ".join, ";".join, "|".join]
    )
    cells = [spell([segments[k] for k in row]) for row in rows]
    lines = [["user", "items"]] + [
        [node, f'"{cell}"' if "," in cell else cell] for node, cell in zip(nodes, cells)
    ]
    indexed = rng.random() < 0.3
    return [",".join([str(k - 1) if k else ""] * indexed + line) for k, line in enumerate(lines)]


def bitfields(rng, nodes, segments, rows):
    d = rng.choice([",", "\t", ": ", _delimiter(rng, nodes)])
    strings = ["".join("01"[k in row] for k in range(len(segments))) for row in rows]
    return [f"peer{d}bitfield"] * (d != ": " and rng.random() < 0.5) + [
        d.join(pair) for pair in zip(nodes, strings)
    ]


def plain_json(rng, nodes, segments, rows):
    held = {node: [segments[k] for k in row] for node, row in zip(nodes, rows)}
    records = [{"who": node, "has": each} for node, each in held.items()]
    texts = [
        json.dumps(held),
        json.dumps(held, indent=2),
        json.dumps(records),
        "\n".join(map(json.dumps, records)),
    ]
    return rng.choice(texts).split("\n")


LAYOUTS = [
    matrix,
    matrix,
    pairs,
    long_table,
    edge_list,
    baskets,
    typed,
    ranges,
    list_in_cell,
    bitfields,
    plain_json,
]


def sample(seed):
    rng = random.Random(seed)
    rows, n = _sets(rng)
    nodes, segments = (
        list(map(rng.choice(NODES), range(len(rows)))),
        list(map(rng.choice(SEGMENTS), range(n))),
    )
    layout = rng.choice(LAYOUTS)
    lines = layout(rng, nodes, segments, rows)
    lines = rng.choice([[], [], [], [""], ["# exported for the study", ""]]) + lines
    end = rng.choice(["\n", "\n", "\r\n"])
    text = end.join(lines) + end * rng.randint(0, 2)
    return Sample(layout.__name__, text.encode(rng.choice(["utf-8"] * 4 + ["utf-8-sig", "utf-16"])), rows, n)


def outline(sets):
    """What the sets are, whatever the labels and the order: each one's size and its segments' popularity."""
    holders = {}
    for held in sets:
        for segment in held:
            holders.setdefault(segment, []).append(len(held))
    return sorted(sorted(sorted(holders[segment]) for segment in held) for held in sets)


def is_right(instance, made):
    return len(instance.segments) == made.universe and outline(list(instance.sets.values())) == outline(
        made.sets
    )


def non_instances():
    """The repository's own code, docs and settings."""
    patterns = (
        "gtopt/**/*.py",
        "tests/**/*.py",
        "benchmarks/*.py",
        "docs/*.md",
        "*.md",
        "*.toml",
        ".ci/run",
        ".gitignore",
    )
    return [path for pattern in patterns for path in sorted(ROOT.glob(pattern)) if path.stat().st_size]


PIECES = [
    b"",
    b",",
    b"\n",
    b'"',
    b"#",
    b" ",
    b"\t",
    b":",
    b"::",
    b"0",
    b"9" * 30,
    b"[",
    b"{",
    b"}",
    b"Total",
    b"-",
    b"=",
    b"\xff",
]


def mutated(seed, others=()):
    """A sample, or one of `others`, with some stretches replaced."""
    rng = random.Random(seed)
    data = rng.choice(others) if others and rng.random() < 0.4 else sample(seed).data[:1500]
    for _ in range(rng.randint(1, 5)):
        start = rng.randint(0, len(data))
        piece = rng.choice([*PIECES, rng.randbytes(2), data[rng.randint(0, len(data)) :][:30]])
        data = data[:start] + piece + data[start + rng.choice([0, 1, 1, 5, 40, 2000]) :]
    return data


def is_also_pairs(made):
    """Baskets of exactly two are, byte for byte, a clean file of pairs."""
    return made.layout == "baskets" and all(len(row) == 2 for row in made.sets)


def is_read(data, hints):
    """Any error but gtopt's own gets through."""
    try:
        return all(
            isinstance(item, gtopt.Instance) for item in list(gtopt.io.files.parse(data, "data", hints))
        )
    except gtopt.InputError:
        return False
