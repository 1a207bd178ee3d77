"""Reads saved folders that have no record of their factors.

Such a folder has them only in the names of its groups and methods. It may also have one key, and so one
result, for different methods.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from gtopt.base.display import few
from gtopt.bench.factors import family_of
from gtopt.scores import Factors, Variant

SCHEME = 2
"""Recorded in benchmark.json as `keys`. Folders without it have the old keys."""


def variant_of(method: str) -> Variant:
    """Recover a method's swept keywords from a name such as `patient [least=2]`."""
    keywords: list[tuple[str, str]] = []
    while swept := re.fullmatch(r"(.*) \[(\w+)=(.*)\]", method):
        method = swept[1]
        keywords.insert(0, (swept[2], swept[3]))
    return Variant(method, tuple(keywords))


def factors_of(row: Mapping[str, str]) -> Factors:
    """Recover a group's factors from its name, such as `uniform-20x30x4-in6 [slot=300]`, and its row."""
    name = variant_of(row["group"]).method
    deadline = re.search(r"-in(\d{1,16})$", name)
    factors = family_of(name, int(deadline[1]) if deadline else None)
    return factors._replace(trace=row["trace"], window=row["window"], slot=row["slot"])


def warnings_for(manifest: Mapping[str, Any], runs: Iterable[tuple[str, str]]) -> list[str]:
    """Warn of rows in an old folder that may be another method's. `runs` has each row's method and key."""
    if manifest.get("keys") == SCHEME:
        return []
    sharing, values = defaultdict(set), defaultdict(set)
    for method, key in runs:
        sharing[key].add(method)
        if (variant := variant_of(method)).keywords:
            values[variant.method].add(method)
    suspects = {method for key, methods in sharing.items() if key and len(methods) > 1 for method in methods}
    # One swept value alone may have taken the result of another value from an earlier command.
    suspects.update(*(methods for methods in values.values() if len(methods) == 1))
    if not suspects:
        return []
    return [
        f"Warning: the rows of {few(sorted(suspects), len(suspects))} may be wrong. The version of gtopt "
        "that wrote this folder could give different methods, or different values of a parameter, the same "
        "result. Run the same gtopt bench command again, which repeats these runs."
    ]
