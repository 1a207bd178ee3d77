"""Real certificates are accepted, forged ones are not, and every check in the checker is needed."""

import ast
import copy
import gzip
import json
import random
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, settings

import gtopt
from gtopt.methods.flow import lattice, wild
from gtopt.proof import checker
from tests.support import FOUR, ROOT, instances, needs_shared, optimum, proven_by, suite

SOURCE = Path(checker.__file__).read_text()
TRIO = {  # three gossips; at most one exchange can complete two of them
    "version": 1,
    "instance": {"universe": 3, "nodes": [[1], [2], [3]]},
    "schedule": [[1, 2], [1, 3]],
    "objective": 8,
    "bound": 8,
    "proof": [{"cuts": ["3"], "flow": {"counted": "0", "tree": [
        {"on": ["7"], "at": 1},
        {"scale": 1, "prices": [2, 2, 2], "tolls": [2]},
        {"scale": 1, "prices": [12, 12, 12], "tolls": [18]},
    ]}}],
}  # fmt: skip
GONE = object()
TREE = "proof 0 flow tree"


def changed(path, value, original=TRIO):
    whole = place = copy.deepcopy(original)
    *steps, last = (int(key) if key.isdigit() else key for key in path.split())
    for key in steps:
        place = place[key]
    if value is GONE:
        del place[last]
    else:
        place[last] = value
    return json.dumps(whole)


PATH = {  # the same on a path, within one round
    "version": 2,
    "instance": {**TRIO["instance"], "rounds": 1, "contacts": [[1, 2], [2, 3]], "sizes": [1, 1, 1]},
    "schedule": [[1, 2]],
    "objective": 5,
    "bound": 5,
    "proof": [{"cuts": [], "potential": {"scale": 1, "timed": 1, "prices": [
        [[["1", 1]], [["2", 3]], [["4", 1]]],
    ]}}],
}  # fmt: skip
FREE = {**PATH, "version": 3, "instance": PATH["instance"] | {"criterion": "none"}, "proof": [{"cuts": []}]}
PRICES = "proof 0 potential prices"
MATCHED = {  # each class at its worth, and a toll for what an exchange can add
    **PATH,
    "bound": 6,
    "proof": [{"cuts": [], "matchings": {
        "scale": 1, "classes": ["1", "2", "4"], "prices": [[[1, 1, 1]] * 3], "tolls": [[0, 2, 0]],
    }}],
}  # fmt: skip
MATCHED = json.loads(json.dumps(MATCHED))
MATCHINGS = "proof 0 matchings"
PLAN = {  # nobody holds segment 3, and node 3 meets nobody
    "version": 2,
    "instance": {"universe": 3, "nodes": [[1], [2], [1, 2]], "contacts": [[1, 2, 1]]},
    "steps": [["download", 1, 3], ["exchange", 1, 2], ["download", 3, 3]],
    "after": 0,
    "cost": 2,
    "bound": 2,
    "proof": [{"family": ["1"], "cover": {"scale": 1, "weights": [[], [], [[0, 1], [2, 1]]]}}],
}
SPARE = {"steps": [*PLAN["steps"][:2], ["download", 3, 1], ["download", 3, 2]], "cost": 3}
WEIGHTS = "proof 0 cover weights"
DEAR = {"scale": 1, "classes": ["1", "2", "4"], "prices": [[[2, 2, 2]] * 3], "tolls": [[9, 9, 9]]}
CORES = {  # with no lemma, the formula still shows what no contact can bring
    **PATH,
    "version": 4,
    "proof": [{"cuts": [], "cores": {"counters": [], "lemmas": []}}],
}
LEMMAS, CLAUSES = "proof 0 cores lemmas", 18
CROWD = {**CORES, "instance": {"universe": 2, "nodes": [[1], [2]] * 1200}, "schedule": [], "objective": 2400}
ENDLESS = {
    **TRIO,
    "instance": {"universe": 40, "nodes": [[k] for k in range(1, 41)]},
    "proof": [
        {"cuts": [], "flow": {"counted": "0", "tree": [{"scale": 1, "prices": [40] * 40, "tolls": []}]}}
    ],
    "schedule": [],
    "objective": 40,
    "bound": 1600,
}
BAD = [
    ("", "no certificate"),
    ('{"version": 1', "JSON is broken"),
    ("[" * 100_000, "JSON is broken"),
    ("[]", "not an object"),
    (json.dumps(TRIO)[:-1] + ', "bound": 8}', "key twice"),
    (changed("version", 5), "newer checker"),
    (changed("version", True), "not a whole number"),
    (changed("proof", GONE), "lacks one of"),
    (changed("status", "optimal"), "unknown key"),
    (changed("bound", 8.0), "not a whole number"),
    (changed("bound", float("nan")), "not a whole number"),
    (changed("bound", 7), "does not reach"),
    (changed("objective", 7), "reaches 8"),
    (changed("instance version", 2), "versions differ"),
    (changed("instance name", 5), "not text"),
    (changed("instance nodes", []), "empty or too large"),
    (changed("instance universe", 10**7 + 1), "empty or too large"),
    (changed("instance universe", [1, 2, 3, 1]), "label twice"),
    (changed("instance labels", [1, 2]), "should have 3"),
    (changed("instance nodes 0", [4]), "outside the universe"),
    (changed("instance nodes 0", [1.0]), "wrong type"),
    (changed("schedule", {}), "not a list"),
    (changed("schedule 0", [1, 4]), "unknown node"),
    (changed("schedule", [[1, 2], [1, 3], [2, 3]]), "nothing to give"),
    (changed("proof", []), "should have 1"),
    (changed("proof 0 magic", 1), "unknown key"),
    (changed("proof 0 cuts", ["-1"]), "hexadecimal"),
    (changed(f"{TREE} 2", GONE), "leaves a case out"),
    (
        changed(f"{TREE} 0", TRIO["proof"][0]["flow"]["tree"][1] | {"tolls": [], "prices": [3] * 3}),
        "too many",
    ),
    (changed(f"{TREE} 0 on", []), "neither"),
    (changed(f"{TREE} 0 at", -1), "below 0"),
    (changed(f"{TREE} 1 scale", 0), "below 1"),
    (changed(f"{TREE} 1 tolls", [-2]), "below 0"),
    (changed(f"{TREE} 1 tolls", [1]), "below its worth"),
    (changed("instance rounds", 1), "unknown key"),
    (changed("proof 0 flow rounds", 2), "not about the instance's deadline"),
    (changed("instance contacts 0", [1, 4], PATH), "not two nodes"),
    (changed("instance sizes 0", 0, PATH), "below 1"),
    (changed("schedule 0", [1, 3], PATH), "cannot meet"),
    (changed("instance rounds", 2, PATH), "not for each round"),
    (changed("proof 0 potential timed", 0, PATH), "can hold has no price"),
    (changed(f"{PRICES} 0 1", [["2", 2]], PATH), "total rise"),
    (changed(f"{PRICES} 0 1", [], PATH), "first set has no price"),
    (changed("proof 0", []), "not an object"),
    (changed(f"{PRICES} 0", [[["1", 0]], [["2", 4]], [["4", 1]]], PATH), "total rise"),
    (changed(f"{MATCHINGS} tolls 0 0", "1", MATCHED), "are not whole numbers"),
    (changed(f"{MATCHINGS} tolls 0 0", -1, MATCHED), "go below 0"),
    (changed(f"{MATCHINGS} classes 0", "3", MATCHED), "not for the classes"),
    (changed(f"{MATCHINGS} prices", [], MATCHED), "not for each round"),
    (changed(f"{MATCHINGS} prices 0 0 0", 0, MATCHED), "waiting raises"),
    (changed(f"{MATCHINGS} tolls 0 1", 1, MATCHED), "an exchange raises"),
    (changed(MATCHINGS, {}), "not for each round"),
    (changed(MATCHINGS, DEAR, PLAN), "above its download"),
    (changed("steps 0 0", "steal", PLAN), "neither a download"),
    (changed("steps 0 2", 4, PLAN), "unknown node or segment"),
    (changed("steps 0 2", 1, PLAN), "holds the segment already"),
    (changed("steps 2", GONE, PLAN), "leaves a node incomplete"),
    (changed("cost", 1, PLAN), "the plan costs 2"),
    (changed("bound", 3, PLAN), "does not reach"),
    (changed("after", 1, PLAN), "not all exchanges"),
    (changed("proof 0 family", ["1", "1"], PLAN), "a set twice"),
    (changed("proof 0 family", ["4"], PLAN), "no node starts with"),
    (changed("instance nodes 2", [3], PLAN | {"proof": [{"family": ["1", "2", "4"]}]} | SPARE), "everything"),
    (changed(f"{WEIGHTS} 2 0", [7, 1], PLAN), "on an unknown node"),
    (changed(f"{WEIGHTS} 2 1", [1, 1], PLAN), "too much weight"),
    (changed(f"{WEIGHTS} 0", [[1, 1]], PLAN), "a first holder reaches"),
    (changed("instance criterion", "none", PATH), "unknown key"),
    (changed("instance criterion", "some", FREE), "criterion is not known"),
    (changed("proof 0 cuts", ["1"], FREE), "needs the Give-and-Take criterion"),
    (changed("proof 0 barrier", [], FREE), "needs the Give-and-Take criterion"),
    (changed("after_rounds", [1], PLAN), "should have 0"),
    (changed("version", 2, CORES), "needs version 4"),
    (changed("instance version", 5, CORES), "versions differ"),
    (changed("proof 0 cores counters", ["1 -5 3"], CORES), "weight that is gone"),
    (changed("proof 0 cores counters", ["1 -5 0"], CORES), "below 1"),
    (changed("proof 0 cores counters", ["1 -5"], CORES), "should have 3"),
    (changed("proof 0 cores counters", [[1, -5, 1]], CORES), "not a text of numbers"),
    (changed(LEMMAS, ["1_0:0"], CORES), "not a text of numbers"),
    (changed(LEMMAS, ["1-:0"], CORES), "broken number"),
    (changed(LEMMAS, ["9" * 5000 + ":0"], CORES), "broken number"),
    (changed(LEMMAS, ["1 0"], CORES), "a colon"),
    (changed(LEMMAS, [5], CORES), "a colon"),
    (changed(LEMMAS, ["1:"], CORES), "no earlier clause"),
    (changed(LEMMAS, ["1:-1"], CORES), "no earlier clause"),
    (changed(LEMMAS, ["1:999"], CORES), "no earlier clause"),
    (changed(LEMMAS, [f"1:{CLAUSES}"], CORES), "no earlier clause"),
    (changed("instance contacts 0", [1, 2, 1, 1, 1], PATH), "not two nodes"),
    (changed(LEMMAS, ["1:0 0"], CORES), "forces no literal"),
    (changed(LEMMAS, ["2:0"], CORES), "does not follow"),
    (json.dumps(CROWD), "limit on work"),
    (json.dumps(ENDLESS), "limit on work"),
]


def verdict(module, text):
    try:
        return [module["check"](each) for each in module["documents"](text)]
    except module["Rejected"] as error:
        return str(error)


def loaded(tree):
    exec(compile(tree, "check.py", "exec"), module := {"__name__": "check"})
    module["MOST_WORK"] = 10**7
    return module


@pytest.mark.parametrize(("text", "reason"), BAD, ids=[reason for _, reason in BAD])
def test_each_fault_is_rejected_with_its_reason(text, reason, monkeypatch):
    monkeypatch.setattr(checker, "MOST_WORK", 10**7)
    assert reason in verdict(vars(checker), text)


def test_a_certificate_written_from_the_manual_is_accepted():
    assert proven_by(TRIO) == proven_by(json.dumps(TRIO, indent=1)) == (8, 8)
    assert proven_by(PATH) == (5, 5)
    assert (proven_by(MATCHED), proven_by(PLAN)) == ((5, 6), (2, 2))
    (example,) = re.findall(
        r"```certificate\n(.*?)```", (ROOT / "docs" / "certificates.md").read_text(), re.S
    )
    assert json.loads(example) == TRIO
    (entry,) = re.findall(r"```component\n(.*?)```", (ROOT / "docs" / "certificates.md").read_text(), re.S)
    assert proven_by(CORES | {"proof": [json.loads(entry)]}) == (5, 5)


def _checks(tree):
    return [n for n in ast.walk(tree) if isinstance(n, ast.Call) and getattr(n.func, "id", "") == "require"]


@pytest.mark.parametrize("number", range(len(_checks(ast.parse(SOURCE)))))
@pytest.mark.unmutated
def test_taking_any_check_out_lets_a_fault_through(number):
    tree = ast.parse(SOURCE)
    check = _checks(tree)[number]
    limit = ast.unparse(check)
    check.args[0] = ast.copy_location(ast.Constant(True), check.args[0])
    module = loaded(tree)
    cases = BAD[:-2]
    if "work_left" in limit:
        module["MOST_WORK"], cases = 5, [(json.dumps(TRIO), "limit on work")]
    elif "TOO_MUCH" in limit:
        module["MOST_CLAUSES"], cases = 20, [(json.dumps(CORES), "limit on work")]

    def noticed(text, reason):
        try:
            return reason in verdict(module, text)
        except Exception:
            return False

    assert not all(noticed(*case) for case in cases)


@pytest.mark.unmutated
def test_the_checker_stands_alone(command):
    assert command("checker").out == SOURCE
    nodes = list(ast.walk(ast.parse(SOURCE)))
    names = [n.module for n in nodes if isinstance(n, ast.ImportFrom)]
    names += [alias.name for n in nodes if isinstance(n, ast.Import) for alias in n.names]
    assert {name.partition(".")[0] for name in names} <= sys.stdlib_module_names
    assert not any(isinstance(n, ast.Div) or isinstance(getattr(n, "value", 0), float) for n in nodes)


def alone(path):
    return subprocess.run(
        [sys.executable, "-I", "-S", checker.__file__, path], capture_output=True, text=True
    )


@pytest.mark.unmutated
def test_the_commands_save_and_check_certificates(command):
    files = [ROOT / "instances" / name for name in ("four.json", "birds.csv", "stuck.json")]
    assert command("solve", *files, "--certificate", "all.jsonl.gz").status == 0
    assert alone("all.jsonl.gz").stdout.splitlines()[2] == "certificate 3, 'stuck': the optimum is 36"
    lines = gzip.decompress(Path("all.jsonl.gz").read_bytes()).decode().splitlines()
    Path("one.json").write_text(lines[1] + "\r\n", "utf-16")
    assert alone("one.json").returncode == 0
    assert "birds: certified optimal" in command("verify", files[1], "one.json").out
    assert command("solve", files[1], "--warm-start", "one.json").status == 0
    moved = command("verify", files[0], "one.json")
    assert (moved.status, "about no instance" in moved.err) == (1, True)
    for damaged in (
        lines[1].replace('"bound":48', '"bound":47'),
        changed("proof", GONE, json.loads(lines[1])),
    ):
        Path("bad.json").write_text(lines[1] + "\n" + damaged)
        assert command("verify", files[1], "bad.json").status == alone("bad.json").returncode == 1
        assert "Traceback" not in alone("bad.json").stderr
    assert alone("absent.json").returncode == 1
    assert command("solve", files[0], "--certificate", "x.json", "--output", "x.json").status == 2


@pytest.mark.parametrize("method", gtopt.METHODS)
@pytest.mark.parametrize("limit", [0, 0.3])
@pytest.mark.unmutated
def test_every_method_gives_a_certificate_however_it_ends(method, limit):
    for instance in (FOUR, gtopt.generate("cohort", 9, 8, 4, seed=2)):
        result = gtopt.solve(instance, method, limit, certify=True)
        assert proven_by(result.certificate) == (result.objective, result.bound)
    assert gtopt.solve(FOUR, method, 0).certificate is None


@pytest.mark.unmutated
def test_a_bound_that_cannot_be_proved_again_is_certified_as_a_gap(monkeypatch):
    monkeypatch.setattr(lattice, "MOST_SETS", 2)
    monkeypatch.setattr(checker, "MOST_CLAUSES", 10)
    result = gtopt.solve(gtopt.Instance([{1, 2, 3}] * 6 + [{1, 4}, {2, 5}]), "dp", certify=True)
    assert gtopt.check(result.certificate).bound > result.bound == result.objective
    assert "proves only the bound" in result.notices[0]


@settings(max_examples=80)
@given(instances(nodes=7, copies=(1, 2, 40)))
@pytest.mark.unmutated
def test_flow_alone_and_dp_are_certified_at_the_optimum(instance):
    for method in ("flow", "dp"):
        result = gtopt.solve(instance, method, warm_start="none", bounds=False, certify=True)
        assert proven_by(result.certificate) == (optimum(instance),) * 2


@pytest.mark.parametrize(
    ("shape", "seed", "sign"),
    [(("cohort", 2000, 30, 16), 61, '"on"'), (("cohort", 1000, 50, 30), 4, '"exact"')],
)
@pytest.mark.unmutated
def test_branches_and_the_relaxation_are_certified(shape, seed, sign, tmp_path):
    result = gtopt.solve(gtopt.generate(*shape, seed=seed), threads=1, certify=True)
    (tmp_path / "proof").write_text(json.dumps(result.certificate))
    assert sign in json.dumps(result.certificate["proof"])
    assert f"the optimum is {result.objective}" in alone(tmp_path / "proof").stdout


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.unmutated
def test_small_relaxations_are_certified_at_their_bound(seed, monkeypatch):
    monkeypatch.setattr(wild, "_SIZES", (3, 8))
    monkeypatch.setattr(lattice, "MOST_SETS", 24)
    result = gtopt.solve(gtopt.generate("cohort", 60, 14, 9, seed=seed), "flow", 1, certify=True)
    assert gtopt.check(result.certificate).bound == result.bound


@needs_shared
@pytest.mark.parametrize("name", ["tiny", "small", "paper", "structured"])
@pytest.mark.unmutated
def test_the_reference_optima_are_certified(name):
    for instance in suite(name):
        result = gtopt.solve(instance, certify=True)
        assert proven_by(result.certificate) == (result.objective,) * 2


@cache
def _honest(seed):
    rng = random.Random(seed)
    kinds = [rng.sample(range(1, 6), rng.randint(1, 4)) for _ in range(rng.randint(3, 5))]
    instance = gtopt.Instance([rng.choice(kinds) for _ in range(rng.randint(4, 7))], 5)
    return gtopt.solve(instance, "flow", threads=1, certify=True).certificate, optimum(instance), instance


def _invented(rng, instance, depth=0):
    """A well-formed tree with random numbers in it."""
    if depth < 2 and rng.random() < 0.4:
        branch = {"on": [f"{rng.randrange(64):x}" for _ in range(rng.randint(1, 2))], "at": rng.randrange(3)}
        return [branch, *_invented(rng, instance, depth + 1), *_invented(rng, instance, depth + 1)]
    prices = [rng.randint(6, 11) for _ in range(rng.randint(2, len(set(instance.masks)) + 1))]
    return [{"scale": 2, "prices": prices, "tolls": [rng.randrange(8) for _ in range(depth)]}]


def _damaged(rng, value):
    if isinstance(value, dict):
        return {key: _damaged(rng, each) for key, each in value.items() if rng.random() > 0.02}
    if isinstance(value, list):
        return [_damaged(rng, each) for each in value if rng.random() > 0.03]
    if rng.random() < 0.7:
        return value
    return f"{rng.randrange(64):x}" if isinstance(value, str) else value * rng.randint(6, 11) // 10


@pytest.mark.unmutated
def test_no_forgery_claims_a_bound_below_the_optimum():
    rng, accepted = random.Random(0), 0
    for number in range(12_000):
        real, best, instance = _honest(number % 150)
        other = _honest(rng.randrange(150))[0]["proof"]
        flow = {"counted": f"{rng.randrange(32) * rng.randrange(2):x}", "tree": _invented(rng, instance)}
        flow |= (
            {"exact": [f"{mask:x}" for mask in set(instance.masks) if rng.random() < 0.6]}
            if number % 2
            else {}
        )
        made_up = [{"cuts": [f"{rng.randrange(32):x}" for _ in range(4)], "flow": flow}]
        proof = rng.choice([real["proof"], _damaged(rng, real["proof"]), other, made_up, made_up])
        worse = {**real, "schedule": [], "objective": instance.held, "proof": proof}
        with pytest.raises(gtopt.CertificateError):
            gtopt.check(worse | {"bound": best - 1})
        accepted += not isinstance(verdict(vars(checker), json.dumps(worse | {"bound": best})), str)
    assert accepted > 2000  # so the forgeries are well formed, and fail only for what they claim


def test_a_worse_schedule_cannot_be_called_optimal():
    real = gtopt.solve(FOUR, certify=True).certificate
    worse = gtopt.solve(FOUR, "greedy-links")
    with pytest.raises(gtopt.CertificateError, match="does not reach"):
        gtopt.check(
            real
            | {key: worse.to_dict()[key] for key in ("schedule", "objective")}
            | {"bound": worse.objective}
        )


@pytest.mark.unmutated
def test_the_summary_says_why(command):
    Path("rare.lists").write_text("a: 1\n" + "".join(f"{name}: 1 2\n" for name in "bcdefghij") + "z: 1 3\n")
    why = "8 nodes of 10 linked must end without segment 3: only 1 has it, with room to pass it on to 1 more"
    assert why in command("solve", "rare.lists").out
    Path("odd.lists").write_text("a: 1\nb: 2\nc: 3\n")
    assert "two at a time" in command("solve", "odd.lists").out


@settings(max_examples=80)
@given(instances(nodes=4, segments=5, copies=(1, 2)))
@pytest.mark.unmutated
def test_no_narrow_cut_proves_less_than_the_optimum(instance):
    certificate = gtopt.solve(instance, certify=True).certificate
    for entry in certificate["proof"]:
        entry["narrow_cuts"] = [f"{cut:x}" for cut in range(1 << len(instance.segments))]
    assert gtopt.check(certificate).bound == optimum(instance)
    with pytest.raises(gtopt.CertificateError):
        gtopt.check(certificate | {"bound": max(0, optimum(instance)) - 1})
