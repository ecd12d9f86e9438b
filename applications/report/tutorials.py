"""Draws the picture of doc/tutorials.md from what two tutorials have written.

    python3 applications/report/tutorials.py cahn-hilliard.vtu shell.csv doc/tutorials.png
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib import cm

from macrofe_report.drawing import new_figure
from macrofe_report.field_files import read_pieces
from macrofe_report.maps import draw_contours

ENLARGEMENT = 20


def main(concentration: str, displacement: str, picture: str) -> None:
    figure = new_figure(9, 3.4)
    plane = figure.add_axes([0.05, 0.08, 0.32, 0.84])
    draw_contours(plane, read_pieces(Path(concentration)), "solution", signed=False)

    half = np.loadtxt(displacement, delimiter=",", skiprows=1).reshape(21, 41, 6)
    roof = np.concatenate([half, half[-2::-1] * [-1, 1, 1, -1, 1, 1]])
    shape = roof[..., :3] + ENLARGEMENT * roof[..., 3:]
    lift = (roof[..., 5] - roof[..., 5].min()) / np.ptp(roof[..., 5])
    space = figure.add_axes([0.45, -0.25, 0.55, 1.5], projection="3d")
    space.plot_surface(*np.moveaxis(shape, 2, 0), facecolors=cm.viridis(lift), shade=False)
    space.set_box_aspect(np.ptp(shape, axis=(0, 1)))
    space.view_init(24, -38)
    space.set_axis_off()
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
