"""Meshes with cells of 100:1, as Gmsh files."""

import itertools
import math
import random
from pathlib import Path
from typing import Sequence

RATIO = 100


def even(n: int, length: float = 1) -> list[float]:
    return [length * k / n for k in range(n + 1)]


def layered(n: int) -> list[float]:
    """Steps that grow by a fifth from 1 / RATIO of the others."""
    steps = (min(1.2**k / RATIO, 1) / n for k in range(n))
    return [0, *itertools.accumulate(steps)]


def write_grid(
    path: Path, xs: Sequence[float], ys: Sequence[float], degrees: float = 0, jitter: float = 0
) -> Path:
    """A turned grid. Jitter moves the inner vertices by a part of a cell, and mixes diagonals."""
    draw = random.Random(1)
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))

    def moved(lines: Sequence[float], k: int) -> float:
        is_inner = 0 < k < len(lines) - 1
        return lines[k] + is_inner * jitter * draw.uniform(-1, 1) * (lines[k] - lines[k - 1])

    points = [(moved(xs, i), moved(ys, j)) for j in range(len(ys)) for i in range(len(xs))]
    cells = []
    for j, i in itertools.product(range(len(ys) - 1), range(len(xs) - 1)):
        a = 1 + j * len(xs) + i
        b, c, d = a + 1, a + 1 + len(xs), a + len(xs)
        is_flipped = jitter > 0 and draw.random() < 0.5
        cells += [(a, b, c), (a, c, d)] if is_flipped else [(a, b, d), (b, c, d)]
    path.write_text("\n".join([
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes",
        str(len(points)),
        *(f"{k} {cos * x - sin * y} {sin * x + cos * y} 0" for k, (x, y) in enumerate(points, 1)),
        "$EndNodes\n$Elements",
        str(len(cells)),
        *(f"{k} 2 2 1 1 {a} {b} {c}" for k, (a, b, c) in enumerate(cells, 1)),
        "$EndElements\n",
    ]))
    return path


def stretched_meshes(folder: Path, n: int) -> dict[str, Path]:
    """Each has about as many vertices as n x n squares."""
    few = round(n / RATIO**0.5)
    grids: dict[str, tuple[list[float], list[float], float, float]] = {
        "a square, flat cells": (even(few), even(RATIO * few), 0, 0),
        "a square, tall cells": (even(RATIO * few), even(few), 0, 0),
        "a square, turned by 30 degrees": (even(few), even(RATIO * few), 30, 0),
        "a square, irregular": (even(few), even(RATIO * few), 30, 0.2),
        "a thin strip": (even(n), even(n, 1 / RATIO), 0, 0),
        "a thin strip, irregular": (even(n), even(n, 1 / RATIO), 30, 0.2),
        "a boundary layer": (even(n), layered(n), 0, 0),
    }
    return {
        name: write_grid(folder / f"stretched-{k}.msh", *grid)
        for k, (name, grid) in enumerate(grids.items())
    }
