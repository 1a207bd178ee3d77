"""Parses a command's flags so that none is passed over."""

import copy
from collections.abc import Iterator
from itertools import islice
from typing import Any

from typer.core import TyperCommand

from gtopt.errors import InputError


def _with_single_values(args: list[str]) -> Iterator[str]:
    """Turn each `--window START END` into two flags, since typer cannot collect pairs."""
    words = iter(args)
    for word in words:
        flag, joined, start = word.partition("=")
        if flag == "--window":
            ends = [start, *islice(words, 1)] if joined else list(islice(words, 2))
            if len(ends) < 2:
                raise InputError("--window needs two values; give a start and an end")
            yield from (f"--window={end}" for end in ends)
        else:
            yield from (word, *words) if word == "--" else (word,)


class StrictCommand(TyperCommand):
    """A command that refuses two values for a flag that takes one. Click would keep the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Check that no flag contradicts itself, and then parse as usual."""
        if any(each.name == "window" and each.multiple for each in self.params):
            args = list(_with_single_values(args))
        single = [each for each in self.params if each.param_type_name == "option" and not each.multiple]
        collecting = copy.copy(self)
        collecting.params = [copy.copy(each) for each in self.params]
        for parameter in collecting.params:
            parameter.multiple = True
        given = collecting.make_parser(ctx).parse_args(list(args))[0]
        for parameter in single:
            if len(set(given.get(parameter.name) or ())) > 1:
                flag = max(parameter.opts, key=len)
                raise InputError(f"{flag} is given more than once, with different values; give it once")
        return super().parse_args(ctx, args)
