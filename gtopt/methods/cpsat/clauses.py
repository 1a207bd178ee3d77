"""Boolean constraints on plain integers, which reach CP-SAT many times sooner than its own objects do."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from ortools.sat.python import cp_model

Literal = int
"""A variable's index, or ~index for its negation, as in CP-SAT's own format."""
TRUE, FALSE = 0, ~0
_BATCH = 4000  # lines of text at a time, so that other threads get their turns


@cache
def _template(name: str, length: int) -> str:
    """Return a constraint in CP-SAT's text format, with a placeholder for each literal."""
    return f"constraints{{{name}{{literals:[{','.join(['%d'] * length)}]}}}}"


class Clauses:
    """A `CpModel` being filled. It is up to date after `flush`."""

    def __init__(self) -> None:
        self.model = cp_model.CpModel()
        self.count = 0
        self._variables, self._written = 1, 1
        self._lines = ["variables{domain:[1,1]}"]

    def new(self) -> Literal:
        """Return a new variable."""
        self._variables += 1
        return self._variables - 1

    def any_of(self, *literals: Literal) -> None:
        """Require at least one of the literals to be true."""
        if TRUE not in literals:
            self._add("bool_or", literals)

    def one_of(self, *literals: Literal) -> None:
        """Require exactly one of the literals to be true."""
        self._add("exactly_one", literals)

    def _add(self, name: str, literals: tuple[Literal, ...]) -> None:
        if FALSE in literals:
            literals = tuple(each for each in literals if each != FALSE)
        self._lines.append(_template(name, len(literals)) % literals)
        self.count += 1
        if len(self._lines) > _BATCH:
            self.flush()

    def flush(self) -> None:
        """Write the pending variables and constraints to the model."""
        self._lines.append("variables{domain:[0,1]}" * (self._variables - self._written))
        self.model.proto.merge_text_format("".join(self._lines))
        self._lines, self._written = [], self._variables

    def variable(self, literal: Literal) -> Any:
        """CP-SAT's own object for a constant, or for a variable that has been flushed."""
        if literal in (TRUE, FALSE):
            return self.model.new_constant(int(literal == TRUE))
        return self.model.get_bool_var_from_proto_index(literal)

    def total(self, weights: Iterable[tuple[Literal, int]]) -> Any:
        """The sum of the weights of the literals that are true. None may be a negated variable."""
        terms = [term for term in weights if term[0] != FALSE]
        variable = self.model.get_bool_var_from_proto_index
        return cp_model.LinearExpr.weighted_sum(
            [variable(k) for k, _ in terms], [weight for _, weight in terms]
        )


def set_hint(model: cp_model.CpModel, values: Mapping[int, int]) -> None:
    """Replace a model's hint by these values, which are given by the index of their variable."""
    model.clear_hints()
    model.proto.solution_hint.vars.extend(list(values))
    model.proto.solution_hint.values.extend(list(map(int, values.values())))
