"""The benchmark's sections. Each prints tables in Markdown."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Callable, Iterable, Optional, Sequence

from many_items import KINDS, PLATE, Settings
from running import SQUARE16, Figures, Runner, Unavailable
from stretched import even, stretched_meshes, write_grid
from surveys import Survey

STAGES = ("mesh", "setup", "assemble", "solve", "total")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def cell(value: object) -> str:
        if isinstance(value, (int, float)):
            return f"{value:,.0f}" if abs(value) >= 100 or value == int(value) else f"{value:.3g}"
        return "not reached" if value is None else str(value)

    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    try:
        for row in rows:
            print("| " + " | ".join(map(cell, row)) + " |", flush=True)
    except Unavailable as reason:
        print(f"\nLeft out: {reason}.")


def time_at(runs: Sequence[Figures], error: float) -> Optional[float]:
    """Interpolates on logarithmic scales, between the last sizes that enclose the error."""
    for coarse, fine in reversed(list(zip(runs, runs[1:]))):
        if coarse["error"] > error >= fine["error"]:
            t = math.log(error / coarse["error"]) / math.log(fine["error"] / coarse["error"])
            return float(coarse["total"] ** (1 - t) * fine["total"] ** t)
    return None


def compare(
    runner: Runner,
    name: str,
    measure: Callable[[str, int], Figures],
    sizes: dict[str, list[int]],
    ours: str,
    errors: Sequence[float],
) -> None:
    """A split by stage, the times at equal error, and a work-precision plot."""
    series: dict[str, list[Figures]] = {}
    for method in sizes:
        try:
            measure(method, 4)
            series[method] = []
        except Unavailable as reason:
            print(f"\nLeft out: {reason}.")
    # Cases of about the same error follow each other.
    cases = sorted(
        ((method, size) for method in series for size in sizes[method]),
        key=lambda case: sizes[case[0]].index(case[1]),
    )
    for (method, _), run in zip(cases, runner.in_turns([partial(measure, *c) for c in cases])):
        series[method].append(run)
    keys = ("unknowns", "error", "iterations", *STAGES, "memory_mb")
    table(
        ("method", *keys),
        (
            [method, *(run.get(key, "") for key in keys)]
            for method, runs in series.items()
            for run in runs
        ),
    )

    def cells(method: str, error: float) -> list[Optional[float]]:
        own, other = time_at(series[ours], error), time_at(series[method], error)
        return [other, other / own if own and other else None]

    table(
        ["method", *(title for e in errors for title in (f"seconds to {e:g}", f"over {ours}"))],
        ([method, *(cell for e in errors for cell in cells(method, e))] for method in series),
    )

    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.add_subplot(xlabel="seconds", ylabel="error", title=name)
    for method, runs in series.items():
        axes.loglog([r["total"] for r in runs], [r["error"] for r in runs], "o-", label=method)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(runner.folder / f"{name}.png", dpi=110)


def poisson(runner: Runner) -> None:
    # Each pair of sizes encloses one of the two errors.
    cubic = [96, 128, 192, 224]
    macro = [136, 176, 264, 304]
    sizes = {
        "S3": macro,
        "program": macro,
        "S2": macro,
        "S1": [128, 256],
        "S3-plain": macro[:2],
        "Q3": cubic,
        "Q3-matrix-free": cubic,
        "P3": cubic,
        "P2": [128, 256],
    }
    compare(
        runner,
        "poisson",
        lambda method, size: (
            runner.program(size) if method == "program" else runner.case(method, size, error=True)
        ),
        sizes,
        "S3",
        (1e-9, 1e-10),
    )


def paths(runner: Runner) -> None:
    """Each way to a solution beside its yardstick, at 94,000 unknowns or at that error."""
    cases = [("S3", 176), ("isoparametric", 176), ("plate", 176), ("plate-map", 176),
             ("equation-diffusion", 176), ("output", 176), ("S3-loop", 176), ("Q3-loop", 128)]
    runs = dict(zip(dict(cases), runner.in_turns([partial(runner.case, *case) for case in cases])))
    output = runs.pop("output")
    keys = ("iterations", *STAGES, "memory_mb")
    table(
        ("method", *keys, "over S3"),
        ([name, *(run[key] for key in keys), run["total"] / runs["S3"]["total"]]
         for name, run in runs.items()),
    )
    table(
        ("what", "figure"),
        [
            ("Q3-loop over S3-loop", runs["Q3-loop"]["total"] / runs["S3-loop"]["total"]),
            ("error norms, seconds", output["norms"]),
            ("VTU, seconds", output["vtu"]),
            ("both over the solve", (output["norms"] + output["vtu"]) / output["total"]),
            ("VTU, kB an unknown", output["vtu_kb"] / output["unknowns"]),
        ],
    )


def programs(runner: Runner) -> None:
    """A user's own energy or loop with our element, and that loop with FE_Q(3)."""
    macro, cubic = [152, 176], [112, 128]
    for ours, peer in ((("equation-elasticity", "elasticity"), "Q3-elasticity"),
                       (("S3-matrix",), "Q3-loop")):
        compare(runner, ours[0], lambda method, size: runner.case(method, size, error=True),
                {**dict.fromkeys(ours, macro), peer: cubic}, ours[0], (1e-9,))


def elasticity(runner: Runner) -> None:
    ranks = (1, 4, 16)
    cases = [("elasticity", 40), ("elasticity", 160), ("elasticity", 576),
             ("cantilever", 10), ("cantilever", 64)]
    table(
        ("method", "unknowns", *(f"iterations on {n}" for n in ranks)),
        ([method, runs[0]["unknowns"], *(run["iterations"] for run in runs)]
         for method, size in cases
         for runs in [[runner.case(method, size, ranks=n) for n in ranks]]),
    )


def stretched(runner: Runner) -> None:
    table(
        ("cells of 100:1", "unknowns", "iterations", "on 3 ranks", "seconds to solve", "memory_mb"),
        (
            [name, one["unknowns"], one["iterations"], three["iterations"], one["solve"],
             one["memory_mb"]]
            for name, mesh in stretched_meshes(runner.folder, 176).items()
            for one, three in [[runner.case("S3", 0, mesh=mesh, ranks=n) for n in (1, 3)]]
        ),
    )


def bandwidth(runner: Runner) -> None:
    """The least traffic of an iteration on the finest level, over the time of a whole one."""
    cases = [("bandwidth", 800), ("S3", 576), ("S3-rough", 576)]
    stream, whole, rough = runner.in_turns([partial(runner.case, *case) for case in cases])
    # For each vertex: two passes over ten blocks, their columns and the inverse of the diagonal;
    # and 28 readings or writings of a vector's entry.
    traffic = whole["unknowns"] / 3 * (2 * (10 * (72 + 4) + 8 + 72) + 28 * 32)
    seconds = (whole["solve"] - rough["solve"]) / (whole["iterations"] - rough["iterations"])
    table(
        ("seconds an iteration", "GB/s", "GB/s of plain reading", "share"),
        [(seconds, traffic / seconds / 1e9, stream["bytes_a_second"] / 1e9,
          traffic / seconds / stream["bytes_a_second"])],
    )


def overheads(runner: Runner) -> None:
    [run] = runner.in_turns([partial(runner.case, "reinit", 128)])
    table(("FEValues::reinit, nanoseconds: S3", "P2", "ratio"),
          [(run["S3"], run["P2"], run["S3"] / run["P2"])])


def growth(runner: Runner) -> None:
    runs = runner.in_turns([partial(runner.case, "S3", size) for size in (182, 576, 1154)])
    table(
        ("unknowns", "iterations", "seconds", "microseconds each", "kB each"),
        (
            [
                run["unknowns"],
                run["iterations"],
                run["total"],
                1e6 * run["total"] / run["unknowns"],
                1024 * run["memory_mb"] / run["unknowns"],
            ]
            for run in runs
        ),
    )


def iterations(runner: Runner) -> None:
    def row(name: str, measure: Callable[[int], Figures]) -> list[object]:
        one, four = measure(1), measure(4)
        return [name, one["unknowns"], one["iterations"], four["iterations"]]

    def rows() -> Iterable[list[object]]:
        for k in (4, 6, 8, 9):
            yield row("square16", lambda n: runner.case("S3", k, mesh=SQUARE16, ranks=n))
        for unknowns in (1e4, 3e5, 4e6):
            mesh = runner.gmsh_square(unknowns)
            yield row("Gmsh", lambda n: runner.case("S3", 0, mesh=mesh, ranks=n))

    table(("mesh", "unknowns", "iterations on 1 rank", "on 4 ranks"), rows())


def scaling(runner: Runner) -> None:
    keys = (
        "unknowns",
        "memory_mb",
        "fewest_cells",
        "most_cells",
        "ghost_cells",
        "sent_mb",
        "iterations",
    )
    table(
        ("mesh", "ranks", *keys),
        (
            [name, ranks, *(run[key] for key in keys)]
            for name, size, mesh, counts in (
                ("rectangle", 816, None, (1, 2, 4, 8, 16)),
                ("square16", 8, SQUARE16, (1, 8)),
            )
            for ranks in counts
            for run in [runner.case("S3", size, mesh=mesh, ranks=ranks)]
        ),
    )


def weak(runner: Runner) -> None:
    """About 50,000 unknowns a rank. The front grows in length, and the others in both ways."""
    keys = ("unknowns", "memory_mb", "sent_mb", "iterations")
    problems = (("plate", 128, 0.5), ("immersed", 160, 0.5), ("smooth-fit", 128, 0.5),
                ("equation-elasticity", 90, 0.5), ("modes", 130, 0.5), ("front", 1, 1))
    table(
        ("problem", "ranks", *keys),
        (
            [method, ranks, *(run[key] for key in keys)]
            for method, side, power in problems
            for ranks in (1, 2, 4, 8, 16)
            for run in [runner.case(method, round(side * ranks**power), ranks=ranks)]
        ),
    )


def speedup(runner: Runner) -> None:
    def apart(method: str, size: int, count: int) -> Figures:
        """The slowest of unconnected processes that each solve a share: the machine's limit."""
        with ThreadPoolExecutor(count) as pool:
            shares = pool.map(partial(runner.case, method), [round(size / count**0.5)] * count)
            return max(shares, key=lambda run: run["total"])

    counts = [2**k for k in range((os.cpu_count() or 1).bit_length())]
    keys = ("unknowns", "iterations", *STAGES)
    for method, size in (("S3", 576), ("plate", 350)):
        cases: dict[str, Callable[[], Figures]] = {
            **{str(n): partial(runner.case, method, size, ranks=n) for n in counts},
            f"{counts[-1]} unconnected": partial(apart, method, size, counts[-1]),
        }
        runs = runner.in_turns(list(cases.values()))
        table(
            (f"{method}, ranks", *keys, "speed-up"),
            ([name, *(run[key] for key in keys), runs[0]["total"] / run["total"]]
             for name, run in zip(cases, runs)),
        )


def beside_freefem(runner: Runner, problem: str, ours: list[int], theirs: list[int],
                   errors: Sequence[float]) -> None:
    compare(
        runner,
        problem,
        lambda method, size: (
            runner.freefem(problem, size) if method == "FreeFEM" else runner.case(method, size)
        ),
        {problem: ours, "FreeFEM": theirs},
        problem,
        errors,
    )


def plate(runner: Runner) -> None:
    beside_freefem(runner, "plate", [32, 48, 64, 96, 128, 256], [48, 64, 96, 128], (4e-6, 4e-7))


def newton(runner: Runner) -> None:
    beside_freefem(runner, "von-karman", [24, 32], [24, 34], (3e-5,))


def supports(runner: Runner) -> None:
    """Plates of a million unknowns that are held weakly, beside a fitted one."""
    beside_a_plate(runner, [("plate", 576), ("plate-outline", 710),
                            ("plate-supported-outline", 710), ("plate-columns", 576)])


def modes(runner: Runner) -> None:
    for size in (182, 576):
        beside_a_plate(runner, [("plate", size), ("modes", size)])


def beside_a_plate(runner: Runner, cases: Sequence[tuple[str, int]]) -> None:
    runs = runner.in_turns([partial(runner.case, *case) for case in cases])
    keys = ("unknowns", "iterations", *STAGES, "memory_mb")
    table(
        ("method", *keys, "time over plate", "memory over plate"),
        ([method, *(run[key] for key in keys),
          *(run[key] / runs[0][key] for key in ("total", "memory_mb"))]
         for (method, _), run in zip(cases, runs)),
    )


def plate_iterations(runner: Runner) -> None:
    def rows() -> Iterable[list[object]]:
        irregular = write_grid(runner.folder / "irregular.msh", even(150), even(150), 20, 0.2)
        meshes: dict[str, Callable[[], tuple[int, Optional[Path]]]] = {
            "grid": lambda: (181, None), "square16": lambda: (6, SQUARE16),
            "irregular": lambda: (0, irregular), "Gmsh": lambda: (0, runner.gmsh_square(1e5))}
        for name, make in meshes.items():
            size, mesh = make()
            runs = [runner.case("plate", size, mesh=mesh, ranks=n) for n in ranks]
            yield [name, runs[0]["unknowns"], *(run["iterations"] for run in runs)]

    ranks = (1, 2, 4, 16)
    table(("mesh", "unknowns", *(f"iterations on {n}" for n in ranks)), rows())


def data(runner: Runner) -> None:
    fit, evaluation = runner.in_turns(
        [partial(runner.case, "fit", 38), partial(runner.case, "evaluate", 128)]
    )
    ours = {"fit": fit["total"], **evaluation}
    names = {
        "fit": "fit of a million points",
        "grid": "evaluation in grid order",
        "random": "evaluation in random order",
    }

    def rows() -> Iterable[list[object]]:
        theirs = runner.scipy()
        for key, name in names.items():
            yield [name, theirs[key], theirs[key] / ours[key]]

    table(("S3", "seconds"), ((name, ours[key]) for key, name in names.items()))
    table(("SciPy", "seconds", "over S3"), rows())


def surveys(runner: Runner) -> None:
    """Each program runs at its coarsest setting within 2 % of GMT's least held-out error."""

    def rows(n_points: int) -> Iterable[list[object]]:
        survey = Survey(runner, n_points)
        trials = [survey.gmt(cells, tension) for cells in (128, 256, 512) for tension in (0, 0.35)]
        goal = 1.02 * min(run["error"] for run in trials)
        peer = min((run for run in trials if run["error"] <= goal), key=lambda run: run["total"])
        cells = int(peer["cells"])
        size, chosen = next((n, run) for n in (24, 32, 40, 48, 56, 64, 0)
                            for run in [survey.macrofe(cells, "auto", n)]
                            if run["error"] <= goal or n == 0)
        cases: dict[str, Callable[[], Figures]] = {
            f"GMT, {cells} cells, tension {peer['tension']}":
                partial(survey.gmt, cells, peer["tension"]),
            f"given lambda, mesh {size}": partial(survey.macrofe, cells, chosen["smoothing"], size),
            f"auto, mesh {size}": partial(survey.macrofe, cells, "auto", size),
            "auto, default mesh": partial(survey.macrofe, cells, "auto"),
        }
        runs = runner.in_turns(list(cases.values()))
        for name, run in zip(cases, runs):
            yield [n_points, name, *(run.get(key, "") for key in keys),
                   runs[0]["total"] / run["total"]]

    keys = ("error", "total", "start_up", "memory_mb")
    table(("points", "method", *keys, "GMT over this"),
          (row for n_points in (100_000, 10_000_000) for row in rows(n_points)))


def immersed(runner: Runner) -> None:
    def row(method: str, size: int, mesh: Optional[Path] = None) -> list[object]:
        case = partial(runner.case, method, size, mesh=mesh)
        side = round(math.sqrt(case()["unknowns"] / 3)) - 1
        run, fitted = runner.in_turns([case, partial(runner.case, "S3", side)])
        return [
            method,
            *(run[key] for key in ("unknowns", "iterations", "total", "memory_mb")),
            *(run[key] / fitted[key] for key in ("total", "memory_mb")),
        ]

    table(
        ("method", "unknowns", "iterations", "seconds", "memory_mb", "time, over fitted", "memory"),
        [
            *(row("immersed", size) for size in (72, 230, 730, 1050)),
            *(row("least-squares", refinements, SQUARE16) for refinements in (4, 5, 6)),
        ],
    )


def steps(runner: Runner) -> None:
    methods = ("heat", "heat-plain")
    runs = runner.in_turns([partial(runner.case, method, 99) for method in methods])
    table(
        ("method", "unknowns", "error", "seconds a step", "over heat"),
        (
            (method, run["unknowns"], run["error"], run["step"], run["step"] / runs[0]["step"])
            for method, run in zip(methods, runs)
        ),
    )
    table(
        ("Cahn-Hilliard", "seconds to t = 1,000", "free energy"),
        ((case, *runner.cahn_hilliard(case).values()) for case in ("1a", "1b")),
    )
    uniform = [("Mesh/Strategy=uniform", f"Mesh/Subdivisions={n}") for n in (128, 160)]
    table(
        ("a front", "most unknowns", "largest error", "seconds"),
        (("uniform" if settings else "adaptive", *runner.example("front", *settings).values())
         for settings in ((), *uniform)),
    )


def items(runner: Runner) -> None:
    """What many loads, comparisons, curves or sides cost, beside a run without them."""
    def row(kind: Callable[[int, Path], Settings], count: int) -> list[object]:
        name = kind.__name__.replace("_", " ")
        plain, few, many = (run["total"] for run in runner.in_turns([
            partial(runner.parameter_file, name, n, kind(n, runner.folder))
            for n in (0, count, 10 * count)
        ]))
        return [name, count, plain, few, many, many / few]

    table(("kind", "n", "seconds with none", "with n", "with 10 n", "growth"),
          (row(*kind) for kind in KINDS))


def results(runner: Runner) -> None:
    """What an accuracy costs on a smooth problem, and what load cases cost."""
    def seconds(*cases: Settings) -> list[Figures]:
        return runner.in_turns([partial(runner.parameter_file, "results", k, settings)
                                for k, settings in enumerate(cases)])

    def accuracy_row(accuracy: float, subdivisions: int) -> list[object]:
        smooth = ["Functions/Source=2*pi^2*sin(pi*x)*sin(pi*y)", "Results/Integrals=J = u"]
        plain, asked = seconds([*smooth, f"Mesh/Subdivisions={subdivisions}"],
                               [*smooth, f"Results/Accuracy={accuracy}"])
        return [f"{accuracy:g}", plain["unknowns"], plain["total"], asked["unknowns"],
                asked["total"], asked["total"] / plain["total"]]

    def cases_row(kind: str, subdivisions: int, values: Callable[[int], str]) -> list[object]:
        slab = [*PLATE, f"Mesh/Subdivisions={subdivisions}", "Functions/Constants=g=1, q=1, a=0.3",
                "Functions/Source=g", "Plate/Point loads=a, 0.4, q"]
        cases = "; ".join(f"case {k}: {values(k)}" for k in range(20))
        one, twenty = seconds(slab, [*slab, f"Functions/Cases={cases}"])
        return [kind, one["unknowns"], one["total"], twenty["total"],
                twenty["total"] / one["total"]]

    # Those are the coarsest meshes, by powers of two, on which max(u) and J are that accurate.
    table(("accuracy", "unknowns, uniform", "seconds", "unknowns, asked", "seconds", "ratio"),
          (accuracy_row(*row) for row in ((1e-4, 16), (1e-6, 32), (1e-8, 128))))
    table(("twenty cases", "unknowns", "seconds for one", "for all", "ratio"),
          (cases_row(kind, n, values) for n in (64, 256) for kind, values in (
              ("combinations", lambda k: f"g = {1 + k % 3}, q = {k / 10}"),
              ("a moving force", lambda k: f"a = {(k + 1) / 21}"))))


SECTIONS = {
    section.__name__: section
    for section in (
        poisson, paths, programs, elasticity, stretched, bandwidth, overheads, plate, newton,
        supports, modes, plate_iterations, data, surveys, immersed, steps, items, results, growth,
        speedup, scaling, weak, iterations
    )
}
