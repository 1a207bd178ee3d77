"""Divides a benchmark's groups among figures that each fit a page."""

from gtopt.errors import InputError
from gtopt.scores import Findings

_MOST_ROWS = 30  # a row for each method, and two for each group's title
_MOST_PAGES = 12  # with more groups than these can hold, the figures grow instead


def groups_of(summary: Findings) -> list[str]:
    """Return the groups that have any scores."""
    return list(dict.fromkeys(group for group, _ in summary.overall))


def pages_of(summary: Findings) -> list[list[str]]:
    """Return the groups of each figure."""
    groups = groups_of(summary)
    size = max(1, _MOST_ROWS // (len(summary.variants) + 2), -(-len(groups) // _MOST_PAGES))
    return [groups[start : start + size] for start in range(0, len(groups), size)]


def chosen_groups(summary: Findings, number: int | None) -> list[str]:
    """Return the groups of one figure, or all of them."""
    if number is None:
        return groups_of(summary)
    if not 0 <= number < len(pages := pages_of(summary)):
        raise InputError(f"the benchmark's groups fill {len(pages)} figures; give a lower number")
    return pages[number]
