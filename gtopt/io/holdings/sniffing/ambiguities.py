"""The rules that argue against a reading, because its result is not a plausible instance.

Each rule returns an `AmbiguityError` or None, and its docstring says when it applies.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain, islice
from statistics import fmean

from gtopt.base.headings import (
    BITS_HEADING,
    END_WORD,
    ID_HEADING,
    LABEL_HEADING,
    MEASURE_HEADING,
    MISSING,
    NOTHING_WORD,
    PROSE_WORDS,
    SEGMENT_HEADING,
    SETTING_WORD,
)
from gtopt.base.masks import positions_of
from gtopt.errors import quoted
from gtopt.io.hints import AmbiguityError, Flags
from gtopt.io.holdings import bitfields
from gtopt.io.holdings.reading import FEWEST_MARK_COLUMNS, Reading
from gtopt.io.holdings.sniffing import lists
from gtopt.io.holdings.sniffing.shape import Shape
from gtopt.io.tables import sets
from gtopt.io.tables.kinds import DECIMAL, free_words, is_numeric, is_stamp, is_whole, most
from gtopt.io.tables.table import SAMPLE, Table, trimmed

_SYNTAX = re.compile(
    r"^[^\w]+$|^-\d+$|=|^[\[{(<][^\]})>]*$|^[^\[{(<]*[\]})]\W*$|^[\[{].*[\]}]$|\w\(.*\)$|^\d+:[\d.]+$"
)
_NOTES = re.compile(r"notes?|comments?|remarks?|description|e-?mail", re.I)
_MOST_LABELS = 20_000
_FEW_ROWS = 50  # among so few, a pair may equal the sizes by chance


class Case:
    """A reading under suspicion."""

    def __init__(self, table: Table, layout: str, reading: Reading) -> None:
        self.table, self.layout, self.reading, self.instance = table, layout, reading, reading.instance
        self.rows = [(line, trimmed(cells)) for line, cells in table.sample if line >= reading.first_line]
        self.rows = self.rows or table.sample
        self.named = layout in ("lists", "pairs")
        """Whether the segments are cells of the data, and not its columns."""
        labels = self.instance.segments
        self.labels = list(map(str, chain(labels[:_MOST_LABELS], labels[_MOST_LABELS:][-50:]))) * self.named

    def ambiguity(
        self, word: object, problem: str, *answers: Flags, plausible: bool = False
    ) -> AmbiguityError:
        """An ambiguity at the first row that has `word`."""
        rows = chain(self.rows, islice(self.table.rows(), SAMPLE, None))
        exact = next((line for line, cells in self.rows if word in cells), None)
        line = exact or next((n for n, cells in rows if any(str(word) in c for c in cells)), self.rows[0][0])
        return AmbiguityError(f"{self.table.place(line)}: {problem}", *answers, plausible=plausible)

    def members(self, node: int) -> list[str]:
        """Return the labels of the segments that one node holds."""
        return [str(self.instance.segments[k]) for k in positions_of(self.instance.masks[node])]

    @cached_property
    def shared(self) -> float:
        """The share of the holdings whose segment another node has too."""
        once = twice = 0
        for mask in self.instance.masks:
            twice |= once & mask
            once |= mask
        return 1 - (once ^ twice).bit_count() / max(1, self.instance.held)

    @cached_property
    def one_each(self) -> bool:
        """Whether the nodes hold at most one segment each, on average."""
        return self.instance.held <= len(self.instance.nodes)


RULES: list[Callable[[Case], AmbiguityError | None]] = []


def _rule(test: Callable[[Case], AmbiguityError | None]) -> Callable[[Case], AmbiguityError | None]:
    RULES.append(test)
    return test


def ambiguities(table: Table, layout: str, reading: Reading) -> Iterator[AmbiguityError]:
    """Yield what a reading of a table leaves unexplained."""
    case = Case(table, layout, reading)
    return filter(None, (rule(case) for rule in RULES))


@_rule
def line_of_sizes(c: Case) -> AmbiguityError | None:
    """The first line counts the lines or the labels that follow."""
    (line, top), *below = c.table.sample[c.table.titles :]
    top, rest = " ".join(top).split(), [trimmed(cells) for _, cells in below]
    if c.table.hints.skip is not None or len(top) > 3 or not all(map(is_whole, top)) or len(rest) < 2:
        return None
    sizes, count = sorted(map(int, top)), c.table.row_count - c.table.titles - 1
    nodes, segments = len(c.instance.nodes), len(c.instance.segments)
    columns = [[int(row[k]) for row in rest if row[k:] and is_whole(row[k])] or [0] for k in (0, 1)]
    largest = max((int(cell) for row in rest for cell in row if is_whole(cell)), default=0)
    if c.layout == "pairs":
        ordered = columns[0] == sorted(columns[0]) and columns[0][0] < columns[0][-1] <= int(top[0])
        counts = count in sizes and sizes[0] >= min(map(max, columns)) and sizes[-1] >= max(largest, 4)
        exact = int(top[0]) in (nodes - 1, nodes) and int(top[-1]) in (segments - 1, segments, count)
        fits = counts or (ordered and len(top) > 1 and int(top[1]) >= max(columns[1]) and count > 3)
        fits = fits or (exact and (count > _FEW_ROWS or top[2:] == [str(count)]))
    elif count in sizes:
        sizes.remove(count)
        fits = not sizes or (segments in sizes if c.layout != "lists" else sizes[-1] >= largest)
        fits = fits or (c.layout == "lists" and len({cell for row in rest for cell in row}) in sizes)
    else:
        fits = False
    if c.layout == "lists" and c.table.size_lines[1] and not most(is_numeric, c.labels):
        fits = True
    problem = f"{c.table.place(line)}: this may give sizes, and not be data"
    return AmbiguityError(problem, {"skip": line}, plausible=True) if fits else None


@_rule
def settings(c: Case) -> AmbiguityError | None:
    """The first labels are words such as `name` or `nodes`, which start settings."""
    if c.layout != "lists" or c.table.hints.skip is not None:
        return None
    nodes = list(map(str, c.instance.nodes[: len(c.rows)]))
    marked = [k for k, node in enumerate(nodes[:12]) if SETTING_WORD.fullmatch(node)]
    letters = sum(len(node) == 1 for node in nodes) > len(marked)
    marked = [k for k in marked if len(nodes[k]) > 1 or not letters]
    if not marked or marked[0] > 0 or all(len(nodes[k]) == 1 and len(c.members(k)) != 1 for k in marked):
        return None
    problem = f"{quoted(nodes[0])} looks like a setting, not a node"
    return AmbiguityError(f"{c.table.place(c.rows[0][0])}: {problem}", {"skip": c.rows[marked[-1]][0]})


@_rule
def packed_cells(c: Case) -> AmbiguityError | None:
    """Each node's one segment looks like a bitfield, or like a list."""
    if not c.named or len(c.instance.nodes) < 2:
        return None
    top = c.table.sample[c.table.titles][1]
    if c.one_each and len(set(map(len, c.labels))) == 1:
        size, named = len(c.labels[0]), any(map(BITS_HEADING.search, top[1:]))
        signs = {
            "bits": size > 2,
            "hex": size > 3 and (size > 7 or not all(map(is_whole, c.labels))),
            "base64": size > 3
            and not size % 4
            and any(re.search(r"=$|[+/]|[a-z][A-Z]|AA", w) for w in c.labels),
        }
        formats = [
            f for f, sign in signs.items() if (sign or named) and all(map(bitfields.DECODERS[f], c.labels))
        ]
        if formats:
            answers = [{"format": format} for format in formats[:1]]
            return c.ambiguity(c.labels[0], f"{quoted(c.labels[0])} may be a bitfield", *answers)
    if all(re.fullmatch("[01]+", word) for word in c.labels) and any(len(word) > 3 for word in c.labels):
        word = max(c.labels, key=len)
        return c.ambiguity(
            word, f"{quoted(word)} may be a bitfield of another length; restore any leading zeros"
        )
    nodes = [re.sub(r"\(.*\)", "", str(node)) for node in c.instance.nodes[:SAMPLE]]
    for mark in ",;|\t":
        listing = [word for word in c.labels if mark in word]
        if len(listing) > 1 and free_words(sets.items(word, mark) for word in c.labels):
            return c.ambiguity(listing[0], f"{quoted(listing[0])} may be a list")
        if all(re.search(rf"\w{re.escape(mark)}\w", node) for node in nodes):
            return c.ambiguity(nodes[0], f"{quoted(nodes[0])} may be several cells", {"delimiter": mark})
    return None


@_rule
def odd_line(c: Case) -> AmbiguityError | None:
    """The last line is an end mark, or a few words stand among numbers."""
    if not c.named:
        return None
    line, cells = c.table.last_row
    if END_WORD.fullmatch(" ".join(trimmed(cells))):
        return AmbiguityError(
            f"{c.table.place(line)}: {quoted(cells[0])} looks like an end mark", {"skip_last": 1}
        )
    for word in filter(NOTHING_WORD.fullmatch, c.labels):
        alone = 1 << c.instance.segments.index(word)
        if all(mask == alone or not mask & alone for mask in c.instance.masks) and not c.one_each:
            return c.ambiguity(word, f"{quoted(word)} may stand for nothing", {"absent": [word]})
    odd = [word for word in c.labels if not is_whole(word)]
    if not odd or len(odd) == len(c.labels):
        return None
    mask = sum(1 << k for k, word in enumerate(c.instance.segments) if not is_whole(str(word)))
    holders = [k for k, held in enumerate(c.instance.masks) if held & mask]
    at_the_top = holders in ([0], [0, 1], [0, 1, 2])
    if not holders or (len(holders) > max(1, len(c.instance.nodes) // 20) and not at_the_top):
        return None
    if len(holders) > 1 and (len(holders) == len(c.instance.nodes) or c.shared == 1):
        return None
    answers: list[Flags] = []
    if holders[-1] < min(3, len(c.rows) - 1) and c.layout == "lists":
        answers.append({"skip": c.rows[holders[-1]][0]})
    elif holders == [len(c.instance.nodes) - 1] and any(odd[0] in cell for cell in cells):
        answers.append({"skip_last": 1})
    return c.ambiguity(
        odd[0], f"{quoted(odd[0])} stands among segments that are numbers", *answers, plausible=not answers
    )


@_rule
def odd_column(c: Case) -> AmbiguityError | None:
    """One place in every list holds its length, a closing 0 or -1, or a description as in a .gmt file."""
    rows = [cells for _, cells in c.rows]
    if c.layout != "lists" or c.reading.typed or len(rows) < 2:
        return None
    if len(rows) > 2 and rows[0][-1] in c.labels and {row[-1] for row in rows} in ({"0"}, {"-1"}, {"-2"}):
        ends = [word for word in ("0", "-1", "-2") if word in c.labels] if "-1" in c.labels else ["0"]
        return c.ambiguity(rows[0][-1], f"every row ends with {rows[0][-1]}", {"absent": ends})
    if c.table.hints.ignore_columns:
        return None
    for k in (0, 1):
        cells, answer = (
            ["".join(row[k : k + 1]) for row in rows],
            {"ignore_columns": [k + 1], "label_columns": k},
        )
        if len(rows) > 2 and cells == [str(len(row) - k - 1) for row in rows] and len(set(cells)) > 1:
            return c.ambiguity(cells[0], "each row gives its own length", answer)
        wordy = most(lambda cell: " " in cell, cells) and not any(" " in x for row in rows for x in row[2:])
        if k and (all(re.match(r"https?://|na$", x) for x in cells) or (wordy and c.table.delimiter == "\t")):
            return c.ambiguity(cells[0], "the second cells look like descriptions", answer)
    return None


@_rule
def no_labels(c: Case) -> AmbiguityError | None:
    """Segments are operators, open brackets, sentences, or words such as `the` and `import`."""
    odd = [word for word in c.labels if _SYNTAX.search(word) and word not in c.table.hints.present]
    if c.reading.typed and all(sets.is_bracketed((sets.labelled(x) or ("", x))[1]) for x in c.table.head):
        quoted_members = set(re.findall(r"""(?=['"]([^'"\n]*)['"])""", c.table.text)) if odd else set()
        odd = [word for word in odd if word not in quoted_members]
    if c.reading.layout.delimiter == " ":
        odd += [word for word in c.labels if re.search(r"[a-z]{3}[.!?]$|\w:$|^[`*\"'<]", word)]
    if c.layout == "lists":
        odd += [
            str(node)
            for node in c.instance.nodes[:SAMPLE]
            if re.search(r"^\W+$|\([^)]*$|[={}]|^[-*] ", str(node))
        ]
    if 50 * len(odd) > len(c.labels) > 0:
        answers = [{"absent": odd}] if odd in (["-"], ["?"], ["."], ["-1"]) else []
        return c.ambiguity(odd[0], f"{quoted(odd[0])} looks like punctuation, not a label", *answers)
    found = [word for word in c.labels if word.lower() in PROSE_WORDS]
    sentences = [w for w in c.labels if len(PROSE_WORDS.intersection(w.split())) > 1 and len(w.split()) > 4]
    if (len(found) > 1 and 100 * len(found) > len(c.labels)) or 5 * len(sentences) > len(c.labels) > 0:
        word = (sentences or found)[0]
        return c.ambiguity(word, f"words such as {quoted(word)} belong to prose or a program")
    return None


@_rule
def measured_segments(c: Case) -> AmbiguityError | None:
    """Segments are times or fractions that few nodes share, or labels have been rounded."""
    for word in map(str, chain(c.labels, c.instance.nodes[:_MOST_LABELS])):
        if "+" in word and re.fullmatch(r"\d[.,]\d+[eE]\+\d\d", word):
            return c.ambiguity(
                word, f"{quoted(word)} is a rounded number, so labels may have merged; save them as text"
            )
    odd = [word for word in c.labels if is_stamp(word) or DECIMAL.fullmatch(word)]
    mixed = len(odd) < 0.9 * len(c.labels) and c.layout == "lists"
    if 10 * len(odd) > len(c.labels) > 0 and (
        mixed or c.shared < 0.5 or (c.one_each and c.layout == "pairs")
    ):
        return c.ambiguity(odd[0], f"{quoted(odd[0])} looks like a time or a measurement, not a segment")
    return None


@_rule
def broken_pairs(c: Case) -> AmbiguityError | None:
    """Pairs with no header differ in length, or a node is a missing value."""
    if c.layout != "pairs":
        return None
    for node in MISSING.intersection(c.instance.nodes).difference(["NA"]):
        return c.ambiguity(node, f"the node {quoted(node)} looks like a missing value")
    lengths = Counter(len(cells) for line, cells in c.table.sample if line >= c.reading.first_line)
    if not c.reading.layout.header and max(lengths.values(), default=0) < 0.9 * lengths.total():
        return AmbiguityError(f"{c.table.place(c.rows[0][0])}: the rows differ in length, as pairs do not")
    return None


@_rule
def other_keys(c: Case) -> AmbiguityError | None:
    """Rows are told apart by two columns other than the node and the segment, as in a long table."""
    rows = [cells for _, cells in c.rows]
    if c.layout == "matrix":
        columns = c.reading.columns
        is_narrow = len(columns) < FEWEST_MARK_COLUMNS and sum(column.binary for column in columns) < 2
        is_long = c.reading.joined and (is_narrow or fmean(column.absent for column in columns) < 0.1)
        problem = "no one column names the rows, so each row may be a pair"
        return c.ambiguity(rows[0][0], problem, *c.table.long_readings(), plausible=True) if is_long else None
    if c.layout != "pairs" or c.table.hints.columns is not None or min(map(len, rows)) < 3 or len(rows) < 4:
        return None
    node, segment, *weight = chosen = c.reading.flags["columns"]
    top = c.table.sample[c.table.titles][1] if c.reading.layout.header else []
    is_named = top[segment - 1 :] and SEGMENT_HEADING.fullmatch(top[segment - 1])
    is_keyed = len({(row[node - 1], row[segment - 1]) for row in rows}) >= 0.9 * len(rows)
    if (is_named or is_keyed) and not c.one_each:
        return None
    keys = [each for each in c.table.long_readings() if each["columns"][:2] != chosen[:2]]
    keys = [each for each in keys if not set(weight) & set(each["columns"][:2])]
    problem = "other columns may be the node and the segment"
    return c.ambiguity(rows[0][0], problem, *keys, plausible=not c.one_each) if keys else None


@_rule
def both_sides(c: Case) -> AmbiguityError | None:
    """In a networkx edge list, a vertex is both a node and a segment."""
    if c.table.edge_list and (shared := set(c.instance.nodes).intersection(c.instance.segments)):
        label = shared.pop()
        fix = "write it with networkx.bipartite.write_edgelist, which puts the nodes first"
        return c.ambiguity(label, f"{quoted(label)} is on both sides of the edge list; {fix}")
    return None


@_rule
def empty_column(c: Case) -> AmbiguityError | None:
    """A column is empty, and is headed like labels or stands among columns that have no empty cell."""
    empty = [column for column in c.reading.columns if column.blank == column.absent == 1 and column.name]
    has_gaps = any(0 < column.blank < 1 for column in c.reading.columns)
    odd = [k for k in empty if not has_gaps or LABEL_HEADING.fullmatch(k.name) or _NOTES.fullmatch(k.name)]
    if not odd or len(empty) == len(c.reading.columns):
        return None
    ignored = sorted([*(c.reading.flags.get("ignore_columns") or []), *(column.number for column in odd)])
    return AmbiguityError(
        f"{c.table.place(c.table.sample[0][0], odd[0].number - 1)}: the column {quoted(odd[0].name)} is "
        "empty, so it may be for labels or notes, or a segment that nobody holds",
        {"ignore_columns": ignored},
        plausible=True,
    )


@_rule
def measured_columns(c: Case) -> AmbiguityError | None:
    """Beside columns of marks stands one of measurements, such as a year or a score."""
    columns = c.reading.columns
    binary = [column for column in columns if column.binary]
    dense = [column for column in columns if not column.binary and column.absent <= 1 / 3]
    marks = 2 * len(binary) >= len(columns)
    named = [
        k for k in columns if MEASURE_HEADING.fullmatch(k.name) and (k in dense or (marks and not k.binary))
    ]
    alone = len(binary) > 1 and len(binary) >= 0.6 * len(columns) and len(dense) + len(binary) == len(columns)
    named += [k for k in dense if ID_HEADING.fullmatch(k.name)]
    odd = sorted({*named, *(k for k in dense if (alone and k.ones < 0.5) or (named and marks))})
    if not odd:
        return None
    ignored = c.reading.flags.get("ignore_columns") or []
    names = ", ".join(quoted(column.name) if column.name else str(column.number) for column in odd[:5])
    problem = (
        f"the numbers in {'columns' if len(odd) > 1 else 'column'} {names} look like measurements, not marks"
    )
    answers: list[Flags] = []
    if len(odd) < len(columns):
        answers.append({"ignore_columns": sorted([*ignored, *(column.number for column in odd)])})
    if len(columns) < FEWEST_MARK_COLUMNS:
        answers += c.table.long_readings()
    return AmbiguityError(f"{c.table.place(c.table.sample[0][0], odd[0].number - 1)}: {problem}", *answers)


@_rule
def no_evidence(c: Case) -> AmbiguityError | None:
    """A matrix of numbers has no cell that means absent, or a list that was not inferred has no sets."""
    if (
        c.layout == "lists"
        and c.table.hints.format
        and not c.reading.typed
        and not Shape(c.table).may_be_sets
    ):
        return AmbiguityError(f"{c.table.place(c.rows[0][0])}: the rows are not sets")
    full = not any(c.table.marks[cell] == 0 for _, cells in c.rows for cell in cells)
    full = full or bool(c.table.hints.format and all(column.absent < 0.01 for column in c.reading.columns))
    padded = any(cells[-1] == "" for _, cells in c.table.sample) and c.reading.layout.header
    if full and not padded and not all(column.binary for column in c.reading.columns):
        return AmbiguityError(
            f"{c.table.place(c.rows[0][0])}: as a matrix, no cell would mean absent", *c.table.long_readings()
        )
    return None


@_rule
def nothing_shared(c: Case) -> AmbiguityError | None:
    """No segment is held by two nodes, or hardly any of the words in unlabelled lines is."""
    if not c.named or (c.reading.typed and len(c.instance.nodes) == 1 and all(map(is_numeric, c.labels))):
        return None
    # Segments numbered without a gap were numbered on purpose, as in the gossip problem.
    numbers = sorted(int(word) for word in c.labels if is_whole(word))
    if len(numbers) == len(c.labels) and (
        not numbers or (numbers[0] <= 1 and numbers[-1] - numbers[0] < len(numbers))
    ):
        return None
    braced = c.reading.typed and any(
        sets.is_bracketed((sets.labelled(line) or ("", line))[1]) for line in c.table.head
    )
    top = trimmed(c.table.sample[c.table.titles][1])
    headed = c.reading.layout.header and (
        lists.is_header(top) or any(map(SEGMENT_HEADING.fullmatch, top[1:2]))
    )
    grouped = (
        c.layout == "pairs" and c.reading.layout.header and 4 < 2 * len(c.instance.nodes) <= len(c.labels)
    )
    if (braced and all(map(is_numeric, c.labels))) or headed or grouped:
        return None
    unlabelled = c.layout == "lists" and not c.reading.typed and not most(is_numeric, c.labels)
    by_chance = 0.5 if c.one_each else 0.1
    if c.shared > (by_chance if unlabelled else 0):
        return None
    is_plausible = len(c.instance.nodes) > 2 and not unlabelled
    amount = "hardly any" if c.shared else "no"
    problem = f"{amount} segment would be held by two nodes"
    return AmbiguityError(f"{c.table.place(c.rows[0][0])}: {problem}", plausible=is_plausible)
