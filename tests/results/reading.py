"""Reading the data off a plot, and the words off a table."""

import re
import subprocess
from xml.etree import ElementTree

import numpy as np

from slpmodels import table


def named_lines(axis):
    return [line for line in axis.lines if not line.get_label().startswith("_")]


def legend_of(axis):
    legend = axis.get_legend() or next(iter(axis.figure.legends), None)
    return [text.get_text() for text in legend.get_texts()] if legend else []


def edges(band):
    """The lowest and the highest point of a band at each horizon."""
    points = np.concatenate([path.vertices for path in band.get_paths()])
    heights = {h: points[points[:, 0] == h, 1] for h in np.unique(points[:, 0])}
    return [(h, values.min(), values.max()) for h, values in heights.items()]


def verticals(axis):
    return [line.get_xdata()[0] for line in axis.lines if list(line.get_ydata()) == [0, 1]]


def ticks(axis):
    left, right = axis.get_xlim()
    return [tick for tick in axis.get_xticks() if left <= tick <= right]


def shown(res, label):
    """What the header gives after a label."""
    return re.search(rf"{re.escape(label)}:\s+(.+?)(\s\s|$)", str(res.summary()), re.M)[1]


def notes(*arguments, **options):
    return ElementTree.fromstring(table(*arguments, **options).as_html()).find(".//small").text


def assert_compiles(latex, folder):
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (folder / "t.tex").write_text(f"{preamble}\n{latex}\n\\end{{document}}", "utf-8")
    run = subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=folder, capture_output=True)
    assert run.returncode == 0, run.stdout[-500:]
