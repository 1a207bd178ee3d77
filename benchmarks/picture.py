"""Draws the README's picture."""

from common import ROOT

import gtopt
from gtopt import plot
from gtopt.plot.style import new_figure, save

if __name__ == "__main__":
    result = gtopt.solve(gtopt.generate("stream", 14, 16, 5, seed=2), threads=1)
    figure = new_figure(10, 3.4)
    plot.holdings(result, figure.add_subplot(1, 2, 1))
    plot.timeline(result, figure.add_subplot(1, 2, 2))
    save(figure, ROOT / "docs" / "example.png")
    print(result)
