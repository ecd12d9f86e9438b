"""Runs single cases: ours, deal.II's, and those of the outside peers that are installed."""

import importlib
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Callable, Optional, Sequence

Figures = dict[str, float]
HERE = Path(__file__).resolve().parent
SQUARE16 = HERE.parents[1] / "parameter_files" / "meshes" / "square16.msh"
EXAMPLES = SQUARE16.parents[1] / "examples"

# The centre deflections of the clamped square: Kirchhoff's, and von Karman's as extrapolated from
# our meshes of 96 and 192 squares a side.
CENTRES = {"plate": 0.001265319087, "von-karman": 1.17866943}


class Unavailable(Exception):
    """A peer that this machine lacks."""


class Runner:
    """Runs each case once in a process of its own, and keeps all figures."""

    def __init__(self, programs: Path, folder: Path, repeats: int) -> None:
        self.programs = programs
        self.folder = folder
        self.repeats = repeats
        self.records: list[dict[str, object]] = []
        self.environment = dict(
            os.environ,
            OMP_NUM_THREADS="1",
            OPENBLAS_NUM_THREADS="1",
            OMPI_MCA_rmaps_base_oversubscribe="1",
            PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe",
        )
        if os.geteuid() == 0:
            self.environment.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")

    def output_of(self, *command: object, folder: Optional[str] = None) -> str:
        done = subprocess.run(
            [str(word) for word in command],
            cwd=folder,
            env=self.environment,
            capture_output=True,
            text=True,
            check=False,
        )
        if "needs deal.II 9.6" in done.stderr:
            raise Unavailable("FE_SimplexP(3) needs deal.II 9.6")
        if done.returncode != 0:
            sys.exit(f"{command[0]} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
        return done.stdout

    def keep(self, method: str, size: object, figures: Figures, ranks: int = 1) -> Figures:
        self.records.append({"method": method, "size": size, "ranks": ranks, **figures})
        return figures

    def in_turns(self, measures: Sequence[Callable[[], Figures]]) -> list[Figures]:
        """The medians of cases that take turns, so that all meet the same moods of the machine."""
        rounds = [[measure() for measure in measures] for _ in range(self.repeats)]
        return [
            {key: statistics.median(run[key] for run in runs) for key in runs[0]}
            for runs in zip(*rounds)
        ]

    def case(
        self,
        method: str,
        size: int,
        *,
        mesh: Optional[Path] = None,
        ranks: int = 1,
        error: bool = False,
    ) -> Figures:
        launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        output = self.output_of(
            *launcher,
            self.programs / "benchmark-case",
            method,
            size,
            "error" if error else "no-error",
            *([mesh] if mesh else []),
        )
        line = next(line for line in output.splitlines() if line.startswith("{"))
        figures = json.loads(line)
        if method in CENTRES:
            figures["error"] = abs(figures["centre"] / CENTRES[method] - 1)
        return self.keep(method, f"{mesh.name} + {size}" if mesh else size, figures, ranks)

    def program(self, size: int) -> Figures:
        """The macrofe program on the same problem, with parsed expressions."""
        u = "sin(2*pi*(1-x)*(1-y))"
        settings = [
            f"Mesh/Subdivisions={size}",
            "Output/Fields=false",
            "Output/Error grid=2",
            f"Functions/Exact solution={u}",
            f"Functions/Source=4*pi^2*((1-x)^2 + (1-y)^2)*{u}",
            f"Boundary conditions/Dirichlet=all: {u}",
        ]
        with tempfile.TemporaryDirectory() as folder:
            self.output_of(
                self.programs / "macrofe",
                "--output",
                folder,
                *(f"--set={setting}" for setting in settings),
            )
            [run] = json.loads((Path(folder) / "summary.json").read_text())["runs"]
        return self.keep("program", size, {
            **run["seconds"], "error": run["l2_error"], "unknowns": run["unknowns"]})

    def parameter_file(self, name: str, count: int, settings: Sequence[str]) -> Figures:
        """One run of the program, from its parameters to its last file."""
        with tempfile.TemporaryDirectory() as folder:
            lines = [*settings, "Output/Fields=false"]
            (Path(folder) / "case.prm").write_text("".join(f"set {line}\n" for line in lines))
            self.output_of(self.programs / "macrofe", "case.prm", "--output=.", folder=folder)
            summary = json.loads((Path(folder) / "summary.json").read_text())
        return self.keep(name, count, {
            "total": summary["wall_seconds"], "unknowns": summary["runs"][-1]["unknowns"]})

    def example(self, name: str, *settings: str) -> Figures:
        """The last run of one of the examples."""
        with tempfile.TemporaryDirectory() as folder:
            self.output_of(self.programs / "macrofe", EXAMPLES / f"{name}.prm", "--output", folder,
                           *(f"--set={setting}" for setting in (*settings, "Output/Fields=false")))
            run = json.loads((Path(folder) / "summary.json").read_text())["runs"][-1]
        return self.keep(" ".join((name, *settings)), 0, {
            "unknowns": max(run.get("output_unknowns", [run["unknowns"]])),
            "error": run.get("max_error", 0), "total": run["seconds"]["total"]
        })

    def cahn_hilliard(self, case: str) -> Figures:
        """One run of the tutorial, with its start-up and its files."""
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            program = self.programs / "tutorial-cahn-hilliard"
            output = self.output_of(program, case, 1000, folder=folder)
            total = time.perf_counter() - start
        return self.keep(f"Cahn-Hilliard {case}", 64, {
            "total": total, "energy": float(output.split()[-3])
        })

    def freefem(self, problem: str, size: int) -> Figures:
        if not shutil.which("FreeFem++-nw"):
            raise Unavailable("FreeFEM is not installed (Debian: freefem++ libfreefem++)")
        self.environment.setdefault("FF_LOADPATH", "/usr/lib/freefem++")
        output = self.output_of("FreeFem++-nw", "-v", 0, HERE / f"{problem}.edp", size)
        line = next(line for line in output.splitlines() if line.startswith("result "))
        total, centre, unknowns = (float(word) for word in line.split()[1:])
        error = abs(centre / CENTRES[problem] - 1)
        return self.keep(f"FreeFEM {problem}", size,
                         {"total": total, "error": error, "unknowns": unknowns})

    def gmsh_square(self, unknowns: float) -> Path:
        """An unstructured mesh of the unit square, which is kept for later runs."""
        mesh = self.folder / f"gmsh-{unknowns:.0f}.msh"
        if not mesh.exists():
            if not shutil.which("gmsh"):
                raise Unavailable("Gmsh is not installed")
            script = self.folder / "square.geo"
            script.write_text('SetFactory("OpenCASCADE");\nRectangle(1) = {0, 0, 0, 1, 1};\n')
            self.output_of(
                "gmsh",
                "-2",
                "-bin",
                "-algo",
                "del2d",
                "-smooth",
                0,
                "-clmax",
                (3.96 / unknowns) ** 0.5,
                script,
                "-o",
                mesh,
            )
        return mesh

    def scipy(self) -> Figures:
        """The fit of a million points with 67 x 67 coefficients, and the two evaluations."""
        try:
            interpolate = importlib.import_module("scipy.interpolate")
        except ImportError as error:
            raise Unavailable("SciPy is not installed") from error
        import numpy as np

        def seconds(action: Callable[[], object], repeats: int) -> float:
            times = []
            for _ in range(repeats):
                start = time.perf_counter()
                action()
                times.append(time.perf_counter() - start)
            return statistics.median(times)

        points = np.random.default_rng(1).random((1_000_000, 2))
        nodes, grid = (
            np.stack(np.meshgrid(*[np.linspace(0, 1, n)] * 2), -1).reshape(-1, 2)
            for n in (129, 1000)
        )
        values, at_nodes = (np.sin(2 * np.pi * (1 - p).prod(axis=1)) for p in (points, nodes))
        knots = np.linspace(0, 1, 65)[1:-1]
        surface = interpolate.CloughTocher2DInterpolator(nodes, at_nodes)
        return self.keep(
            "SciPy",
            len(points),
            {
                "fit": seconds(
                    lambda: interpolate.LSQBivariateSpline(*points.T, values, knots, knots), 1
                ),
                "grid": seconds(lambda: surface(grid), 3),
                "random": seconds(lambda: surface(points), 3),
            },
        )
