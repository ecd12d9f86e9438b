"""Chooses the fields and meshes to draw, so that the page of a big run stays small and quick."""

from __future__ import annotations

import functools
import re
from pathlib import Path
from typing import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes

from .drawing import address_of, new_figure
from .field_files import READ_ERRORS, Pieces, read_mesh, read_pieces, read_table, size_in_bytes
from .maps import draw_contours, draw_mesh, draw_mode, draw_points, draw_supports, usual_range
from .markup import Html, gallery, note, picture, tag
from .names import FIELDS, counted, element_name, field_name, mode_number, variant_name
from .results import CASE, ENVELOPE, Experiment, Run, Series, distinct, spread

# 35,000 to 90,000 cubic pieces, each a few pixels wide in the picture.
_MOST_BYTES = 35_000_000
_MOST_VARIANTS = 3
_MOST_MODES = 24
_MOST_BASIS_VERTICES = 4
_MOST_VERTEX_TRIANGLES = 400


class Galleries:
    """The pictures of one variant. A file that cannot be drawn leaves a note instead."""

    def __init__(self, all_series: Sequence[Series]) -> None:
        self.all_series = all_series
        self.notes: list[str] = []
        self.read_pieces = functools.lru_cache(maxsize=3)(read_pieces)

    def _attempt(self, path: Path, draw: Callable[[], list[Html]]) -> list[Html]:
        try:
            return draw()
        except READ_ERRORS as error:
            reason = error.strerror if isinstance(error, OSError) else error
            self.notes.append(f"{path.name} is not drawn: {reason}.")
            return []

    def _is_small(self, path: Path) -> bool:
        try:
            return size_in_bytes(path) <= _MOST_BYTES
        except READ_ERRORS:
            return True  # The attempt to draw it reports the reason.

    def _finest(self, series: Series, kind: str) -> list[Run]:
        """The last run whose files of this kind can be drawn, if there is one."""
        written = [run for run in series.runs if run.files.get(kind)]
        small = [run for run in written if self._is_small(run.files[kind][0])][-1:]
        if written and small != written[-1:]:
            self.notes.append(f"{written[-1].files[kind][0].name} is too large to draw here; "
                              "open it in ParaView.")
        return small

    def _fields(self, run: Run) -> list[str]:
        try:
            fields = self.read_pieces(run.files["solution"][0]).fields
            # An equation's one unknown is written under its own name too.
            return [name for name, values in fields.items()
                    if name == "solution" or not np.array_equal(values, fields.get("solution", []))
                    or mode_number(name) or name == "error"]
        except READ_ERRORS:
            return ["solution"]  # The attempt to draw it reports the reason.

    def _contours(self, path: Path, field: str, title: str, run: Run) -> list[Html]:
        def draw() -> list[Html]:
            pieces = self.read_pieces(path)
            if field not in pieces.fields:
                return []
            axes = _new_map()
            if number := mode_number(field):
                remarks = _eigenvalue_of(run, number) + draw_mode(axes, pieces, field)
            else:
                remarks = draw_contours(axes, pieces, field, _is_signed(pieces, field, title),
                                        usual_range(pieces, field) if _has_peak(run,
                                                                                field) else None)
            for supports in run.files.get("supports", []):
                remarks += draw_supports(axes, read_table(supports, 5))
            if title.startswith("Error"):
                self.notes.append("The error is the solution minus the exact one, interpolated "
                                  "from ten points in each cubic piece.")
            return [_map_picture(axes, f"{title}, {element_name(run.element)}", run, remarks)]
        return self._attempt(path, draw)

    def _mesh(self, run: Run) -> list[Html]:
        def draw() -> list[Html]:
            cells, triangles = read_mesh(run.files["mesh"][0])
            few = len(triangles) <= _MOST_VERTEX_TRIANGLES
            axes = _new_map()
            remarks = draw_mesh(axes, cells, triangles if few else triangles[:0])
            title = "Mesh and vertex triangles" if few else "Mesh"
            if run.cycle > 0 and len(self.all_series) > 1 and "estimate" in run.figures:
                title += f", {element_name(run.element)}"
            return [_map_picture(axes, title, run, remarks if few else
                                 remarks + " Its vertex triangles are too small to see.")]
        return self._attempt(run.files["mesh"][0], draw)

    def _moving(self, modes: Sequence[str], runs: Sequence[Run]) -> list[str]:
        """Leaves out the unknowns that rest in a mode, of which only rounding would show."""
        def size(field: str) -> float:
            return max(float(np.abs(self.read_pieces(run.files["solution"][0]).fields[field]).max())
                       for run in runs if field in self._fields(run))
        return [field for field in modes if field.startswith("mode_") or size(field) > 1e-7]

    def solutions(self) -> list[Html]:
        """With several elements, their first solutions too: that is where they differ visibly."""
        finest = [run for series in self.all_series for run in self._finest(series, "solution")]
        first = [series.runs[0] for series in self.all_series
                 if len(finest) > 1 and series.runs[0] not in finest
                 and any(map(self._is_small, series.runs[0].files.get("solution", [])))]
        wanted = [(run, "solution") for run in first]
        fields = distinct(field for run in finest for field in self._fields(run))
        if finest and finest[0].variant.get(CASE) == ENVELOPE:
            fields = _drawn_of_envelope(fields)
        modes = self._moving([field for field in fields if mode_number(field)], finest)
        if modes:
            wanted, fields = [], modes[:_MOST_MODES]
            self.notes.append("Dark curves are nodal lines." if modes == fields else
                              f"The first {_MOST_MODES} modes are drawn, with their nodal lines.")
        wanted += [(run, field) for field in fields for run in finest]
        return [drawn for run, field in wanted for drawn in
                self._contours(run.files["solution"][0], field, field_name(field), run)]

    def points(self) -> list[Html]:
        def draw(run: Run) -> list[Html]:
            x, y, *columns = read_table(run.files["points"][0], 4).T
            return [_map_picture(axes, f"{title}, {element_name(run.element)}", run,
                                 draw_points(axes, x, y, values, signed=title != "Data"))
                    for title, values in zip(("Data", "Data less the surface"), columns)
                    for axes in [_new_map()]]
        return [drawn for series in self.all_series for run in self._finest(series, "points")
                for drawn in self._attempt(run.files["points"][0], functools.partial(draw, run))]

    def meshes(self) -> list[Html]:
        """Elements share the first mesh, and the last one unless it is adaptive."""
        runs = []
        for series in self.all_series:
            written = [run for run in series.runs if run.files.get("mesh")]
            if series is self.all_series[0]:
                runs += spread(written, 2)
            elif series.is_adaptive:
                runs += written[1:][-1:]
            if series.runs[-1].files.get("solution") and written[-1:] != series.runs[-1:]:
                self.notes.append("The last mesh has too many cells to draw.")
        if runs:
            self.notes.append("Meshes are drawn straight, before any Map.")
        return [drawn for run in runs for drawn in self._mesh(run)]

    def basis_functions(self) -> list[Html]:
        pictures = []
        for run in (run for series in self.all_series for run in self._finest(series, "basis")):
            paths = run.files["basis"]
            if len(paths) > 3 * _MOST_BASIS_VERTICES:
                self.notes.append("Basis functions are drawn for the first "
                                  f"{_MOST_BASIS_VERTICES} of {len(paths) // 3} points.")
            for k, path in enumerate(paths[:3 * _MOST_BASIS_VERTICES]):
                title = f"Function {k % 3 + 1} of point {k // 3 + 1}"
                pictures += self._contours(path, "solution", title, run)
        return pictures


def _is_signed(pieces: Pieces, field: str, title: str) -> bool:
    """Whether zero is worth a colour of its own."""
    values = pieces.fields[field]
    if title == FIELDS["solution"] or field == "solution" or title.startswith(("Error", "Moment")):
        return title != FIELDS["solution"]
    return bool(min(-values.min(), values.max()) > 0.05 * np.ptp(values))


def _has_peak(run: Run, field: str) -> bool:
    """The summaries of release 1.1 and before do not tell, and a moment may have one."""
    extremes = [name[4:-1] for name in run.results if name.startswith("max(")]
    name = extremes[0] if field == "solution" and extremes else re.sub("^(min|max)_", "", field)
    ends = [run.results.get(f"{end}({name})") for end in ("min", "max")]
    return any(end and end.is_unbounded for end in ends) if extremes else field.startswith("moment")


def _drawn_of_envelope(fields: Sequence[str]) -> list[str]:
    """Of a plate, what decides its design."""
    wanted = [name for name in fields if re.match("max_(u$|design_bottom)|min_design_top|m.._shear",
                                                  name)]
    ends = [name for name in fields if name.startswith(("min_", "max_"))]
    return wanted if "max_shear_x" in fields else ends


def _eigenvalue_of(run: Run, k: int) -> str:
    for key, name in (("frequencies", "Frequency"), ("eigenvalues", "Eigenvalue")):
        for value in run.lists.get(key, [])[k - 1:k]:
            return f" {name} {value:.6g}."
    return ""


def _new_map() -> Axes:
    return new_figure(3.6, 3.4).add_subplot()


def _map_picture(axes: Axes, title: str, run: Run, remarks: str) -> Html:
    return picture(address_of(axes.figure, "png"),
                   f"{title}. Cycle {run.cycle}, {counted(run.figure('cells'), 'cell')}.{remarks}")


def _for_variants(experiment: Experiment, kinds: Sequence[str],
                  draw: Callable[[Galleries], list[Html]]) -> list[Html]:
    written = [series for series in experiment.series
               if any(kind in run.files for run in series.runs for kind in kinds)]
    variants = distinct(series.variant for series in written)
    parts = []
    for variant in spread(variants, _MOST_VARIANTS):
        galleries = Galleries([series for series in written if series.variant == variant])
        pictures = draw(galleries)
        parts += [tag("h4", variant_name(variant))] if variant else []
        parts += [gallery(pictures)] if pictures else []
        parts += [note(" ".join(distinct(galleries.notes)))] if galleries.notes else []
    if len(variants) > _MOST_VARIANTS:
        parts.append(note(f"The pictures show {_MOST_VARIANTS} of {len(variants)} variants."))
    return parts


def field_pictures(experiment: Experiment) -> list[Html]:
    return _for_variants(experiment, ("solution", "mesh"),
                         lambda drawn: drawn.solutions() + drawn.points() + drawn.meshes())


def basis_pictures(experiment: Experiment) -> list[Html]:
    return _for_variants(experiment, ("basis",), Galleries.basis_functions)
