"""The course of a run in time or over its load steps: curves, and a strip of pictures."""

from __future__ import annotations

from pathlib import Path
from typing import Callable, Sequence

import numpy as np

from .drawing import COLORS, address_of, literal, new_figure
from .field_files import (READ_ERRORS, Array, Pieces, read_collection, read_columns, read_pieces,
                          size_in_bytes)
from .maps import draw_contours
from .markup import Html, gallery, note, picture, tag
from .names import element_name, field_name, variant_name
from .results import Experiment, Run, distinct, spread

_MOST_RUNS = 3
_MOST_PICTURES = 6
_MOST_STRIPS = 4
_MOST_BYTES = 20_000_000

# A label, and the two coordinates of a line's points.
Line = tuple[str, Array, Array]


def _label(run: Run) -> str:
    return ", ".join(filter(None, [element_name(run.element), variant_name(run.variant)]))


def _plot(name: str, along: str, lines: Sequence[Line], remark: str = "") -> Html:
    axes = new_figure(3.9, 2.8).add_subplot()
    axes.set_title(literal(name), loc="left", fontweight="bold")
    for color, (label, x, y) in zip(COLORS[2:] + COLORS[:2], lines):
        axes.plot(x, y, color=color, marker="o" if len(x) <= 30 else "", label=literal(label, 30))
    along = "time" if along == "t" else along
    axes.set_xlabel(along)
    axes.grid(True)
    if len(lines) > 1:
        axes.legend(loc="upper center", bbox_to_anchor=(0.45, -0.2), ncol=2)
    return picture(address_of(axes.figure, "svg"), f"{name} against the {along}.{remark}")


def _result_plots(runs: Sequence[Run]) -> list[Html]:
    tables = [(_label(run), read_columns(run.files["history"][0]))
              for run in spread([run for run in runs if "history" in run.files], len(COLORS))]
    return [_plot(name, tables[0][1][0][0],
                  [(label, table[0][1], values) for label, table in tables
                   for own, values in table[1:] if own == name])
            for name in distinct(name for _, table in tables for name, values in table[1:]
                                 if np.any(np.abs(values) > 0))]


def _probe_plots(run: Run) -> list[Html]:
    (_, t), (_, x), (_, y), *fields = read_columns(run.files["probe-history"][0])
    n = int(np.count_nonzero(t == t[0]))
    chosen = spread(range(n), len(COLORS))
    remark = f" {len(chosen)} of {n} probes are drawn." if len(chosen) < n else ""
    return [_plot(f"{name} at the probes", "t",
                  [(f"({x[k]:.6g}, {y[k]:.6g})", t[k::n], values[k::n]) for k in chosen], remark)
            for name, values in fields]


def _strip(frames: Sequence[tuple[float, Pieces]], field: str) -> Html:
    """All pictures have the same colours, unless the field changes its size much."""
    ends = np.array([(np.nanmin(pieces.fields[field]), np.nanmax(pieces.fields[field]))
                     for _, pieces in frames])
    low, high = ends.min(), ends.max()
    shared = np.median(ends[:, 1] - ends[:, 0]) > 0.05 * (high - low)
    pictures = []
    for time, pieces in frames:
        axes = new_figure(2.6, 2.4).add_subplot()
        remarks = draw_contours(axes, pieces, field, min(-low, high) > 0.2 * (high - low),
                                (low, high) if shared else None)
        pictures.append(picture(address_of(axes.figure, "png"),
                                f"{field_name(field)} at t = {time:.6g}.{remarks}"))
    return tag("div", *pictures, class_="strip")


def _strips(run: Run) -> list[Html]:
    listed = read_collection(run.files["series"][0])
    small = [(time, path) for time, path in spread(listed, _MOST_PICTURES)
             if size_in_bytes(path) <= _MOST_BYTES]
    frames = [(time, read_pieces(path)) for time, path in small]
    fields = [name for name in (frames[-1][1].fields if frames else ())
              if not name.endswith("error") and all(name in p.fields for _, p in frames)]
    if fields[1:] and np.array_equal(frames[-1][1].fields[fields[0]],
                                     frames[-1][1].fields[fields[1]]):
        del fields[0]  # An equation's one unknown is written under its own name too.
    return [*(_strip(frames, field) for field in fields[:_MOST_STRIPS]),
            note(f"{len(frames)} of {len(listed)} times are drawn. Open "
                 f"{run.files['series'][0].name} in ParaView for all.")]


def _attempt(path: Path, draw: Callable[[], list[Html]]) -> list[Html]:
    try:
        return draw()
    except READ_ERRORS as error:
        reason = error.strerror if isinstance(error, OSError) else error
        return [note(f"{path.name} is not drawn: {reason}.")]


def history_pictures(experiment: Experiment) -> list[Html]:
    runs = [series.runs[-1] for series in experiment.series if "history" in series.runs[-1].files]
    if not runs:
        return []
    plots = _attempt(runs[0].files["history"][0], lambda: _result_plots(runs))
    parts = [gallery(plots)] if plots else []
    for run in spread(runs, _MOST_RUNS):
        own: list[Html] = []
        for path in run.files.get("probe-history", []):
            own += _attempt(path, lambda: [gallery(_probe_plots(run))])
        for path in run.files.get("series", []):
            own += _attempt(path, lambda: _strips(run))
        parts += [tag("h4", _label(run)), *own] if own and len(runs) > 1 else own
    return parts
