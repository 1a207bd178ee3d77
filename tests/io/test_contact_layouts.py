"""Traces in random layouts give the right contacts or a refusal, and the right contacts with flags."""

import re
import shlex
from datetime import datetime, timedelta
from random import Random

import pytest

import gtopt
from tests.io.test_contacts import meetings
from tests.support import without_sniffer

START = datetime(2022, 5, 17, 9, 0)
NODES = [(home, member) for home in (11, 12, 13) for member in (1, 2, 3)]
DURATIONS = [
    ("duration", lambda minutes: 60 * minutes, ""),
    ("duration", lambda minutes: f"0 days {minutes // 60:02}:{minutes % 60:02}:00", ""),
    ("length", lambda minutes: f"PT{minutes}M", ""),
    ("stay", lambda minutes: f"{minutes} min", ""),
    ("duration (mm:ss)", lambda minutes: f"{minutes:02}:00", ":mm:ss"),
    ("duration_min", lambda minutes: minutes, ":min"),
]


def stamp(minute):
    return (START + timedelta(minutes=minute)).strftime("%Y-%m-%d %H:%M:%S")


def id_columns(random, rows):
    """Return the columns of the ids, their names in --contact-columns, and a function from node to label."""
    if random.random() < 0.3:
        columns = {
            f"{part}_{side}": [row[end][k] for row in rows]
            for end, side in enumerate("12")
            for k, part in enumerate(("household", "member"))
        }
        return columns, ["household_1+member_1", "household_2+member_2"], lambda node: "{}-{}".format(*node)
    names = random.choice([["a", "b"], ["source", "target"], ["id1", "id2"]])
    label = random.choice([lambda node: "n{}x{}".format(*node), lambda node: 10 * node[0] + node[1]])
    return {name: [label(row[end]) for row in rows] for end, name in enumerate(names)}, names, label


def time_columns(random, rows):
    """Return the columns of the times, their names in --contact-columns, and any other flags."""
    written = random.choice([stamp, lambda minute: 600 + 60 * minute])
    columns = {"start": [written(first) for _, _, first, _ in rows]}
    shape = random.choice(["end", "zone", "duration", "duration"])
    if shape == "duration":
        heading, length, form = random.choice(DURATIONS)
        columns[heading] = [length(last - first) for _, _, first, last in rows]
        return columns, ["start", f"duration={heading}{form}"], {}
    if shape == "zone":
        hours = [random.choice([1, 2]) for _ in rows]
        columns = {
            name: [stamp(row[k] + 60 * offset) for row, offset in zip(rows, hours)]
            for k, name in ((2, "start"), (3, "end"))
        }
        return columns | {"tz": [["", "CET", "CEST"][offset] for offset in hours]}, ["start", "end"], {}
    columns["end"] = [written(row[3]) for row in rows]
    if random.random() < 0.5:
        return columns, ["start", "end"], {}
    mark = columns["end"][0] = random.choice(["NA", "", "Inf", "-1"])  # the first contact lasts to the end
    return columns, ["start", "end"], {"still_open": [mark]}


def layout(random):
    """Return the text of a file, the flags that read it, and the instance that it means."""
    rows = meetings(random, NODES)
    pair, latest = set(rows[0][:2]), max(row[3] for row in rows)
    rows = [(*rows[0][:3], latest), *(row for row in rows[1:] if set(row[:2]) != pair)]
    rows.append((*next(row[:2] for row in rows[1:]), latest, latest))
    contacts, kinds = list(rows), {}
    if random.random() < 0.3:
        heading, good, bad = random.choice([("type", "contact", "range"), ("status", "ok", "failed")])
        rows += [(*random.sample(NODES, 2), minute, minute + 1) for minute in range(5, 100, 9)]
        kinds = {heading: [good] * len(contacts) + [bad] * (len(rows) - len(contacts))}
    ids, id_names, label = id_columns(random, rows)
    times, time_names, flags = time_columns(random, rows)
    flags |= {"contact_columns": id_names + time_names}
    flags |= {"contact_rows": [f"{heading}={cells[0]}" for heading, cells in kinds.items()]}
    extras = {
        "rssi": [random.randint(-90, -30) for _ in rows],
        "room": [random.choice(["hall", "lab", "yard"]) for _ in rows],
        "note": [random.choice(["", "checked by hand"]) for _ in rows],
    }
    groups = [ids, times, kinds, *({name: extras[name]} for name in random.sample(sorted(extras), 2))]
    random.shuffle(groups)
    table = [[heading, *cells] for group in groups for heading, cells in group.items()]
    separator = random.choice(",;\t")
    text = "".join(separator.join(map(str, line)) + "\n" for line in zip(*table))
    meant = gtopt.Instance(
        {label(node): {k} for k, node in enumerate(NODES)},
        contacts=[(label(a), label(b), first + 1, last + 1) for a, b, first, last in contacts],
    )
    return text, flags, meant


def saved(tmp_path, seed):
    text, flags, meant = layout(Random(seed))
    gtopt.write(gtopt.Instance(meant.sets), tmp_path / "sets.json")
    (tmp_path / "contacts.csv").write_text(text)
    return text, flags, meant


def read(tmp_path, **flags):
    return gtopt.read(
        tmp_path / "sets.json", contacts=tmp_path / "contacts.csv", slot="1m", time_format="s", **flags
    )


def test_without_flags_a_layout_gives_the_right_contacts_or_a_refusal(tmp_path):
    refused = 0
    for seed in range(200):
        text, _, meant = saved(tmp_path, seed)
        try:
            found = read(tmp_path)
        except gtopt.InputError:
            refused += 1
        else:
            assert found.contacts == meant.contacts, (seed, text[:400])
    assert 0 < refused < 200


def test_with_flags_a_layout_gives_the_right_contacts(tmp_path):
    for seed in range(200):
        text, flags, meant = saved(tmp_path, seed)
        assert read(tmp_path, **flags).contacts == meant.contacts, (seed, flags, text[:400])


@pytest.mark.parametrize("first", range(0, 120, 40))
def test_the_printed_flags_leave_nothing_for_the_sniffer(command, monkeypatch, tmp_path, first):
    convert = ["convert", tmp_path / "sets.json", "--contacts", tmp_path / "contacts.csv", "--slot", "1m"]
    for seed in range(first, first + 40):
        _, flags, meant = saved(tmp_path, seed)
        given = ["--contact-columns", ",".join(flags.pop("contact_columns"))]
        given += [f"--{name.replace('_', '-')}={value}" for name, values in flags.items() for value in values]
        _, out, err = command(*convert, tmp_path / "first.json", *given, "--time-format", "s")
        printed = shlex.split(re.search(r"as flags: ([^;\n]*)", out + err)[1])
        with without_sniffer(monkeypatch):
            assert command(*convert, tmp_path / "second.json", *printed)[0] == 0
        assert gtopt.read(tmp_path / "second.json").contacts == meant.contacts, (seed, printed)
