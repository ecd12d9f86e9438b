"""Draws the README's picture from the results of parameter_files/paper/isoparametric.prm.

    python3 applications/report/overview.py output/paper/isoparametric doc/overview.png
"""

import sys
from pathlib import Path

from macrofe_report.convergence import draw_convergence
from macrofe_report.drawing import new_figure
from macrofe_report.field_files import read_mesh, read_pieces
from macrofe_report.maps import draw_contours, draw_mesh
from macrofe_report.results import read_experiment


def main(folder: str, picture: str) -> None:
    experiment = read_experiment(Path(folder))
    runs = experiment.series[-1].runs
    figure = new_figure(11, 3.4)
    mesh, solution, errors = (figure.add_axes([left, 0.14, width, 0.76])
                              for left, width in ((0.04, 0.24), (0.345, 0.24), (0.715, 0.27)))
    draw_mesh(mesh, *read_mesh(runs[0].files["mesh"][0]))
    draw_contours(solution, read_pieces(runs[-1].files["solution"][0]), "solution", signed=False)
    draw_convergence(errors, experiment.series, "l2_error", loc="lower right")
    for axes, title in ((mesh, "Mesh and vertex triangles"),
                        (solution, "Poisson's problem, curved domain"), (errors, "L² error")):
        axes.set_title(title, loc="left", fontweight="bold", pad=9)
    figure.savefig(picture, dpi=140)


if __name__ == "__main__":
    main(*sys.argv[1:])
