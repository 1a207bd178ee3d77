"""A benchmark's answer in a few sentences: first what failed, and then how the methods rank."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean

from gtopt.base.display import counted, printable
from gtopt.bench.reporting.samples import is_proven
from gtopt.bench.rows import RunTable
from gtopt.scores import Price, Rank

_MOST_NAMED = 3  # methods that failed


def _failures(table: RunTable) -> list[str]:
    """Say which methods failed, and how many instances had to be left out."""
    runs, failed = (
        Counter(run.method for run in table.runs),
        Counter(run.method for run in table.runs if run.record is None),
    )
    sentences = [
        f"{method} failed in {count:,} of {counted(runs[method], 'run')}."
        for method, count in failed.most_common(_MOST_NAMED)
    ]
    if len(failed) > _MOST_NAMED:
        sentences.append(f"Runs of {counted(len(failed) - _MOST_NAMED, 'more method')} failed too.")
    if failed:
        sentences.append("A failed run scores what was held at the start.")
    if waiting := len({(run.group, run.instance) for run in table.left_out}):
        sentences.append(
            f"Left out for all methods, as some runs are still to be made: {counted(waiting, 'instance')}."
        )
    return sentences


def _ranking(table: RunTable, ranking: Sequence[Rank]) -> list[str]:
    """Name the best and the worst method. All have made the same runs."""
    (least, best), *rest = ((rank.shortfall[0], rank.method) for rank in ranking)
    where = counted(len({(run.group, run.instance) for run in table.runs}), "instance")
    proven = all(is_proven(run, table.known) for run in table.runs)
    target = "the proven optimum" if proven else "the best known schedule"
    text = f"On {where}, {best} falls {least:.2%} short of {target} on average"
    if rest and rest[-1][0] == least:
        text += ", as does every other method"
    elif rest:
        text += f"; the furthest, {rest[-1][1]}, falls {rest[-1][0]:.2%} short"
    if proven:
        return [f"{text}."]
    return [f"{text}.", "Not every optimum is proven, so the true shortfalls may be larger."]


def price_sentence(prices: Sequence[Price]) -> str:
    """State the mean price of the criterion over all the paired instances."""
    weights = [price.instances for price in prices]
    low, high = (fmean([price.share[end] for price in prices], weights) for end in (0, 1))
    amount = f"{low:.2%}" if low == high else f"between {low:.2%} and {high:.2%}"
    return (
        f"On {counted(sum(weights), 'instance')}, the price of the criterion is {amount} of the optimum "
        "without it, on average."
    )


def headline(table: RunTable, ranking: Sequence[Rank], prices: Sequence[Price]) -> str:
    """Write the headline."""
    sentences = _failures(table)
    sentences += (
        _ranking(table, ranking) if table.runs else ["Too few runs have finished to rank the methods."]
    )
    if prices:
        sentences.append(price_sentence(prices))
    return printable(" ".join(sentences))
