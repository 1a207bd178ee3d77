"""A benchmark's answer in a few sentences: first what failed, and then how the methods rank."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from gtopt.base.display import counted, printable
from gtopt.bench.rows import Key, Ran, RunTable
from gtopt.bench.samples import is_proven, shortfall
from gtopt.scores import Price

_MOST_NAMED = 3  # methods that failed
Instance = tuple[str, Key]
"""An instance within its group."""


def _failures(lost: dict[str, int], instances: int, ranked: Sequence[str]) -> list[str]:
    sentences = [
        f"{method} failed or was cut short on {count:,} of {counted(instances, 'instance')}"
        + ("." if method in ranked else ", and is not ranked.")
        for method, count in sorted(lost.items(), key=lambda item: -item[1])[:_MOST_NAMED]
    ]
    if len(lost) > _MOST_NAMED:
        sentences.append(f"Runs of {counted(len(lost) - _MOST_NAMED, 'more method')} failed too.")
    return sentences


def _ranking(runs: dict[str, list[list[Ran]]], table: RunTable, instances: int) -> list[str]:
    """Rank methods, given each one's runs on each of the same instances."""

    def mean_shortfall(method: str) -> float:
        return fmean(
            fmean(shortfall(run.own or 0, table.known[run.instance].best) for run in each)
            for each in runs[method]
        )

    (least, best), *rest = sorted((mean_shortfall(method), method) for method in runs)
    count, proven = len(runs[best]), all(is_proven(each[0], table.known) for each in runs[best])
    where = counted(count, "instance")
    if count < instances:
        where = f"the {where} that every ranked method finished"
    target = "the proven optimum" if proven else "the best known schedule"
    text = f"On {where}, {best} falls {least:.2%} short of {target} on average"
    if rest and rest[-1][0] == least:
        text += ", as does every other ranked method"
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


def headline(table: RunTable, prices: Sequence[Price]) -> str:
    """Write the headline.

    Methods that finished most instances are ranked, on those that they all finished.
    """
    runs: dict[str, dict[Instance, list[Ran]]] = defaultdict(lambda: defaultdict(list))
    for run in table.runs:
        runs[run.method][run.group, run.instance].append(run)
    instances = {each for own in runs.values() for each in own}
    finished = {
        method: {each for each, seeds in own.items() if all(run.own is not None for run in seeds)}
        for method, own in runs.items()
    }
    lost = {method: count for method in runs if (count := len(runs[method]) - len(finished[method]))}
    ranked = [method for method in runs if 2 * len(finished[method]) > len(instances)]
    common = instances.intersection(*(finished[method] for method in ranked))
    sentences = _failures(lost, len(instances), ranked)
    if ranked and common:
        sentences += _ranking(
            {method: [runs[method][each] for each in common] for method in ranked}, table, len(instances)
        )
    else:
        sentences.append("Too few runs have given a schedule of their own to rank the methods.")
    if prices:
        sentences.append(price_sentence(prices))
    return printable(" ".join(sentences))
