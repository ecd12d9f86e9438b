"""Irregular meshes as the text of Gmsh files."""

import math
import random


def gmsh_text(nodes, triangles, curves=None, points=None, regions=None):
    """curves has a list of edges for each name, and points a list of nodes. regions has a name for
    each triangle."""
    groups = [(1, 1, name, items) for name, items in (curves or {}).items()]
    groups += [(0, 15, name, [(k,) for k in items]) for name, items in (points or {}).items()]
    cells = [(kind, tag, item) for tag, (_, kind, _, items) in enumerate(groups, 1)
             for item in items]
    tags = {name: tag for tag, name in enumerate(sorted(set(regions or ())), 101)}
    cells += [(2, tags[regions[k]] if regions else 99, cell) for k, cell in enumerate(triangles)]
    sections = {
        "PhysicalNames": [f'{dim} {tag} "{name}"' for tag, (dim, _, name, _) in
                          enumerate(groups, 1)] + [f'2 {tag} "{n}"' for n, tag in tags.items()],
        "Nodes": [f"{k} {x!r} {y!r} 0" for k, (x, y) in enumerate(nodes, 1)],
        "Elements": [f"{k} {kind} 2 {tag} {tag} " + " ".join(str(v + 1) for v in item)
                     for k, (kind, tag, item) in enumerate(cells, 1)],
    }
    return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(
        "\n".join([f"${name}", str(len(lines)), *lines, f"$End{name}\n"])
        for name, lines in sections.items())


def centroids(nodes, triangles):
    return [[sum(nodes[v][axis] for v in cell) / 3 for axis in (0, 1)] for cell in triangles]


def turned(x, y):
    """By 0.5 radians, and far from the origin."""
    return 700 + math.cos(0.5) * x - math.sin(0.5) * y, -300 + math.sin(0.5) * x + math.cos(0.5) * y


def squares(count, n=4, place=lambda x, y: (x, y), names=None, has_wall=True):
    """A row of unit squares of n x n shaken parts. The lines between them are the curve wall.

    With names, each square is a region.
    """
    shake = random.Random(count).uniform
    width = count * n

    def at(i, j):
        return j * (width + 1) + i

    nodes = [place((i + (shake(-0.2, 0.2) if i % n else 0)) / n,
                   (j + (shake(-0.2, 0.2) if j % n else 0)) / n)
             for j in range(n + 1) for i in range(width + 1)]
    triangles = []
    for j in range(n):
        for i in range(width):
            a, b, c, d = at(i, j), at(i + 1, j), at(i + 1, j + 1), at(i, j + 1)
            triangles += [(a, b, c), (a, c, d)] if shake(0, 1) < 0.5 else [(a, b, d), (b, c, d)]
    upright = {"left": [0], "right": [width], "wall": range(n, width, n)}
    curves = {name: [(at(i, j), at(i, j + 1)) for i in columns for j in range(n)]
              for name, columns in upright.items() if columns and (has_wall or name != "wall")}
    for name, j in (("bottom", 0), ("top", n)):
        curves[name] = [(at(i, j), at(i + 1, j)) for i in range(width)]
    return gmsh_text(nodes, triangles, curves,
                     {"corners": [at(i, j) for i in (0, width) for j in (0, n)]},
                     names and [names[k // 2 % width // n] for k in range(len(triangles))])


def polygon(sides, rings, is_round=False, sectors=None, has_core=False, has_wall=False):
    """A regular polygon in the unit circle, or the disc, with so many edges to a side.

    With fewer sectors than sides, it is cut off along the curves first and last, which are the
    curve cut unless it has a core. That region lies within the radius 1/2, the wall ring.
    """
    numbers, nodes = {}, []

    def at(sector, ring, step):
        if step == ring:
            sector, step = (sector + 1) % sides, 0
        key = (sector if ring else 0, ring, step)
        if key not in numbers:
            a, b = (complex(math.cos(t), math.sin(t))
                    for t in (2 * math.pi * (sector + k) / sides for k in (0, 1)))
            z = (ring * a + step * (b - a)) / rings
            z *= ring / rings / abs(z) if is_round and ring else 1
            numbers[key] = len(nodes)
            nodes.append((z.real, z.imag))
        return numbers[key]

    used = range(sectors or sides)
    triangles = [corners for s in used for r in range(rings) for k in range(r + 1) for corners in
                 [(at(s, r, k), at(s, r + 1, k), at(s, r + 1, k + 1))]
                 + [(at(s, r, k), at(s, r + 1, k + 1), at(s, r, k + 1)) for _ in range(k < r)]]
    curves = {"rim": [(at(s, rings, k), at(s, rings, k + 1)) for s in used for k in range(rings)]}
    if sectors:
        curves["cut"] = [(at(s, r, 0), at(s, r + 1, 0)) for s in (0, sectors) for r in range(rings)]
    if not has_core:
        return gmsh_text(nodes, triangles, curves)
    if sectors:
        cut = curves.pop("cut")
        curves.update(first=cut[:rings], last=cut[rings:])
    half = rings // 2
    if has_wall:
        curves["ring"] = [(at(s, half, k), at(s, half, k + 1)) for s in used for k in range(half)]
    return gmsh_text(nodes, triangles, curves, regions=[
        "core" if math.hypot(x, y) < 0.5 else "shell" for x, y in centroids(nodes, triangles)])


def blocks(xs, ys, region_at):
    """A grid with these lines, whose sides are left, right, bottom and top."""
    def at(i, j):
        return j * len(xs) + i

    nodes = [(x, y) for y in ys for x in xs]
    triangles = [cell for j in range(len(ys) - 1) for i in range(len(xs) - 1)
                 for cell in ((at(i, j), at(i + 1, j), at(i + 1, j + 1)),
                              (at(i, j), at(i + 1, j + 1), at(i, j + 1)))]
    curves = {name: [(at(i, j), at(i, j + 1)) for j in range(len(ys) - 1)]
              for name, i in (("left", 0), ("right", len(xs) - 1))}
    curves.update({name: [(at(i, j), at(i + 1, j)) for i in range(len(xs) - 1)]
                   for name, j in (("bottom", 0), ("top", len(ys) - 1))})
    return gmsh_text(nodes, triangles, curves,
                     regions=[region_at(x, y) for x, y in centroids(nodes, triangles)])
