"""Parameter files with many items of one kind, and their plain counterparts on the same mesh."""

import math
import random
from pathlib import Path
from typing import Callable

Settings = list[str]
PLATE = ["Problem=plate", "Boundary conditions/Simply supported=all: 0"]
CIRCLE = "cos(2*pi*t); sin(2*pi*t)"


def patches(count: int, _: Path) -> Settings:
    draw = random.Random(1)
    corners = [(0.9 * draw.random(), 0.9 * draw.random()) for _ in range(count)]
    loads = "; ".join(f"{x:.5f}, {y:.5f}, {x + 0.1:.5f}, {y + 0.1:.5f}, 1" for x, y in corners)
    return [*PLATE, "Mesh/Subdivisions=32", f"Plate/Patch loads={loads}"]


def comparisons(count: int, _: Path) -> Settings:
    draw = random.Random(1)
    discs = "+".join(
        f"((x-{draw.uniform(0.05, 0.95):.3f})^2+(y-{draw.uniform(0.05, 0.95):.3f})^2<0.002)"
        for _ in range(count)
    )
    return [*PLATE, "Mesh/Subdivisions=16", f"Functions/Source={discs or 1}"]


def line_loads(count: int, _: Path) -> Settings:
    draw = random.Random(1)
    loads = "; ".join(
        ", ".join(f"{draw.random():.5f}" for _ in range(4)) + ", 1" for _ in range(count)
    )
    return [*PLATE, "Mesh/Subdivisions=32", "Mesh/Map=x + 0.4*x*(1-x)*(y-0.3); y",
            f"Plate/Line loads={loads}"]


def curves(count: int, _: Path) -> Settings:
    """Round holes in a disc, which always take the same share of it."""
    n = math.ceil(math.sqrt(count))
    holes = [
        f"{1.2 * (k % n + 0.5) / n - 0.6:.4f} + {0.3 / n:.4f}*cos(2*pi*t); "
        f"{1.2 * (k // n + 0.5) / n - 0.6:.4f} + {0.3 / n:.4f}*sin(2*pi*t)"
        for k in range(count)
    ]
    return ["Problem=immersed", "Functions/Source=1", "Mesh/Subdivisions=100",
            "Immersed/Boundary curves=" + " @ ".join([CIRCLE, *holes])]


def named_sides(count: int, folder: Path) -> Settings:
    """A strip of 5,000 squares, whose lower side is in that many named parts."""
    n, count = 5000, max(count, 1)
    elements = [f"1 2 {1 + i * count // n} 1 {i + 1} {i + 2}" for i in range(n)]
    for a in range(1, n + 1):
        elements += [f"2 2 1 1 {a} {a + 1} {a + n + 2}", f"2 2 1 1 {a} {a + n + 2} {a + n + 1}"]
    mesh = folder / f"sides-{count}.msh"
    mesh.write_text("\n".join([
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{count}",
        *(f'1 {k + 1} "Side {k}"' for k in range(count)),
        f"$EndPhysicalNames\n$Nodes\n{2 * n + 2}",
        *(f"{k + 1} {k % (n + 1)} {k // (n + 1)} 0" for k in range(2 * n + 2)),
        f"$EndNodes\n$Elements\n{len(elements)}",
        *(f"{k} {element}" for k, element in enumerate(elements, 1)),
        "$EndElements\n",
    ]))
    entries = "; ".join(f"side {k}: 1 + {k}e-9" for k in range(count))
    return [f"Mesh/File={mesh.resolve()}", "Functions/Source=1",
            f"Boundary conditions/Dirichlet={entries}"]


# Each kind with the smaller of two counts, of which the larger is ten times as much.
KINDS: list[tuple[Callable[[int, Path], Settings], int]] = [
    (patches, 10), (patches, 100), (comparisons, 3), (comparisons, 30), (line_loads, 10),
    (line_loads, 100), (curves, 9), (curves, 90), (named_sides, 500),
]
