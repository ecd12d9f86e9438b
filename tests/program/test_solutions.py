"""Whole problems: ranks, immersed domains, adaptivity, data, and what the files hold."""

import math
import random
import unittest

from harness import (
    CUBIC_PROBLEM,
    ELEMENTS,
    EXAMPLES,
    PAPER,
    SQUARE16,
    ProgramTest,
    cubic,
    order,
    read_vtu,
    warns,
)

RING = (
    "Problem=immersed",
    "Mesh/Rectangle=0,0,1,1",
    "Immersed/Boundary curves=0.5 + 0.45*cos(2*pi*t); 0.5 + 0.45*sin(2*pi*t)"
    " @ 0.5 + 0.15*cos(2*pi*t); 0.5 + 0.15*sin(2*pi*t)",
    "Functions/Exact solution=log((x - 0.5)^2 + (y - 0.5)^2)/2",
)


class Ranks(ProgramTest):
    def renumbered_square(self):
        lines = [line.split() for line in SQUARE16.read_text().splitlines()]
        names = dict(
            zip(map(str, range(1, 17)), map(str, random.Random(1).sample(range(1, 99), 16)))
        )
        nodes = sorted([names[n], *rest] for n, *rest in lines[5:21])
        cells = [
            words[:5] + [names[n] for n in words[6:] + words[5:6]] for words in lines[53:23:-1]
        ]
        lines = lines[:5] + nodes + lines[21:24] + cells + lines[54:]
        return self.write("renumbered.msh", "".join(" ".join(words) + "\n" for words in lines))

    def test_solutions_depend_neither_on_the_ranks_nor_on_the_numbering(self):
        generator = random.Random(2)
        points = [(generator.uniform(0.25, 0.75), generator.uniform(0.25, 0.75)) for _ in range(30)]
        self.write_rows("probes.csv", points + [(0.52, 0.3), (0.51, 0.46)])
        for name, tolerance in (
            ("poisson", 1e-9),
            ("isoparametric", 1e-9),
            ("immersed-curved", 1e-7),
        ):
            results = []
            for ranks, mesh in (
                (1, SQUARE16),
                (2, SQUARE16),
                (3, SQUARE16),
                (5, SQUARE16),
                (2, self.renumbered_square()),
            ):
                self.solve(
                    PAPER / f"{name}.prm",
                    f"Mesh/File={mesh}",
                    "Mesh/Cycles=1",
                    "Mesh/Refinements=2",
                    "Output/Probe file=probes.csv",
                    "Output/Condition number=false",
                    "Output/Error grid=11",
                    ranks=ranks,
                )
                results.append(
                    [
                        value
                        for element in ELEMENTS
                        for key in ("value", "dx", "dy")
                        for value in self.probed(element, key)
                    ]
                )
                self.assert_close(results[-1], results[0], tolerance)
            print(name, max(abs(a - b) for each in results for a, b in zip(each, results[0])))

    @warns("is ignored by")
    def test_every_problem_runs_with_a_rank_without_cells(self):
        for problem in ("poisson", "projection", "fit", "immersed", "plate"):
            source = "0" if problem == "plate" else "-2*x - 6*y"
            (run,) = self.solve(
                f"Problem={problem}",
                CUBIC_PROBLEM[0],
                f"Functions/Source={source}",
                "Mesh/Subdivisions=1,1",
                "Fit/Smoothing=0",
                "Output/Coefficients=true",
                "Output/Basis functions=0,0",
                ranks=3,
                fields=True,
            )
            self.assertEqual(run["fewest_cells_per_rank"], 0)
            self.assertLess(run["max_error"], 1e-10)


class Immersed(ProgramTest):
    def test_the_ring_and_the_star_have_order_above_three_and_a_half(self):
        radius = "(0.35 + 0.1*cos(10*pi*t))"
        star = (
            *RING[:2],
            "Functions/Exact solution=sin(4*x)*exp(2*y)",
            "Functions/Source=12*sin(4*x)*exp(2*y)",
            f"Immersed/Boundary curves=0.5 + {radius}*cos(2*pi*t); 0.5 + {radius}*sin(2*pi*t)",
        )
        for ranks in (1, 3):
            for problem in (RING, star):
                runs = self.solve(*problem, "Mesh/Subdivisions=16,16", "Mesh/Cycles=3", ranks=ranks)
                print(
                    ranks, [run["max_error"] for run in runs], order(runs[0], runs[2], "max_error")
                )
                self.assertLess(runs[2]["max_error"], 1e-5)
                self.assertGreater(order(runs[0], runs[2], "max_error"), 3.5)
                self.assertLess(runs[2]["most_cells_per_rank"], 1.1 * runs[2]["cells"] / ranks)
                self.assertNotIn("Warning", self.done.stderr)

    @warns("cannot be trusted")
    def test_the_untrimmed_ring_is_wrong_and_says_so(self):
        for run in self.solve(
            *RING, "Mesh/Subdivisions=12,12", "Mesh/Cycles=3", "Immersed/Trim=false"
        ):
            self.assertGreater(run["max_error"], 0.15)
            self.assertIn("cannot be trusted", run["warnings"][0])

    def test_a_boundary_file_needs_no_mesh_and_output_covers_the_domain_only(self):
        self.write("loops.csv", "x,y\n1,1\n4,1\n4,3\n1,3\n1,1\n\n2,1.5\n2,2.5\n3,2\n")
        self.write_rows("probes.csv", [(1.5, 2), (2.3, 2), (4.01, 2), (4, 2)])
        (run,) = self.solve(
            "Problem=immersed",
            "Immersed/Boundary file=loops.csv",
            CUBIC_PROBLEM[0],
            "Functions/Source=-2*x - 6*y + 0*sqrt(x*y)",
            "Mesh/Refinements=2",
            "Output/Probe file=probes.csv",
            fields=True,
        )
        self.assertLess(run["max_error"] + run["l2_error"], 1e-9)
        self.assertEqual([math.isnan(value) for value in self.probed()], [False, True, True, False])
        x = read_vtu(self.output / "solution-clough-tocher-0.vtu")["points"][::3]
        self.assert_close([min(x), max(x)], [1, 4], 1e-5)


class Adaptive(ProgramTest):
    def test_the_l_shape_converges_at_the_best_rate(self):
        for ranks in (1, 3):
            runs = self.solve(EXAMPLES / "l-shape.prm", "Output/Error grid=11", ranks=ranks)
            first, last = runs[-7], runs[-1]
            slope = math.log(first["h1_error"] / last["h1_error"]) / math.log(
                last["unknowns"] / first["unknowns"]
            )
            print(ranks, last["unknowns"], last["h1_error"], slope)
            self.assertLessEqual(last["unknowns"], 10000)
            self.assertLess(last["h1_error"], 1e-4)
            self.assertGreater(slope, 1.4)
            self.assertTrue(1 < last["estimate"] / last["h1_error"] < 30)

    @warns("Fit/Noise")
    def test_the_other_problems_beat_uniform_refinement(self):
        cliff = EXAMPLES / "sharp-fit.prm"
        for settings, key in (
            ((cliff, "Fit/Sample grid=151", "Mesh/Cycles=7"), "l2_error"),
            ((cliff, "Problem=projection", "Elements=S2"), "l2_error"),
            ((EXAMPLES / "l-shape.prm", "Elements=S1", "Mesh/Cycles=12"), "h1_error"),
            ((EXAMPLES / "l-shaped-plate.prm", "Mesh/Cycles=12"), "estimate"),
        ):
            last = self.solve(*settings, "Output/Error grid=11", ranks=3, fields=True)[-1]
            shares = read_vtu(self.output / last["files"]["solution"])["estimate"]
            pieces = 3 if last["element"] == "clough-tocher" else 1
            self.assertAlmostEqual(math.hypot(*shares) / last["estimate"], math.sqrt(pieces))
            everywhere = "Mesh/Refine fraction=1" if key == "estimate" else "Mesh/Strategy=uniform"
            uniform = self.solve(
                *settings,
                everywhere,
                f"Mesh/Maximum unknowns={last['unknowns']}",
                "Mesh/Cycles=9",
                "Output/Error grid=11",
            )[-1]
            self.assertLess(last[key], uniform[key], settings)


class Data(ProgramTest):
    def test_a_survey_is_fitted_alike_wherever_it_lies_and_on_any_ranks(self):
        generator = random.Random(3)
        points = [(generator.uniform(0, 1000), generator.uniform(0, 700)) for _ in range(900)]
        points = [p for p in points if math.dist(p, (400, 300)) > 150] + points[:40]
        heights = [
            300 + 20 * math.sin(x / 200) * math.cos(y / 150) + generator.gauss(0, 0.5)
            for x, y in points
        ]
        results = []
        for ranks, dx, dy in ((1, 0, 0), (3, 0, 0), (3, 5e5, 5e6)):
            self.write_rows("data.csv", [(x + dx, y + dy, z) for (x, y), z in zip(points, heights)])
            self.write_rows("probes.csv", [(x + dx, y + dy) for x, y in points + [(400, 300)]])
            (run,) = self.solve(
                "Problem=fit", "Fit/Data file=data.csv", "Output/Probe file=probes.csv", ranks=ranks
            )
            results.append(self.probed())
            self.assert_close(results[-1], results[0], 1e-7 * (max(heights) - min(heights)))
            self.assertAlmostEqual(run["rms_residual"], 0.45, delta=0.08)
            self.assertEqual((run["points"], run["points_outside"]), (len(points), 0))
        print("moved survey", max(abs(a - b) for a, b in zip(results[0], results[2])) / 40)

    def test_axes_of_very_different_ranges_get_the_hint_and_then_fit(self):
        points = [(i * 1e5, j * 0.1) for i in range(11) for j in range(11)]
        self.write_rows("data.csv", [(x, y, math.sin(x / 5e5 + 2 * y)) for x, y in points])
        self.assertIn("Rescale axes", self.start("Problem=fit", "Fit/Data file=data.csv").stderr)
        (run,) = self.solve(
            "Problem=fit",
            "Fit/Data file=data.csv",
            "Fit/Rescale axes=true",
            "Functions/Exact solution=sin(x/5e5 + 2*y)",
        )
        self.assertLess(run["max_error"], 5e-3)
        self.assertEqual(self.done.stderr, "")


class Files(ProgramTest):
    def test_the_vtu_holds_cubics_in_vtks_order_and_the_plates_moments(self):
        self.solve(
            "Problem=plate",
            CUBIC_PROBLEM[0],
            "Plate/Stiffness=2",
            "Mesh/Subdivisions=2,2",
            ranks=3,
            fields=True,
        )
        arrays = read_vtu(self.output / "solution-clough-tocher-0.pvtu")
        points = list(zip(arrays["points"][::3], arrays["points"][1::3]))
        self.assertEqual(arrays["types"], [69] * 24)
        self.assert_close(arrays["solution"], [cubic(*p) for p in points], 1e-11)
        self.assert_close(
            arrays["moment_xx"], [-2 * (6 * x + 0.3 * (6 * y - 4 * x)) for x, y in points], 1e-8
        )
        self.assert_close(arrays["moment_xy"], [-2 * 0.7 * (1 - 4 * y) for _, y in points], 1e-8)
        for node, (near, far) in enumerate(((0, 1), (1, 0), (1, 2), (2, 1), (2, 0), (0, 2)), 3):
            self.assert_close(
                points[node], [(2 * a + b) / 3 for a, b in zip(points[near], points[far])], 1e-15
            )

    def test_the_vtu_shares_points_only_where_all_fields_are_continuous(self):
        wave = "Functions/Exact solution=sin(3*x + y)"
        self.solve("Problem=projection", wave, "Elements=foley-opitz, clough-tocher",
                   "Mesh/Subdivisions=20,20", fields=True)
        for element, n_points in (("foley-opitz", 8000), ("clough-tocher", 441 + 2480 + 8000)):
            arrays = read_vtu(self.output / f"solution-{element}-0.vtu")
            self.assertEqual(len(set(arrays["connectivity"])), n_points)
            phases = [3 * x + y for x, y in zip(arrays["points"][::3], arrays["points"][1::3])]
            self.assert_close(arrays["solution"], list(map(math.sin, phases)), 1e-5)
            self.assert_close(arrays["gradient"][1::3], list(map(math.cos, phases)), 2e-3)
        size = (self.output / "solution-clough-tocher-0.vtu").stat().st_size
        self.assertLess(size, 0.7 * 1024 * 3 * 441)

    def test_the_peak_memory_leaves_out_that_of_the_caller(self):
        ballast = b"x" * (700 << 20)
        (run,) = self.solve("Functions/Source=1", "Mesh/Subdivisions=4,4")
        self.assertLess(run["peak_memory_mb"], len(ballast) >> 20)
        self.assertGreater(run["peak_memory_mb"], 10)

    def test_a_plane_has_no_moments_under_a_map(self):
        self.solve("Problem=plate", "Functions/Exact solution=1 + x - 2*y", "Mesh/Subdivisions=3,3",
                   "Mesh/Map=x + 0.2*y^2; y + 0.1*sin(2*x)", ranks=3, fields=True)
        arrays = read_vtu(self.output / "solution-clough-tocher-0.pvtu")
        self.assert_close(arrays["gradient"], [1, -2, 0] * 540, 1e-9)
        for name in ("error", "moment_xx", "moment_yy", "moment_xy"):
            self.assert_close(arrays[name], [0] * 540, 1e-8)

    def test_coefficients_probes_and_basis_functions(self):
        self.write_rows("probes.csv", [(0.1, 1 / 3), (2, 2)])
        (run,) = self.solve(
            f"Mesh/File={SQUARE16}",
            "Functions/Exact solution=1 + 2*x - y",
            "Output/Coefficients=true",
            "Output/Probe file=probes.csv",
            "Output/Basis functions=0.51, 0.6",
            ranks=3,
        )
        rows = self.table("coefficients-clough-tocher-0.csv")
        self.assertEqual(len(rows), 16)
        for r in "012":
            self.assert_close(
                [row["c" + r] for row in rows],
                [1 + 2 * row["x" + r] - row["y" + r] for row in rows],
                1e-11,
            )
        lines = (self.output / "probes-clough-tocher.csv").read_text().splitlines()
        self.assertEqual((lines[0], lines[2]), ("x,y,value,dx,dy", "2,2,nan,nan,nan"))
        self.assertEqual(float(lines[1].split(",")[1]), 1 / 3)

        basis = [read_vtu(self.output / name) for name in run["files"]["basis"]]
        sums = [sum(values) for values in zip(*(each["solution"] for each in basis))]
        peak = sums.index(max(sums))
        self.assert_close(
            [sums[peak], *(basis[0]["points"][3 * peak + d] for d in (0, 1))], [1, 0.5, 0.62], 1e-12
        )

    @warns("too coarse")
    def test_the_saved_parameters_run_the_same_variants_again(self):
        first = self.solve(
            PAPER / "poisson.prm",
            "Mesh/Cycles={1|2}",
            "Elements=S1,S3",
            "Mesh/Vertex triangle scale={0.5|2}",
            "Output/Error grid=11",
        )
        self.assertEqual(
            [(run["element"][0], run["cycle"]) for run in first[:6]],
            [("z", 0), ("c", 0), ("z", 0), ("c", 0), ("z", 0), ("z", 1)],
        )
        second = self.solve(self.output / "parameters.prm")
        self.assertEqual(
            [run["condition_number"] for run in second], [run["condition_number"] for run in first]
        )
        self.assertEqual(*([run.get("warnings") for run in runs] for runs in (first, second)))


if __name__ == "__main__":
    unittest.main()
