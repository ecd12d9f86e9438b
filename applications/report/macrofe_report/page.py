"""Puts the page together."""

from __future__ import annotations

from pathlib import Path
from typing import Sequence

from .convergence import convergence_plots
from .galleries import basis_pictures, field_pictures
from .history import history_pictures
from .markup import Html, join, note, tag
from .model import model_table
from .names import PROBLEMS, counted, element_name, parameter_name, variant_name
from .numbers import (eigenvalue_table, extreme_tables, integral_table, probe_tables,
                      reaction_table)
from .results import CASE, Experiment, distinct, name_of
from .smoothing import smoothing_plot
from .sweeps import sweep_plots
from .tables import result_table

_MOST_OPEN_WARNINGS = 5
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _description(experiment: Experiment) -> str:
    problems = distinct(series.variant.get("Problem", experiment.problem)
                        for series in experiment.series)
    facts = [", ".join(PROBLEMS.get(problem, problem) for problem in problems)]
    cycles = max(len(series.runs) for series in experiment.series)
    if cycles > 1:
        adaptive = any(series.is_adaptive for series in experiment.series)
        facts.append(counted(cycles, "adaptive cycle" if adaptive else "cycle"))
    if varying := [path for path in experiment.varying if path != CASE]:
        facts.append("varying " + " and ".join(map(parameter_name, varying)))
    return " · ".join(facts)


def _warnings(experiment: Experiment) -> list[Html]:
    items = [tag("li", warning) for warning in experiment.warnings]
    runs = experiment.runs
    for warning in distinct(warning for run in runs for warning in run.warnings):
        first, *others = (run for run in runs if warning in run.warnings)
        where = [element_name(first.element), variant_name(first.variant), f"cycle {first.cycle}"]
        more = f", and {counted(len(others), 'other run')}" if others else ""
        items.append(tag("li", warning, " ", tag("small", ", ".join(filter(None, where)), more)))
    if len(items) > _MOST_OPEN_WARNINGS:
        rest = tag("details", tag("summary", f"{len(items) - 2} more"), tag("ul", *items[2:]))
        return [tag("div", tag("ul", *items[:2]), rest, class_="warnings")]
    return [tag("div", tag("ul", *items), class_="warnings")] if items else []


def _parameters(experiment: Experiment) -> list[Html]:
    try:
        text = (experiment.folder / "parameters.prm").read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        return [note(f"Cannot read parameters.prm: {error.strerror}.")]
    return [tag("details", tag("summary", "parameters.prm"), tag("pre", text))]


_PARTS = (("Warnings", _warnings), ("What was solved", model_table),
          ("Eigenvalues", eigenvalue_table), ("Integrals", integral_table),
          ("Reactions", reaction_table), ("Extremes", extreme_tables), ("Probes", probe_tables),
          ("History", history_pictures), ("Smoothing", smoothing_plot),
          ("Convergence", convergence_plots), ("Variants", sweep_plots),
          ("Basis functions", basis_pictures), ("Fields and mesh", field_pictures),
          ("Runs", result_table), ("Parameters", _parameters))


def _section(experiment: Experiment, anchor: str) -> Html:
    facts = [_description(experiment), ", ".join(map(element_name, experiment.elements)),
             counted(experiment.ranks, "rank")]
    parts = [tag("h2", name_of(experiment.folder)), tag("p", " · ".join(facts), class_="facts")]
    for heading, contents_of in _PARTS:
        contents = contents_of(experiment)
        parts += [tag("h3", heading), *contents] if contents else []
    return tag("section", *parts, id=anchor)


def _contents(experiments: Sequence[Experiment], anchors: Sequence[str]) -> Html:
    items = []
    for experiment, anchor in zip(experiments, anchors):
        warned = experiment.warnings or any(run.warnings for run in experiment.runs)
        items.append(tag("li", tag("a", name_of(experiment.folder), href=f"#{anchor}"),
                         tag("mark", "warnings") if warned else "",
                         tag("small", _description(experiment))))
    return tag("nav", tag("ol", *items))


def page_of(folder: Path, experiments: Sequence[Experiment]) -> str:
    several = experiments[0].folder != folder
    anchors = [f"experiment-{k + 1}" for k in range(len(experiments))]
    head = tag("head", tag("meta", charset="utf-8"),
               tag("meta", **{"http-equiv": "Content-Security-Policy", "content": _POLICY}),
               Html('<meta name="viewport" content="width=device-width, initial-scale=1">'),
               tag("title", f"{name_of(folder)} – macrofe report"),
               tag("style", Html(Path(__file__).with_name("page.css").read_text("utf-8"))))
    body = tag("body", tag("h1", "macrofe report", tag("span", name_of(folder) if several else "")),
               _contents(experiments, anchors) if several else "",
               tag("main", *map(_section, experiments, anchors)))
    return join([Html("<!DOCTYPE html>\n"), tag("html", head, body, lang="en"), "\n"]).source
