"""What was solved, from the parameters that differ from their defaults."""

from __future__ import annotations

from .markup import Html, note, tag
from .names import parameter_name
from .results import Experiment

# By the beginnings of their paths. A parameter goes to the first group that fits.
_GROUPS = (
    ("Loads",
     ("Functions/Source", "Functions/Point sources", "Functions/Cases", "Plate/Point loads",
      "Plate/Line loads", "Plate/Patch loads", "Plate/Membrane forces")),
    ("Supports and sides", ("Boundary conditions/", "Plate/Point supports", "Plate/Springs",
                            "Plate/Beams", "Plate/Foundation", "Equation/Boundary")),
    ("Domain", ("Mesh/File", "Mesh/Rectangle", "Mesh/Map", "Mesh/Chords", "Immersed/Boundary file",
                "Immersed/Boundary curves", "Evaluate/")),
    ("Asked for", ("Results/", "Eigenvalues/", "Plate/Section cuts")),
    ("Model", ("Equation/", "Functions/", "Plate/", "Time/", "Fit/")),
)
_ORDER = ("Domain", "Model", "Loads", "Supports and sides", "Asked for")
_HELD_BY_DEFAULT = {
    "poisson": "Dirichlet",
    "immersed": "Dirichlet",
    "membrane": "Dirichlet",
    "plate": "clamped",
    "vibration": "clamped",
    "buckling": "clamped"
}


def model_table(experiment: Experiment) -> list[Html]:
    groups: dict[str, list[tuple[str, str]]] = {title: [] for title in _ORDER}
    for path, value in experiment.inputs.items():
        for title in [title for title, starts in _GROUPS if path.startswith(starts)][:1]:
            shown = "varies" if path in experiment.varying else \
                value.rpartition("/")[2] if path.lower().endswith("file") else value
            groups[title].append((parameter_name(path), shown))
    conditions = [
        name for name, _ in groups["Supports and sides"]
        if name not in ("Foundation", "Corner angle")
    ]
    if experiment.inputs and not conditions and experiment.problem in _HELD_BY_DEFAULT:
        groups["Supports and sides"].append(
            ("All sides", f"{_HELD_BY_DEFAULT[experiment.problem]}, by default"))
    rows = [
        tag("tr", tag("th", title if k == 0 else "", class_="text"), tag("td", name, class_="text"),
            tag("td", value, class_="text")) for title, entries in groups.items()
        for k, (name, value) in enumerate(entries)
    ]
    return [
        tag("table", tag("tbody", *rows), class_="model"),
        note("All numbers are in the units of these inputs. Other parameters have their defaults.")
    ] if rows else []
