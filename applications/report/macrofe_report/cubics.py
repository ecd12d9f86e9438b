"""Cuts cubic pieces into flat triangles that are too small to see."""

from __future__ import annotations

import numpy as np
from matplotlib.tri import Triangulation

from .field_files import Array, Pieces

# VTK's order: the corners, two nodes along each edge, the centre.
_NODES = np.array([(0, 0), (3, 0), (0, 3), (1, 0), (2, 0),
                   (2, 1), (1, 2), (0, 2), (0, 1), (1, 1)]) / 3

# The number of flat triangles across the picture.
_RESOLUTION = 130


def _monomials(points: Array) -> Array:
    s, t = points.T
    return np.stack([s ** i * t ** j for i in range(4) for j in range(4 - i)], axis=1)


def _lattice(n: int) -> tuple[Array, list[list[int]]]:
    """The weights of the ten nodes at the points that cut each edge in n, and the triangles."""
    points = [(i, j) for i in range(n + 1) for j in range(n + 1 - i)]
    number = {point: k for k, point in enumerate(points)}
    triangles = [[number[corner] for corner in corners] for i, j in points
                 for corners in (((i, j), (i + 1, j), (i, j + 1)),
                                 ((i + 1, j), (i + 1, j + 1), (i, j + 1)))
                 if all(corner in number for corner in corners)]
    return _monomials(np.array(points) / n) @ np.linalg.inv(_monomials(_NODES)), triangles


def subdivide(pieces: Pieces, field: str) -> tuple[Triangulation, Array]:
    """Pieces share no points, so jumps stay jumps. Those with undefined values are left out."""
    extents = np.maximum(*(np.ptp(c, axis=1) / (np.ptp(c) or 1) for c in (pieces.x, pieces.y)))
    # Multiples of three keep the nodes; a piece of a pixel or two needs its corners only.
    cuts = np.where(extents * _RESOLUTION < 0.5, 1, 3 * np.ceil(extents * _RESOLUTION / 3))
    defined = np.isfinite(pieces.fields[field]).all(axis=1)
    if not defined.any():
        raise ValueError(f"its field {field} is nowhere finite")

    nodes = np.stack([pieces.x, pieces.y, pieces.fields[field]])
    samples, triangles, n_points = [], [], 0
    for n in np.unique(cuts[defined]):
        weights, pattern = _lattice(int(n))
        group = nodes[:, defined & (cuts == n)]
        # Differences from a corner keep their digits on a site far from the origin.
        samples.append((group[..., :1] + (group - group[..., :1]) @ weights.T).reshape(3, -1))
        starts = n_points + len(weights) * np.arange(group.shape[1])
        triangles.append(np.add.outer(starts, pattern).reshape(-1, 3))
        n_points += samples[-1].shape[1]
    x, y, values = np.concatenate(samples, axis=1)
    return Triangulation(x, y, np.concatenate(triangles)), values
