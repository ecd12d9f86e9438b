"""Observed orders of convergence."""

from __future__ import annotations

import math

from .results import Run, Series


def slope(coarse: Run, fine: Run, key: str, against: str) -> float:
    """Between two runs in a log-log plot; NaN where there is none."""
    x0, x1, y0, y1 = (run.figure(name) for name in (against, key) for run in (coarse, fine))
    if not all(value > 0 for value in (x0, x1, y0, y1)) or x0 == x1:
        return math.nan
    return (math.log(y1) - math.log(y0)) / math.log(x1 / x0)


def rate(coarse: Run, fine: Run, key: str) -> float:
    """The order in h; for an adaptive mesh, in the mean size of a cell. So has the terminal."""
    if "estimate" in fine.figures or "accuracy" in fine.figures:
        return -2 * slope(coarse, fine, key, "cells")
    return slope(coarse, fine, key, "h")


def final_slope(series: Series, key: str, against: str) -> float:
    """Over the last step, or over the last half of an adaptive run, whose steps are uneven."""
    steps = max(1, len(series.runs) // 2) if series.is_adaptive else 1
    return slope(series.runs[-1 - steps], series.runs[-1], key, against)
