"""How the page names what the summary holds."""

from __future__ import annotations

import re
from typing import Mapping

PROBLEMS = {
    "projection": "Best L² approximation",
    "fit": "Least-squares fit",
    "poisson": "Poisson's problem",
    "immersed": "Poisson's problem in an outline",
    "plate": "Kirchhoff plate",
    "vibration": "Vibration of a plate",
    "buckling": "Buckling of a plate",
    "membrane": "Eigenvalues of the Laplacian",
    "equation": "Equation",
    "evaluate": "Saved solution",
}

ELEMENTS = {
    "zienkiewicz": "Zienkiewicz",
    "foley-opitz": "Foley–Opitz",
    "clough-tocher": "Clough–Tocher",
}

# In the order of the tables' columns.
QUANTITIES = {
    "cycle": "Cycle",
    "cells": "Cells",
    "unknowns": "Unknowns",
    "matrix_size": "Matrix size",
    "h": "h",
    "max_error": "Max error",
    "l2_error": "L² error",
    "h1_error": "H¹ error",
    "estimate": "Error estimate",
    "boundary_error": "Boundary error",
    "equation_residual": "Equation residual",
    "boundary_points": "Boundary points",
    "max_xi": "Largest ξ",
    "projection_distance": "Distance to projection",
    "smoothing": "Smoothing λ",
    "cross_validated_error": "Cross-validated error",
    "rms_residual": "RMS residual",
    "max_residual": "Max residual",
    "points": "Points",
    "points_outside": "Points outside",
    "outliers": "Outliers",
    "total_load": "Total load",
    "total_reaction": "Total reaction",
    "total_mass": "Total mass",
    "condition_number": "Condition number",
    "load": "Load reached",
    "time": "Time reached",
    "time_steps": "Time steps",
    "newton_steps": "Newton steps",
    "iterations": "Iterations",
    "seconds": "Seconds",
}

# The tables show all other numbers of a run, those without a name here by their keys.
UNLISTED = ("fewest_cells_per_rank", "most_cells_per_rank", "peak_memory_mb", "accuracy")

# Those that have an order of convergence.
ERRORS = ("max_error", "l2_error", "h1_error", "estimate")

FIELDS = {
    "solution": "Solution",
    "moment_xx": "Moment Mxx",
    "moment_yy": "Moment Myy",
    "moment_xy": "Moment Mxy",
    "shear_x": "Shear force Qx",
    "shear_y": "Shear force Qy",
    "moment_1": "Principal moment M1",
    "moment_2": "Principal moment M2",
    "design_bottom_x": "Design moment, bottom, x",
    "design_bottom_y": "Design moment, bottom, y",
    "design_top_x": "Design moment, top, x",
    "design_top_y": "Design moment, top, y",
}


def element_name(element: str) -> str:
    return ELEMENTS.get(element, element)


def field_name(field: str) -> str:
    """With several unknowns, an array's name starts with that of its own."""
    if match := re.fullmatch(r"(?:(.+)_)?(error|mode_\d+)", field):
        return match[2].replace("_", " ").capitalize() + (f" of {match[1]}" if match[1] else "")
    if field.startswith(("min_", "max_")):
        return f"{field_name(field[4:])}, {'least' if field[1] == 'i' else 'greatest'}"
    return FIELDS.get(field, field)


def quantity_name(key: str) -> str:
    return QUANTITIES.get(key, key.replace("_", " ").capitalize())


def mode_number(field: str) -> int | None:
    match = re.fullmatch(r"(?:.+_)?mode_(\d+)", field)
    return int(match[1]) if match else None


def parameter_name(path: str) -> str:
    return path.rpartition("/")[2]


def variant_name(variant: Mapping[str, str]) -> str:
    return ", ".join(f"{parameter_name(path)} = {value or '(empty)'}"
                     for path, value in variant.items())


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"
