"""Synthetic ship tracks, and their way from a file to a raster in macrofe and in GMT."""

import json
import math
import shutil
import time
from typing import Any

from running import Figures, Runner, Unavailable


class Survey:
    """Straight tracks over a rough unit square, less 15 % of 50 x 50 squares, which are held out.

    The noise drifts along each track.
    """

    def __init__(self, runner: Runner, n_points: int) -> None:
        if not shutil.which("gmt"):
            raise Unavailable("GMT is not installed (Debian: gmt)")
        import numpy as np

        self.runner = runner
        self.folder = runner.folder.resolve() / f"survey-{n_points}"
        self.folder.mkdir(exist_ok=True)
        random = np.random.default_rng(1)
        n_tracks = round(math.sqrt(n_points / 10))
        t = np.linspace(0, 1, round(n_points / 0.85 / n_tracks))
        # Sixty waves of lengths from 1 to 1/40, whose heights fall like the length to the 1.5.
        waves = [(2 * np.pi * k * np.exp(2j * np.pi * random.random()), k**-1.5, random.random())
                 for k in np.geomspace(1, 40, 60)]
        is_held_out = random.random((51, 51)) < 0.15
        checks = []
        with open(self.folder / "tracks.xyz", "w") as file:
            for track in range(n_tracks):
                start, end, phase = random.random(3)
                x, y = (t, start + (end - start) * t)[::1 if track % 2 else -1]
                z = sum(height * np.sin(k.real * x + k.imag * y + 2 * np.pi * shift)
                        for k, height, shift in waves)
                z += 0.01 * np.sin(9 * t + 7 * phase) + 0.01 * random.normal(size=len(t))
                rows = np.stack([x, y, z], axis=1)
                hidden = is_held_out[(50 * x).astype(int), (50 * y).astype(int)]
                file.write("%.6f\t%.6f\t%.4f\n" * int((~hidden).sum()) % tuple(rows[~hidden].flat))
                checks.append(rows[hidden])
        self.checks = np.concatenate(checks)[::1 + n_points // 200_000]
        np.savetxt(self.folder / "checks.xyz", self.checks)

    def _seconds(self, *command: object) -> float:
        start = time.perf_counter()
        self.runner.output_of(*command, folder=str(self.folder))
        return time.perf_counter() - start

    def _error(self, raster: str) -> float:
        """GMT samples both programs' rasters."""
        import numpy as np

        text = self.runner.output_of("gmt", "grdtrack", "checks.xyz", f"-G{raster}", "-Z", "-N",
                                     folder=str(self.folder))
        found: Any = np.array(text.split(), float)
        return float(np.sqrt(np.nanmean((found - self.checks[:, 2]) ** 2)))

    def gmt(self, cells: int, tension: float) -> Figures:
        grid = f"-R0/1/0/1 -I{1 / cells}"
        total = self._seconds("sh", "-c", f"gmt blockmean tracks.xyz {grid} -bo | "
                              f"gmt surface -bi3 {grid} -T{tension} -Gsurface.nc")
        return self.runner.keep("GMT", self.folder.name, {
            "cells": cells, "tension": tension, "total": total, "error": self._error("surface.nc")})

    def macrofe(self, cells: int, smoothing: object, subdivisions: int = 0) -> Figures:
        """The total is the program's own, from its parameters to its last file."""
        seconds = self._seconds(
            self.runner.programs / "macrofe", "--set=Problem=fit", "--set=Fit/Data file=tracks.xyz",
            f"--set=Fit/Smoothing={smoothing}", "--set=Output/Fields=false",
            f"--set=Output/Raster={1 / cells}",
            *([f"--set=Mesh/Subdivisions={subdivisions}"] if subdivisions else []))
        summary = json.loads((self.folder / "output" / "summary.json").read_text())
        run = summary["runs"][0]
        return self.runner.keep("macrofe", self.folder.name, {
            "total": summary["wall_seconds"], "start_up": seconds - summary["wall_seconds"],
            "smoothing": run["smoothing"], "memory_mb": run["peak_memory_mb"],
            "error": self._error("output/raster-clough-tocher.asc")})
