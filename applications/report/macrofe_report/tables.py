"""The numbers of every run, with the rates between cycles."""

from __future__ import annotations

import math
from typing import Sequence

from .markup import Html, note, tag
from .names import (ERRORS, QUANTITIES, UNLISTED, counted, element_name, parameter_name,
                    quantity_name)
from .orders import rate
from .results import Experiment, Series, distinct

_COUNTS = ("cycle", "cells", "unknowns", "matrix_size", "points", "points_outside", "outliers",
           "newton_steps", "iterations")
_MOST_OPEN_ROWS = 24

# More would not fit the page.
_MOST_KEYS = 11


def _formatted(value: float, form: str) -> str:
    if value == 0:
        return "0"
    return format(value, form) if math.isfinite(value) else "–"


def _form(key: str) -> str:
    forms = {"h": ".3g", "seconds": ".3f", "total_load": ".9g", "total_reaction": ".9g",
             "load": ".4g"}
    return ",.0f" if key in _COUNTS else forms.get(key, ".2e")


def _columns(experiment: Experiment) -> list[str]:
    runs = experiment.runs
    idle = {"cycle": len(runs) == len(experiment.series),
            "matrix_size": all(run.figure("matrix_size") == run.figure("unknowns") for run in runs),
            "points_outside": not any(run.figure("points_outside") > 0 for run in runs)}
    present = distinct(key for run in runs for key in run.figures if key not in UNLISTED)
    return [key for key in distinct([*QUANTITIES, *present])
            if key in present and not idle.get(key)]


def _rows(series: Series, paths: Sequence[str], keys: Sequence[str],
          rated: Sequence[str]) -> list[Html]:
    rows = []
    for k, run in enumerate(series.runs):
        cells = [tag("td", series.variant.get(path, "") if k == 0 else "", class_="text")
                 for path in paths]
        for key in keys:
            cells.append(tag("td", _formatted(run.figure(key), _form(key))))
            if key in rated:
                order = rate(series.runs[k - 1], run, key) if k > 0 else math.nan
                cells.append(tag("td", _formatted(order, ".2f"), class_="rate"))
        rows.append(tag("tr", *cells))
    return rows


def _table(experiment: Experiment, keys: Sequence[str], rated: Sequence[str]) -> Html:
    paths = experiment.varying
    head = [tag("th", parameter_name(path), class_="text", title=path) for path in paths]
    for key in keys:
        head.append(tag("th", quantity_name(key), title=key))
        head += [tag("th", "Rate", class_="rate")] if key in rated else []

    bodies = [tag("tbody",
                  tag("tr", tag("th", element_name(element), class_="text", colspan=str(len(head)),
                                scope="rowgroup")),
                  *(row for series in experiment.series if series.element == element
                    for row in _rows(series, paths, keys, rated)))
              for element in experiment.elements]
    return tag("div", tag("table", tag("thead", tag("tr", *head)), *bodies), class_="scroll")


def result_table(experiment: Experiment) -> list[Html]:
    keys = _columns(experiment)
    rated = [key for key in ERRORS if key in keys and "cycle" in keys]
    count = math.ceil(len(keys) / math.ceil(len(keys) / _MOST_KEYS)) if keys else 1
    parts = [_table(experiment, distinct([*keys[:1], *keys[k:k + count]]), rated)
             for k in range(0, len(keys), count)]
    if rated:
        parts.append(note("A rate is the order in h; under adaptive refinement, "
                          "in the mean size of a cell."))
    if len(experiment.runs) > _MOST_OPEN_ROWS:
        return [tag("details", tag("summary", counted(len(experiment.runs), "run")), *parts)]
    return parts
