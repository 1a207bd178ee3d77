"""Writes an instance as weighted MaxSAT, in the format of the MaxSAT Evaluations since 2022."""

import json

from gtopt.errors import TooLargeError
from gtopt.instance import Instance
from gtopt.proof import checker

_TOO_LARGE = (
    f"the formula would exceed the limit of {checker.MOST_CLAUSES:,} clauses; "
    "use fewer nodes or segments, a deadline, or a shorter window of the trace"
)


def _is_plainly_too_large(instance: Instance) -> bool:
    """Whether the instance need not even be handed to the checker, which is slow on a large one."""
    nodes = len(instance.nodes)
    pairs = nodes * nodes if instance.contacts is None else 8 * len(instance.contacts)
    return max(pairs, nodes * len(instance.segments) // 10) > checker.MOST_CLAUSES


def render(instance: Instance) -> str:
    """Format the checker's formula for a whole instance. Its optimal cost is the size that stays missing."""
    if _is_plainly_too_large(instance):
        raise TooLargeError(_TOO_LARGE)
    parsed = checker.Instance(instance._record(), instance._version)
    try:
        classes = checker.classes_of(parsed, list(dict.fromkeys(parsed.held.values())))
        problem = checker.problem_of(checker.Network(parsed, parsed.held), classes, downloads=False)
        rounds = checker.candidates(problem, checker.MOST_CLAUSES)
    except checker.Rejected:
        raise TooLargeError(_TOO_LARGE) from None

    everything, labels = len(instance.nodes) * instance._total_size, list(map(json.dumps, parsed.held))
    lines = [
        f"c Give-and-Take exchange, written by gtopt: {json.dumps(instance.name)}",
        f"c The optimum of the instance is {everything} less the optimal cost of this formula.",
        "c Each line below gives a variable, and the round and the nodes of the exchange that it stands for.",
    ]
    formula = checker.Formula(problem)
    for number, pairs in rounds:
        for (a, b), variable in zip(pairs, formula.add_round(pairs)):
            lines.append(f"c exchange {variable} {number} {labels[a]} {labels[b]}")
    formula.add_costs()
    formula.costs[checker.TRUE] += everything - len(instance.nodes) * sum(problem.weights)  # nobody holds it
    lines += [f"h {' '.join(map(str, clause))} 0" for clause in formula.clauses]
    lines += [f"{weight} {-literal} 0" for literal, weight in formula.costs.items() if weight]
    return "\n".join(lines) + "\n"
