"""The user's own numbers, from each element's last cycle."""

from __future__ import annotations

from .markup import Html, tag
from .names import element_name, variant_name
from .results import Experiment, distinct


def integral_table(experiment: Experiment) -> list[Html]:
    columns = [(", ".join(filter(None, [element_name(series.element),
                                        variant_name(series.variant)])), series.runs[-1].results)
               for series in experiment.series if series.runs[-1].results]
    if not columns:
        return []
    head = tag("tr", tag("th", "Name", class_="text"), *(tag("th", title) for title, _ in columns))
    rows = [tag("tr", tag("td", name, class_="text"),
                *(tag("td", f"{values[name]:.8g}" if name in values else "")
                  for _, values in columns))
            for name in distinct(name for _, values in columns for name in values)]
    return [tag("div", tag("table", tag("thead", head), tag("tbody", *rows)), class_="scroll")]
