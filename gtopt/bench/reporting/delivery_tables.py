"""The tables of delivery ratio and delay, and that of the price of the criterion."""

from collections.abc import Callable, Iterator

from gtopt.base.display import duration, time_unit
from gtopt.bench.factors import DEADLINE
from gtopt.bench.markup import Exhibit
from gtopt.scores import BEST, FLOODING, Delivery, Findings, Interval, Sweep

_RATIO_NOTE = (
    "The delivery ratio is the share of what was missing at the start that was delivered, as a mean over the "
    "instances."
)
_RANGE_NOTE = (
    "Where an optimum is not proven, 'a to b' is the range from the best schedules found to the bounds, "
    "and is not a confidence interval."
)
_DELAY_NOTE = (
    "The delay is the mean time from the start to a delivery, so a method that delivers little can have a "
    "short one. The optimum maximises the total delivered, and does not minimise the delay."
)
_LOST_NOTE = "A mean that is marked * includes runs that failed, which delivered nothing."


def _range(ends: Interval, scale: int = 1) -> str:
    low, high = (f"{scale * end:,.1f}" for end in ends)
    return low if ends[0] == ends[1] else f"{low} to {high}"


def _name(method: str) -> str:
    return {BEST: "optimum", FLOODING: "flooding"}.get(method, method)


def _ratio(delivery: Delivery) -> str:
    most = delivery.ratio if delivery.most is None else delivery.most
    return _range((delivery.ratio, most), 100) + ("*" if delivery.lost else "")


def _notes(note: str, shown: list[Delivery], with_ranges: bool = True) -> str:
    notes = [note]
    if with_ranges and any(each.most not in (None, each.ratio) for each in shown):
        notes.append(_RANGE_NOTE)
    if any(each.lost for each in shown):
        notes.append(_LOST_NOTE)
    return " ".join(notes)


def _delay_unit(
    delays: list[tuple[float | None, float | None]],
) -> tuple[str, Callable[[float | None, float | None], str]]:
    """Choose a unit for pairs of a delay and its slot in seconds. Return its name and a formatter."""
    has_clock = all(slot for _, slot in delays)
    longest = max((delay or 0) * (slot or 0) for delay, slot in delays)
    name, length = time_unit(longest) if has_clock else ("rounds", 1)

    def text(delay: float | None, slot: float | None) -> str:
        return "" if delay is None else f"{delay * ((slot or 1) if has_clock else 1) / length:,.1f}"

    return name, text


def _against_deadline(sweep: Sweep) -> Iterator[Exhibit]:
    lines, slot = sweep.delivery or {}, sweep.slot_seconds
    deadlines = sorted({value for line in lines.values() for value in line})
    header = ["method", *(duration(value * slot) if slot else f"{value:,} rounds" for value in deadlines)]
    shown = [each for line in lines.values() for each in line.values()]
    unit, delay = _delay_unit([(each.delay, slot) for each in shown])

    def rows(cell: Callable[[Delivery], str]) -> list[list[str]]:
        return [
            [_name(name), *(cell(line[at]) if at in line else "" for at in deadlines)]
            for name, line in lines.items()
        ]

    title = f"Delivery ratio (%) by deadline: {sweep.title}"
    yield Exhibit(title, _notes(_RATIO_NOTE, shown), header, rows(_ratio), 1, "delivery-by-deadline")
    title = f"Mean delay ({unit}) by deadline: {sweep.title}"
    delays = rows(lambda each: delay(each.delay, slot) + ("*" if each.lost else ""))
    yield Exhibit(
        title, _notes(_DELAY_NOTE, shown, with_ranges=False), header, delays, 1, "delay-by-deadline"
    )


def by_deadline(summary: Findings) -> list[Exhibit]:
    """Return a table of delivery ratios and one of delays for each sweep over the deadline."""
    swept = [sweep for sweep in summary.sweeps if sweep.parameter == DEADLINE and sweep.delivery]
    return [table for sweep in swept for table in _against_deadline(sweep)]


def by_group(summary: Findings) -> list[Exhibit]:
    """Return the table of each method's delivery ratio and delay beside the optimum's, if time matters."""
    if not summary.delivery:
        return []
    slots = {group: factors.slot_seconds for group, factors in summary.factors.items()}
    unit, delay = _delay_unit([(each.delay, slots[group]) for (group, _), each in summary.delivery.items()])
    rows = []
    for (group, method), each in summary.delivery.items():
        ends = (
            "" if each.interval is None else _range((max(0, each.interval[0]), min(1, each.interval[1])), 100)
        )
        rows.append([group, _name(method), _ratio(each), ends, delay(each.delay, slots[group])])
    header = ["group", "method", "delivery ratio (%)", "95% CI (%)", f"mean delay ({unit})"]
    note = f"{_RATIO_NOTE} CI is Student's confidence interval for that mean. {_DELAY_NOTE}"
    return [
        Exhibit(
            "Delivery ratio and delay",
            _notes(note, list(summary.delivery.values())),
            header,
            rows,
            2,
            "delivery",
        )
    ]


def prices(summary: Findings) -> list[Exhibit]:
    """Return the table of the price of the criterion, if instances were run with it and without it."""
    rows = [
        [
            price.group,
            f"{price.proven} of {price.instances}",
            *map(_range, (price.with_criterion, price.without_criterion, price.difference)),
            _range(price.share, 100),
        ]
        for price in summary.prices
    ]
    note = (
        "The mean optimum with the criterion and without it, on the same instances. The price is their "
        f"difference, as a share of the optimum without the criterion. {_RANGE_NOTE}"
    )
    header = ["group", "both proven", "with", "without", "difference", "price (%)"]
    return [Exhibit("The price of the criterion", note, header, rows, 1, "price")] if rows else []
