"""The numbers of the last meshes: eigenvalues, integrals, reactions, extremes and probes."""

from __future__ import annotations

import math
import re
from typing import Callable, Iterable, Sequence

from .field_files import READ_ERRORS, read_columns
from .markup import Html, note, table, tag
from .names import element_name, field_name, variant_name
from .results import CASE, ENVELOPE, Experiment, Number, Run, distinct

_MOST_COLUMNS = 7
_MOST_PROBES = 50


def with_bar(value: float, error: float = math.nan, size: float = 0) -> str:
    """The digits end where the bar's second one stands. Rounding beside the size is zero."""
    if not math.isfinite(value):
        return "–"
    value = 0 if abs(value) < 1e-10 * size else value
    if not error > 0:
        return f"{value:.6g}" if size else f"{value:.8g}"
    digits = 2 + math.floor(math.log10(abs(value) or error)) - math.floor(math.log10(error))
    return f"{float(f'{value:.{min(max(digits, 1), 10)}g}'):.10g} ± {float(f'{error:.2g}'):g}"


def _place(at: Sequence[float]) -> str:
    size = max((abs(x) for x in at), default=0)
    return "({})".format(", ".join(f"{0 if abs(x) < 1e-6 * size else x:.6g}" for x in at))


def _label(run: Run, experiment: Experiment) -> str:
    element = element_name(run.element) if len(experiment.elements) > 1 else ""
    others = {path: value for path, value in run.variant.items() if path != CASE}
    return ", ".join(filter(None, [element, variant_name(others), run.variant.get(CASE)]))


def _last_runs(experiment: Experiment) -> list[Run]:
    return [series.runs[-1] for series in experiment.series]


def _tables(head: Sequence[str], rows: Sequence[Sequence[str]], kept: int = 1) -> list[Html]:
    """As many as fit the page, each with the first columns."""
    return [
        table([*head[:kept], *head[k:k + _MOST_COLUMNS]], [[*row[:kept], *row[k:k + _MOST_COLUMNS]]
                                                           for row in rows])
        for k in range(kept, len(head), _MOST_COLUMNS) if rows
    ]


def eigenvalue_table(experiment: Experiment) -> list[Html]:
    columns: list[tuple[str, list[str]]] = []
    for run in _last_runs(experiment):
        values = run.lists.get("eigenvalues", [])
        errors = run.lists.get("eigenvalue_errors", [math.nan] * len(values))
        masses = run.lists.get("effective_masses", [])
        shares = [mass / (run.figure("total_mass") or math.nan) for mass in masses]
        own = {
            "Eigenvalue":
            list(map(with_bar, values, errors)),
            "Frequency": [
                with_bar(f, f * error / (2 * value) if value else math.nan)
                for f, value, error in zip(run.lists.get("frequencies", []), values, errors)
            ],
            "Effective mass": [with_bar(mass, size=max(masses)) for mass in masses],
            "Share so far": [f"{sum(shares[:k + 1]):.1%}" for k in range(len(shares))]
        }
        columns += [(", ".join(filter(None, [title, _label(run, experiment)])), texts)
                    for title, texts in own.items() if texts]
    return _tables(["Mode", *(title for title, _ in columns)],
                   [[str(k + 1), *(texts[k] if k < len(texts) else "" for _, texts in columns)]
                    for k in range(max((len(texts) for _, texts in columns), default=0))])


def _cell(number: Number | None, size: float = 0) -> str:
    if number is None:
        return ""
    return "unbounded" if number.is_unbounded else with_bar(number.value, number.error, size)


def _columns(experiment: Experiment) -> list[tuple[str, dict[str, Number]]]:
    """An envelope has two, under the names that the cases have."""
    columns = []
    for run in _last_runs(experiment):
        label = _label(run, experiment)
        if run.variant.get(CASE) != ENVELOPE:
            columns.append((label or "Value", run.results))
            continue
        columns += [
            (label.removesuffix(ENVELOPE) + title,
             {name[4:-1]: number
              for name, number in run.results.items() if name.startswith(end)})
            for title, end in (("Least", "min("), ("Greatest", "max("))
        ]
    return columns


def _names(experiment: Experiment, is_wanted: Callable[[str], object]) -> list[str]:
    return list(
        dict.fromkeys(name for run in _last_runs(experiment) if run.variant.get(CASE) != ENVELOPE
                      for name in run.results if is_wanted(name)))


def integral_table(experiment: Experiment) -> list[Html]:
    """With the totals across section cuts."""
    columns = _columns(experiment)
    return _tables(
        ["Name", *(title for title, _ in columns)],
        [[name, *(_cell(results.get(name)) for _, results in columns)]
         for name in _names(experiment, lambda own: not re.match(r"(max|min|reaction)\(", own))])


def reaction_table(experiment: Experiment) -> list[Html]:
    columns = _columns(experiment)
    names = _names(experiment, lambda own: own.startswith("reaction("))
    size = max((abs(results[name].value) for _, results in columns
                for name in names if name in results), default=0)
    rows = []
    for name in names:
        numbers = [results.get(name) for _, results in columns]
        first = next(number for number in numbers if number)
        rows.append([
            name[9:-1] + (f" at {_place(first.at)}" if first.at else ""),
            *(_cell(number, size) for number in numbers)
        ])
        rows += [[
            f"of which at {_place(point.at)}",
            *(_cell(number.points[k], size) if number and k < len(number.points) else ""
              for number in numbers)
        ] for k, point in enumerate(first.points)]
    loads = [
        run.figure("total_load") for run in _last_runs(experiment)
        if run.variant.get(CASE) != ENVELOPE
    ]
    if rows and all(map(math.isfinite, loads)) and len(columns) in (len(loads), len(loads) + 2):
        sums = [
            sum(results[name].value for name in names if name in results)
            for _, results in columns[:len(loads)]
        ]
        rows += [[
            title, *(with_bar(value, size=size)
                     for value in values), *[""] * (len(columns) - len(loads))
        ] for title, values in (("Sum of the reactions", sums), ("Sum of the loads", loads))]
    return [
        *_tables(["Support or side", *(title for title, _ in columns)], rows),
        note("What each support takes, or what flows out there.")
    ] if rows else []


def _extreme_rows(run: Run) -> Iterable[list[str]]:
    for name, greatest in run.results.items():
        least = run.results.get("min" + name[3:])
        if name.startswith("max(") and greatest.at and least and "(" not in name[4:]:
            size = max(abs(least.value), abs(greatest.value))
            yield [
                field_name(name[4:-1]), *(text for end in (least, greatest)
                                          for text in (_cell(end, size), _place(end.at) +
                                                       (f", {end.case}" if end.case else "")))
            ]


def _leading_runs(experiment: Experiment) -> list[Run]:
    """An envelope stands for its cases."""
    return [run for run in _last_runs(experiment) if run.variant.get(CASE, ENVELOPE) == ENVELOPE]


def extreme_tables(experiment: Experiment) -> list[Html]:
    parts, runs = [], _leading_runs(experiment)
    for run in runs:
        if rows := list(_extreme_rows(run)):
            parts += [tag("h4",
                          _label(run, experiment).capitalize())] if _label(run, experiment) else []
            parts.append(table(["Field", "Least", "at", "Greatest", "at"], rows))
    if any(number.is_unbounded for run in runs for number in run.results.values()):
        parts.append(
            note(
                "An unbounded value grows as the mesh is refined, at a corner, a point load or a "
                "point support. Take the value a little away from it, or the total across a line."))
    return parts


def _probe_table(run: Run) -> list[Html]:
    path = run.files["probes"][0]
    try:
        (_, x), (_, y), *rest = read_columns(path)
    except READ_ERRORS:
        return [note(f"{path.name} cannot be read.")]
    columns = dict(rest)
    names = [name for name in columns if not (name.endswith("_error") and name[:-6] in columns)]
    sizes = {
        name: max((abs(v) for v in columns[name] if math.isfinite(v)), default=0)
        for name in names
    }
    rows = [[
        _place((x[k], y[k])),
        *(with_bar(columns[name][k], columns[f"{name}_error"][k]
                   if f"{name}_error" in columns else math.nan, sizes[name]) for name in names)
    ] for k in range(min(len(x), _MOST_PROBES))]
    return [
        *_tables(["Probe", *map(field_name, names)], rows),
        *([note(f"{path.name} has all {len(x):,} probes.")] if len(x) > _MOST_PROBES else [])
    ]


def probe_tables(experiment: Experiment) -> list[Html]:
    runs = [
        run for run in _leading_runs(experiment)
        if "probes" in run.files and "eigenvalues" not in run.lists
    ]
    labels = distinct(_label(run, experiment) for run in runs)
    return [
        part for run in runs
        for part in ([tag("h4", _label(run, experiment))] if len(labels) > 1 else []) +
        _probe_table(run)
    ]
