"""The eigenvalues of each element's last cycle."""

from __future__ import annotations

from .markup import Html, tag
from .names import element_name, variant_name
from .results import Experiment


def eigenvalue_table(experiment: Experiment) -> list[Html]:
    columns = [(", ".join(filter(None, [title, element_name(series.element),
                                        variant_name(series.variant)])), values)
               for series in experiment.series
               for key, title in (("eigenvalues", "Eigenvalue"), ("frequencies", "Frequency"))
               for values in [series.runs[-1].lists.get(key)] if values]
    if not columns:
        return []
    head = tag("tr", tag("th", "Mode"), *(tag("th", title) for title, _ in columns))
    rows = [tag("tr", tag("td", str(k + 1)),
                *(tag("td", f"{values[k]:.8g}" if k < len(values) else "")
                  for _, values in columns))
            for k in range(max(len(values) for _, values in columns))]
    return [tag("div", tag("table", tag("thead", head), tag("tbody", *rows)), class_="scroll")]
