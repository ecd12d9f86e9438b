"""Readers for the VTU and mesh files of macrofe, not for such files in general."""

from __future__ import annotations

import base64
import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Any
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
    """The points and their fields, at the ten nodes of each piece."""
    xml, _, appended = path.read_bytes().partition(b'<AppendedData encoding="raw">\n_')
    root = ElementTree.fromstring(xml + b"</VTKFile>" if appended else xml)
    order = ">" if root.get("byte_order") == "BigEndian" else "<"

    def numbers(array: ElementTree.Element) -> NDArray[Any]:
        # Release 1.0 wrote Base64. The numbers follow their length in bytes, a 64-bit integer.
        data = appended or base64.b64decode(array.text or "")
        start = int(array.get("offset", 0))
        size = int(np.frombuffer(data, order + "u8", 1, start)[0])
        kind = np.dtype(array.get("type", "").lower()).newbyteorder("B" if order == ">" else "L")
        return np.frombuffer(data, kind, size // kind.itemsize, start + 8)

    arrays = [*root.iterfind(".//Points/DataArray"), *root.iterfind(".//PointData/DataArray")]
    try:
        [nodes] = map(numbers, root.iterfind(".//Cells/DataArray[@Name='connectivity']"))
        return {name: numbers(array).reshape(-1, 3 if name == "points" else 1)[nodes].ravel()
                for array in arrays for name in [array.attrib["Name"]]
                if name == "points" or array.get("NumberOfComponents", "1") == "1"}
    except (LookupError, TypeError, OverflowError) as error:
        raise ValueError("its arrays are damaged") from error


def read_pieces(path: Path) -> Pieces:
    parts = [_arrays(part) for part in _parts(path)]
    if not parts or any(part.keys() != {"points", *parts[0]} for part in parts):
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


def read_columns(path: Path) -> list[tuple[str, Array]]:
    """Each with the name in its header."""
    header, *lines = path.read_text(encoding="utf-8").splitlines() or [""]
    rows = np.array([[float(word) for word in line.split(",")] for line in lines])
    names = next(csv.reader([header]))
    if rows.shape[1:] != (len(names),):
        raise ValueError("it has no row that can be drawn")
    return list(zip(names, rows.T))


def read_collection(path: Path) -> list[tuple[float, Path]]:
    """The times and files of a .pvd file."""
    return [(float(entry.get("timestep", "")), file_in(path.parent, entry.get("file", "")))
            for entry in ElementTree.parse(path).iter("DataSet")]
