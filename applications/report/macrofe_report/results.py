"""What summary.json says about an output folder."""

from __future__ import annotations

import json
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterable, Sequence, TypeVar

T = TypeVar("T")

# A load case is kept as a variant of this name.
CASE = "Case"
ENVELOPE = "envelope"


class BadInput(Exception):
    """Its message is a whole sentence for the user."""


@dataclass(frozen=True)
class Number:
    """A result. Its error is NaN if it has no bar."""

    value: float
    error: float
    at: list[float]
    is_unbounded: bool
    case: str
    points: list[Number]


@dataclass(frozen=True)
class Run:
    """One solve. A figure is NaN where the summary has null."""

    element: str
    cycle: int
    variant: dict[str, str]
    figures: dict[str, float]
    files: dict[str, list[Path]]
    warnings: list[str]
    lists: dict[str, list[float]]
    results: dict[str, Number]

    def figure(self, key: str) -> float:
        return self.figures.get(key, math.nan)


@dataclass(frozen=True)
class Series:
    """The cycles of one element in one variant."""

    element: str
    variant: dict[str, str]
    runs: list[Run]

    @property
    def is_adaptive(self) -> bool:
        return any("estimate" in run.figures or "accuracy" in run.figures for run in self.runs)


@dataclass(frozen=True)
class Experiment:
    """One output folder."""

    folder: Path
    problem: str
    ranks: int
    warnings: list[str]
    series: list[Series]
    inputs: dict[str, str]

    @property
    def runs(self) -> list[Run]:
        return [run for series in self.series for run in series.runs]

    @property
    def elements(self) -> list[str]:
        return distinct(series.element for series in self.series)

    @property
    def variants(self) -> list[dict[str, str]]:
        return distinct(series.variant for series in self.series)

    @property
    def varying(self) -> list[str]:
        """The paths of the parameters that have variants."""
        return distinct(path for series in self.series for path in series.variant)


def distinct(items: Iterable[T]) -> list[T]:
    """In the order of first appearance; the items need not be hashable."""
    found: list[T] = []
    for item in items:
        if item not in found:
            found.append(item)
    return found


def spread(items: Sequence[T], most: int) -> list[T]:
    """At most so many items, evenly spaced from the first to the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(k * (len(items) - 1) / (most - 1))] for k in range(most)]


def name_of(folder: Path) -> str:
    return os.path.basename(os.path.abspath(folder)) or "/"


def file_in(folder: Path, name: str) -> Path:
    if os.path.isabs(name) or ".." in Path(name).parts:
        raise ValueError(f"it names {name}, which is outside its folder")
    return folder / name


def _number(entry: dict[str, Any]) -> Number:
    value, error = (math.nan if own is None else float(own)
                    for own in (entry["value"], entry.get("error")))
    return Number(value, error, [float(x) for x in entry.get("at", [])],
                  bool(entry.get("unbounded")), str(entry.get("case", "")),
                  [_number(point) for point in entry.get("points", [])])


def _run(folder: Path, entry: dict[str, Any]) -> Run:
    numbers = {**entry, "seconds": entry.get("seconds", {}).get("total")}
    case = [(CASE, entry["case"])] if "case" in entry else []
    return Run(
        element=str(entry["element"]),
        cycle=int(entry["cycle"]),
        # Runs are told apart by their element anyway.
        variant={path: str(value) for path, value in (*entry.get("variant", {}).items(), *case)
                 if path != "Elements"},
        figures={key: float(value) if value is not None and math.isfinite(value) else math.nan
                 for key, value in numbers.items()
                 if value is None or isinstance(value, (int, float))},
        files={kind: [file_in(folder, name)
                      for name in ([names] if isinstance(names, str) else names)]
               for kind, names in entry.get("files", {}).items()},
        warnings=[str(warning) for warning in entry.get("warnings", [])],
        lists={key: [math.nan if value is None else float(value) for value in values]
               for key, values in entry.items() if key != "warnings" and isinstance(values, list)},
        results={name: _number(result) for name, result in entry.get("results", {}).items()})


def _series(runs: Iterable[Run]) -> list[Series]:
    found: list[Series] = []
    for run in runs:
        if (not found or (found[-1].element, found[-1].variant) != (run.element, run.variant)
                or found[-1].runs[-1].cycle >= run.cycle):
            found.append(Series(run.element, run.variant, []))
        found[-1].runs.append(run)
    return found


def read_experiment(folder: Path) -> Experiment:
    path = folder / "summary.json"
    try:
        summary = json.loads(path.read_text(encoding="utf-8", errors="replace"))
        if summary["format"] != 1:
            raise BadInput(f"{path} has format {summary['format']}, but this program reads "
                           "format 1. Use the macrofe-report that came with that macrofe.")
        if not summary["runs"]:
            raise ValueError("it has no runs")
        return Experiment(folder, str(summary["problem"]), int(summary.get("ranks", 1)),
                          [str(warning) for warning in summary.get("warnings", [])],
                          _series(_run(folder, entry) for entry in summary["runs"]),
                          {path: str(value) for path, value in summary.get("inputs", {}).items()})
    except KeyError as error:
        reason = f"the key {error} is missing"
    except (TypeError, AttributeError, OverflowError):
        reason = "an entry has the wrong type"
    except ValueError as error:
        reason = str(error)
    raise BadInput(f"{path} is not a summary of macrofe: {reason}. Run macrofe again.")


def _natural_order(folder: Path) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", folder.name)]


def read_folders(folder: Path) -> list[Experiment]:
    """The folder itself if it holds results, otherwise those of its subfolders that do."""
    try:
        if (folder / "summary.json").exists():
            return [read_experiment(folder)]
        found = [read_experiment(child) for child in sorted(folder.iterdir(), key=_natural_order)
                 if os.path.exists(child / "summary.json")]
    except OSError as error:
        raise BadInput(f"Cannot read {error.filename}: {error.strerror}. "
                       "Give an output folder of macrofe.")
    if not found:
        raise BadInput(f"There is no summary.json in {folder} or in its subfolders. "
                       "Give an output folder of macrofe.")
    return found
