"""Draws the picture of doc/materials.md from the output folder of its example.

    python3 applications/report/materials.py output doc/thermal-bridge.png
"""

import sys
from pathlib import Path

from macrofe_report.drawing import new_figure
from macrofe_report.field_files import read_mesh, read_pieces
from macrofe_report.maps import draw_contours, draw_mesh
from macrofe_report.results import read_experiment


def main(folder: str, picture: str) -> None:
    files = read_experiment(Path(folder)).runs[-1].files
    figure = new_figure(8, 4.6)
    draw_contours(figure.add_axes([0.06, 0.07, 0.36, 0.85], title="Temperature"),
                  read_pieces(files["solution"][0]), "solution", signed=False)
    cells, triangles = read_mesh(files["mesh"][0])
    draw_mesh(figure.add_axes([0.6, 0.07, 0.36, 0.85], title="Mesh"), cells, triangles[:0])
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main(*sys.argv[1:])
