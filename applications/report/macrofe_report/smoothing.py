"""The curves from which fits have chosen their smoothing."""

from __future__ import annotations

from .curves import (Curve, chosen_families, draw_curves, has_positive, make_logarithmic, new_plot,
                     plot_picture)
from .drawing import INK
from .markup import Html, gallery
from .names import variant_name
from .results import Experiment, distinct


def smoothing_plot(experiment: Experiment) -> list[Html]:
    runs = [run for series in experiment.series for run in series.runs[-1:]
            if run.lists.get("cross_validation_smoothings")]
    families, notes = chosen_families(distinct(variant_name(run.variant) for run in runs),
                                      len(experiment.elements))
    runs = [run for run in runs if variant_name(run.variant) in families]
    curves = [Curve(run.element, variant_name(run.variant),
                    run.lists["cross_validation_smoothings"],
                    run.lists.get("cross_validation_errors", [])) for run in runs]
    if not has_positive(curves):
        return []
    axes = new_plot("cross_validated_error")
    draw_curves(axes, curves)
    make_logarithmic(axes, "x", [x for curve in curves for x in curve.x])
    axes.plot([run.figure("smoothing") for run in runs],
              [run.figure("cross_validated_error") for run in runs], "*", color=INK, markersize=10)
    axes.set_xlabel("λ")
    caption = "Cross-validated error against λ. A star marks the choice."
    return [gallery([plot_picture(axes, curves, caption)]), *notes]
