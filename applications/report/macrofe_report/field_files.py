"""Readers for the VTU and mesh files of macrofe, not for such files in general."""

from __future__ import annotations

import base64
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from .results import file_in

Array = NDArray[np.float64]

# What a missing or damaged file raises.
READ_ERRORS = (OSError, ValueError, ElementTree.ParseError)


@dataclass(frozen=True)
class Pieces:
    """Cubic Lagrange triangles. Each array has a row of ten nodes for each piece."""

    x: Array
    y: Array
    fields: dict[str, Array]


def _parts(path: Path) -> list[Path]:
    if path.suffix != ".pvtu":
        return [path]
    return [file_in(path.parent, piece.get("Source", ""))
            for piece in ElementTree.parse(path).iter("Piece")]


def size_in_bytes(path: Path) -> int:
    return sum(part.stat().st_size for part in _parts(path))


def _arrays(path: Path) -> dict[str, Array]:
    root = ElementTree.parse(path).getroot()
    number = ">f8" if root.get("byte_order") == "BigEndian" else "<f8"
    arrays = [*root.iterfind(".//Points/DataArray"), *root.iterfind(".//PointData/DataArray")]
    # The numbers follow their length in bytes, a 64-bit integer.
    return {array.attrib["Name"]: np.frombuffer(base64.b64decode(array.text or ""), number, -1, 8)
            for array in arrays if array.get("Name") != "gradient"}


def read_pieces(path: Path) -> Pieces:
    parts = [_arrays(part) for part in _parts(path)]
    if not parts or any(part.keys() != {"points", "solution", *parts[0]} for part in parts):
        raise ValueError("it lacks points or fields")
    whole = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    points = whole.pop("points").reshape(-1, 10, 3)
    if len(points) == 0 or not np.isfinite(points).all():
        raise ValueError("it has no cell that can be drawn")
    return Pieces(points[..., 0], points[..., 1],
                  {name: values.reshape(len(points), 10) for name, values in whole.items()})


def _rows(path: Path) -> Array:
    lines = path.read_text(encoding="ascii").splitlines()[1:]
    return np.array([[float(word) for word in line.split(",")] for line in lines])


def read_table(path: Path, n_columns: int) -> Array:
    rows = _rows(path)
    if rows.shape[1:] != (n_columns,) or not np.isfinite(rows).all():
        raise ValueError("it has no row that can be drawn")
    return rows


def read_mesh(path: Path) -> tuple[Array, Array]:
    """The cells and the vertex triangles, indexed by triangle, corner and axis."""
    rows = _rows(path)
    if rows.shape[1:] != (7,) or rows[:, 0].all() or not np.isfinite(rows).all():
        raise ValueError("it has no cell that can be drawn")
    triangles = rows[:, 1:].reshape(-1, 3, 2)
    return triangles[rows[:, 0] == 0], triangles[rows[:, 0] != 0]
