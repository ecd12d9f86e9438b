"""Draws the picture of doc/equations.md from the output folders of its examples.

    python3 applications/report/equations.py output doc/equations.png

Each example's results lie in the subfolder of its name.
"""

import sys
from pathlib import Path

from macrofe_report.drawing import new_figure
from macrofe_report.field_files import Pieces, read_pieces
from macrofe_report.maps import draw_contours
from macrofe_report.results import read_experiment

# The example, its array, a title, and how far from the origin it is shown.
_PANELS = (("nafems-t4", "solution", "Heat: T", 1),
           ("nafems-le1", "syy", "Plane stress: syy", 4),
           ("kirsch", "sxx", "Plane strain: sxx", 3),
           ("large-deflection", "w", "Von Kármán: w", 2),
           ("cavity", "solution", "Flow: ψ", 1),
           ("scherk", "solution", "Minimal surface", 2),
           ("plume", "solution", "Advection: c", 2),
           ("roof", "sink", "Shell: sink", 30))


def main(folder: str, picture: str) -> None:
    figure = new_figure(12, 5.6)
    for k, (name, field, title, reach) in enumerate(_PANELS):
        whole = read_pieces(read_experiment(Path(folder) / name).runs[-1].files["solution"][0])
        near = (abs(whole.x).min(axis=1) <= reach) & (abs(whole.y).min(axis=1) <= reach)
        axes = figure.add_axes([0.035 + 0.248 * (k % 4), 0.56 - 0.5 * (k // 4), 0.16, 0.37],
                               title=title)
        draw_contours(axes, Pieces(whole.x[near], whole.y[near],
                                   {field: whole.fields[field][near]}), field, signed=False)
        if not near.all():
            axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main(*sys.argv[1:])
