"""Results, schedules and plans on disk: JSON records, a table of steps, or pairs typed by hand."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from gtopt import plans
from gtopt.base.display import printable
from gtopt.base.masks import Label, tidy
from gtopt.base.output import PathLike
from gtopt.errors import InputError, ScheduleError, located, quoted
from gtopt.instance import Instance
from gtopt.io import native, source
from gtopt.io.hints import Hints
from gtopt.io.labels import unguarded
from gtopt.io.tables import dialect, table
from gtopt.losses import Regret
from gtopt.plans import PLAN_COLUMNS, Plan
from gtopt.result import FORMAT_VERSION, Result
from gtopt.verifier import verify, verify_plan

_TITLE_ROWS = 5  # a header may stand this far down


class Claim(NamedTuple):
    """A schedule as a file gives it, with the instance and the objective that the file names, if any."""

    schedule: list[Any]
    name: str | None = None
    objective: Any = None
    record: dict[str, Any] | None = None
    """All that a JSON file gives."""
    is_plan: bool = False
    """If so, the schedule is the plan's steps, and the objective its cost."""
    is_certificate: bool = False

    def exchanges(self) -> list[Any]:
        """Return the exchanges of a saved schedule, and refuse a plan."""
        if self.is_plan:
            raise InputError("this is a plan, not a schedule; give what `gtopt solve --output` saves")
        return self.schedule


def render_json(result: Result | Plan, losses: Regret | None = None) -> str:
    """Format a result, with any losses, as one line of JSON."""
    return json.dumps(result.to_dict() | ({} if losses is None else losses.to_dict())) + "\n"


def table_rows(found: Result | Plan) -> Iterator[list[Any]]:
    """Return a row for each step of a result or a plan."""
    if isinstance(found, Plan):
        return found._rows()
    return (
        [step, a, b, "; ".join(map(str, a_gains)), "; ".join(map(str, b_gains)), *when]
        for step, a, b, a_gains, b_gains, *when in found._rows()
    )


def _with_rounds(steps: list[Any], record: dict[str, Any]) -> list[Any]:
    """Add to each step the round that the record gives it. A download that comes last has none."""
    rounds = record.get("step_rounds")
    if rounds is None:
        return steps
    if not isinstance(rounds, list) or len(rounds) != len(steps):
        raise InputError('"step_rounds" does not have one round for each step; correct it, or remove it')

    def takes_round(step: Any, when: Any) -> bool:
        if not isinstance(step, list):
            return False
        return len(step) == 2 or step[:1] == ["exchange"] or (step[:1] == ["download"] and when is not None)

    return [[*step, when] if takes_round(step, when) else step for step, when in zip(steps, rounds)]


def _round_in(cell: str) -> Any:
    """A spreadsheet may write 1200 as 1200.0 or 1,200. What is no round is left for the verifier to name."""
    found = re.fullmatch(r"(\d{1,3}(?:[, ]\d{3})+|\d{1,18})(?:[.,]00?)?", cell)
    return int(re.sub("[, ]", "", found[1])) if found else cell


def _from_json(text: str) -> Iterator[Claim]:
    for line, document in native.documents(text, False):
        if isinstance(document, InputError):
            raise document
        with located(f"line {line}" if line else ""):
            record = native.lower_keys(document) if isinstance(document, dict) else {"schedule": document}
            # A result has no instance in it, and only a word for its proof.
            has_instance = isinstance(record.get("instance"), dict)
            if has_instance or isinstance(record.get("proof"), list | dict):
                name = record["instance"].get("name") if has_instance else None
                is_plan = "steps" in record
                steps, value = map(record.get, ("steps", "cost") if is_plan else ("schedule", "objective"))
                yield Claim(steps if isinstance(steps, list) else [], name, value, record, is_plan, True)
                continue
            if "schedule" not in record and isinstance(record.get("steps"), list):
                native.check_version(record, plans.FORMAT_VERSION)
                cost = record.get("cost", record.get("downloads"))
                yield Claim(
                    _with_rounds(record["steps"], record), record.get("name"), cost, record, is_plan=True
                )
                continue
            native.check_version(record, FORMAT_VERSION)
            if not isinstance(record.get("schedule"), list):
                raise InputError(
                    'there is no "schedule"; give what `gtopt solve --output` saves, or a list of pairs'
                )
            steps = _with_rounds(record["schedule"], record)
        yield Claim(steps, record.get("name"), record.get("objective"), record)


def _from_steps(header: list[str], rows: list[list[str]]) -> list[Claim]:
    """Columns are found by name. Without gtopt's names, the nodes are the first two other columns."""
    is_plan = set(PLAN_COLUMNS) <= set(header)
    if not is_plan and not {"node_a", "node_b"} <= set(header):
        others = [at for at, name in enumerate(header) if name not in ("step", "round", "instance")]
        renamed = dict(zip(others, ("node_a", "node_b")))
        header = [renamed.get(at, name) for at, name in enumerate(header)]
    claims: list[Claim] = []
    latest: dict[str | None, Claim] = {}
    for cells in rows:
        row = defaultdict(str, zip(header, cells))
        name = unguarded(row["instance"]) if "instance" in header else None
        step = [row["node_a"], row["node_b"]]
        if is_plan:
            action = row["action"].lower()
            step = [action, row["node"], row["segment" if action == "download" else "partner"]]
        if row["round"]:
            step.append(_round_in(row["round"]))
        if name not in latest or (name is not None and row["step"] == "1"):  # instances may share a name
            claims.append(Claim([], name, is_plan=is_plan))
            latest[name] = claims[-1]
        latest[name].schedule.append(step)
    return claims or [Claim([], is_plan=is_plan)]


def _from_table(text: str) -> list[Claim]:
    if not re.search(r"^[ \t]*[^#\s]", text, re.M):
        raise InputError("the file is empty; make it again, or write [] for a schedule with no steps")
    rows = [(line, table.trimmed(cells)) for line, cells in dialect.parse(text, Hints()).rows()]
    for at, (_, cells) in enumerate(rows[:_TITLE_ROWS]):
        header = [cell.lower() for cell in cells]
        if len(header) > 2 and (
            header[0] == "step"
            or {"step", "action"} <= set(header)
            or "node_a" in header
            or "round" in header
        ):
            return _from_steps(header, [cells for _, cells in rows[at + 1 :]])
    for line, cells in rows:
        if len(cells) != 2:
            raise InputError(
                f"line {line}: {quoted(' '.join(cells))} is not a pair; name two nodes on each line"
            )
    return [Claim([cells for _, cells in rows])]


def parse_claims(text: str) -> list[Claim]:
    """Read the schedules or plans in a text, with the values that they claim."""
    if (re.match(r"\s*[\[{]", text) or native.looks_like_json(text)) and not re.match(r"\s*\[\s*\(", text):
        return list(_from_json(text))
    if re.match(r"\s*\[?\s*\(", text):
        pairs = re.findall(r"\(([^()]*)\)", text)
        if len(pairs) != text.count("(") or re.sub(r"\([^()]*\)|[\s,;\[\]]", "", text):
            raise InputError("the pairs are not all in brackets; write them as (1, 4), (2, 4)")
        steps = [[name.strip().strip("'\"") for name in pair.split(",")] for pair in pairs]
        return [Claim([[*step[:2], *map(_round_in, step[2:])] for step in steps])]
    return _from_table(text)


class Claims:
    """The claims of one file, by the name of their instance."""

    def __init__(self, claims: Sequence[Claim], place: str, text: str = "") -> None:
        self.text = text
        self.all = claims
        self.place = place
        self._named: dict[str, list[Claim]] = defaultdict(list)
        for claim in claims:
            if isinstance(claim.name, str):
                self._named[claim.name].append(claim)
        self._is_table = all(claim.objective is None and claim.name is not None for claim in claims)

    def about(self, instance: Instance) -> Claim:
        """The only claim, or the one that names the instance, with its nodes as the instance's labels.

        Of several that name it, as results for one/t.json and two/t.json do, it is the one that fits it best.
        """
        names = {instance.name, printable(instance.name)}
        matching = self.all if len(self.all) == 1 else [c for name in names for c in self._named[name]]
        if not matching and self._is_table:  # which has no rows for a schedule without steps
            return Claim([], is_plan=self.all[0].is_plan)
        if not matching:
            raise InputError(f"no result is named {quoted(instance.name)}; give the file that has its result")
        found = [spelled(claim, instance) for claim in matching]
        return max(found, key=lambda claim: _fit(claim, instance)) if found[1:] else found[0]


def differences(claim: Claim, instance: Instance) -> list[str]:
    """Describe how the instance that a claim records differs from this one."""
    record = claim.record or {}
    facts = {"nodes": len(instance.nodes), "segments": len(instance.segments), "held": instance.held}
    found = [key for key, value in facts.items() if record.get(key, value) != value]
    if (record.get("rules") or "") != instance._rules.digest():
        found.append("rules")
    if not found and "fingerprint" in record and not instance._has_fingerprint(record["fingerprint"]):
        found.append("holdings")
    return found


def _fit(claim: Claim, instance: Instance) -> tuple[bool, ...]:
    """Whether a claim records this instance, whether it holds there, and whether it is maximal."""
    differing = differences(claim, instance)
    recorded = not differing, differing == ["rules"]
    try:
        if claim.is_plan:
            return *recorded, claim.objective in (verify_plan(instance, claim.schedule).cost, None)
        replay = verify(instance, claim.schedule)
    except ScheduleError:
        return *recorded, False
    return *recorded, claim.objective in (replay.objective, None), replay.maximal


def spelled(claim: Claim, instance: Instance) -> Claim:
    """Return a claim whose steps have the instance's own labels."""
    node = _speller(instance.nodes)
    segment = _speller(instance.segments if claim.is_plan else ())

    def relabelled(step: list[Any]) -> list[Any]:
        if not claim.is_plan or len(step) < 3:
            return [*map(node, step[:2]), *step[2:]]
        action, first, other, *stated = step
        return [action, node(first), segment(other) if action == "download" else node(other), *stated]

    return claim._replace(schedule=[relabelled(s) if isinstance(s, list) else s for s in claim.schedule])


def _speller(labels: Sequence[Label]) -> Callable[[Any], Any]:
    """A file may spell the label 7 as "7", or the other way round."""
    known, spelled = set(labels), {printable(label).strip(): label for label in labels}

    def label_of(name: Any) -> Any:
        if type(name) not in (str, int):
            return repr(name)
        name = tidy(name)
        return name if name in known else spelled.get(str(name), spelled.get(unguarded(str(name)), name))

    return label_of


def read_claims(path: PathLike) -> Claims:
    """Read the schedules or plans in a file, with the values that they claim."""
    with located(source.shown(path)):
        data = source.load(path)
        text = source.decode(data, None)[0] if data.strip(b" \t\r\n\0\xef\xbb\xbf\xfe\xff") else ""
        return Claims(parse_claims(text), source.shown(path), text)
