"""Draws the picture of doc/plates.md from the output folders of its two examples.

    python3 applications/report/plates.py floor-slab free-plate doc/plates.png
"""

import sys
from pathlib import Path

from macrofe_report.drawing import new_figure
from macrofe_report.field_files import read_pieces, read_table
from macrofe_report.maps import draw_contours, draw_mode, draw_supports, usual_range
from macrofe_report.results import read_experiment


def main(floor: str, free_plate: str, picture: str) -> None:
    figure = new_figure(10, 4.9)
    run = read_experiment(Path(floor)).runs[-1]
    pieces = read_pieces(run.files["solution"][0])
    for left, field, title in ((0.04, "max_u", "Greatest deflection, m"),
                               (0.52, "min_design_top_x", "Design moment, top, x, kN")):
        axes = figure.add_axes([left, 0.47, 0.37, 0.47], title=title)
        draw_contours(axes, pieces, field, False, usual_range(pieces, field))
        draw_supports(axes, read_table(run.files["supports"][0], 5))

    run = read_experiment(Path(free_plate)).runs[-1]
    pieces = read_pieces(run.files["solution"][0])
    for place, k in enumerate((4, 5, 6, 7, 11, 12)):
        axes = figure.add_axes([0.02 + 0.163 * place, 0.02, 0.145, 0.31],
                               title=f"{run.lists['frequencies'][k - 1]:.0f} Hz")
        draw_mode(axes, pieces, f"mode_{k}")
        axes.set_axis_off()
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:])
