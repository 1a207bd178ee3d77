from matplotlib.axes import Axes
from matplotlib.patches import Patch

from gtopt.plot.style import COLOURS, as_text, axes
from gtopt.scores import Score, Summary

_MOST_BARS = 90


def shown_scores(summary: Summary) -> list[Score]:
    return [score for score in summary.scores if score.proven and score.best][:_MOST_BARS]


def comparison(summary: Summary, ax: Axes | None = None) -> Axes:
    """The paper's chart: each method's mean objective in each group, as a share of the mean optimum."""
    ax = axes(ax)
    scores = shown_scores(summary)
    methods = list(dict.fromkeys(score.method for score in summary.scores))
    colours = {method: COLOURS[k % len(COLOURS)] for k, method in enumerate(methods)}
    y, ticks, names, reach = 0.0, [], [], 101.0
    for group in dict.fromkeys(score.group for score in scores):
        members = [score for score in scores if score.group == group]
        coverage = members[0].coverage
        ticks.append(y + (len(members) - 1) / 2)
        names.append(as_text(group, 28) + ("" if coverage is None else f"\ncoverage {coverage:.3g}"))
        for score in members:
            assert score.best and score.mean is not None and score.shortfall is not None
            scale = 100 / score.best
            half = scale * (score.mean_interval[1] - score.mean) if score.mean_interval else 0
            reach = max(reach, min(125, scale * score.mean + half + 1))
            ax.barh(
                y, scale * score.mean, 0.85, xerr=half, color=colours[score.method], error_kw={"linewidth": 1}
            )
            text = f"{score.success:4.0%}  {score.shortfall[0]:6.2%}"
            ax.text(
                1.01, y, text, va="center", fontsize=8, family="monospace", transform=ax.get_yaxis_transform()
            )
            y += 1
        y += 0.7
    if not scores:
        ax.text(0.5, 0.5, "no run has a proven optimum to compare with", ha="center", transform=ax.transAxes)
    ax.axvline(100, color="#444444", linewidth=0.8, linestyle="--")
    ax.set_yticks(ticks, names, fontsize=9)
    more = sum(bool(score.proven and score.best) for score in summary.scores) > len(scores)
    label = (
        "mean objective, % of the mean optimum, with its 95% interval" + f" (first {_MOST_BARS} bars)" * more
    )
    ax.set(ylim=(max(y, 1) - 0.9, -0.8), xlim=(0, reach), xlabel=label)
    ax.text(1.01, 1.0, "success,\nshortfall", va="bottom", fontsize=8, transform=ax.transAxes)
    keys = [Patch(color=colours[method]) for method in methods]
    ax.legend(
        keys,
        list(map(as_text, methods)),
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=5,
        frameon=False,
        fontsize=8,
    )
    ax.spines[["top", "right"]].set_visible(False)
    return ax
