"""Fits of data as surveys have them: repeated, in tracks and patches, dirty, and weighted."""

import math
import random
import unittest

from harness import CUBIC, CUBIC_PROBLEM, ProgramTest, cubic, warns

GRID = [(0.1 + i / 15, 0.1 + j / 15) for i in range(13) for j in range(13)]


def terrain(x, y):
    return math.sin(5 * x) * math.cos(4 * y) + math.exp(-30 * ((x - 0.6) ** 2 + (y - 0.3) ** 2))


def scattered(n, noise=0.01, seed=1):
    draw = random.Random(seed)
    return [(x, y, terrain(x, y) + draw.gauss(0, noise))
            for x, y in [(draw.random(), draw.random()) for _ in range(n)]]


def tracks(n_tracks, n_points, drift, noise):
    draw, rows = random.Random(2), []
    for track in range(n_tracks):
        error, memory = draw.gauss(0, drift), math.exp(-5 / n_points)
        for k in range(n_points):
            x = k / (n_points - 1)
            y = (track + 0.5 + 0.1 * math.sin(6 * x + track)) / n_tracks
            error = memory * error + draw.gauss(0, drift * math.sqrt(1 - memory**2))
            rows.append((x, y, terrain(x, y) + error + draw.gauss(0, noise)))
    return rows


class SurveyTest(ProgramTest):
    def errors(self, rows, *settings, probes=GRID, truth=terrain, ranks=1):
        """The rms error of each variant. Rows are numbers, or the text of a file."""
        (self.write if isinstance(rows, str) else self.write_rows)("data.csv", rows)
        self.write_rows("probes.csv", probes)
        self.runs = self.solve("Problem=fit", "Fit/Data file=data.csv", *settings,
                               "Output/Probe file=probes.csv", ranks=ranks)
        n = sum(run["cycle"] == 0 for run in self.runs)
        return [math.dist([row["value"] for row in self.table(f"{folder}probes-clough-tocher.csv")],
                          [truth(*p) for p in probes]) / math.sqrt(len(probes))
                for folder in ([f"variant-{k}/" for k in range(n)] if n > 1 else [""])]

    def assert_near_best(self, rows, **keywords):
        fixed = "|".join(f"{10 ** (k / 2):.3g}" for k in range(-16, -1))
        auto, *others = self.errors(rows, f"Fit/Smoothing={{auto|{fixed}}}", **keywords)
        self.assertLess(auto, 1.3 * min(others))
        self.assertNotIn("warnings", self.runs[0])
        return auto


class Smoothing(SurveyTest):
    def test_repeated_rows_do_no_harm(self):
        rows = scattered(500)
        clean = self.assert_near_best(rows)
        repeated = rows + [(x + 1e-5 * (k % 3), y, z) for k, (x, y, z) in enumerate(rows[:300])]
        self.assertLess(self.assert_near_best(repeated), 1.15 * clean)

    @warns("far beyond")
    def test_tracks_with_drift_and_with_plain_noise(self):
        self.assert_near_best(tracks(16, 150, 0.03, 0.002))
        self.assert_near_best(tracks(16, 150, 0, 0.1))

    def test_the_mesh_resolves_a_dense_patch_and_the_parameters_repeat_it(self):
        def peak(x, y):
            return terrain(x, y) + 0.3 * math.exp(-((x - 0.4) ** 2 + (y - 0.7) ** 2) / 2.5e-5)

        draw = random.Random(3)
        points = [p[:2] for p in scattered(400)]
        points += [(draw.uniform(0.39, 0.41), draw.uniform(0.69, 0.71)) for _ in range(700)]
        rows = [(*p, peak(*p) + draw.gauss(0, 1e-3)) for p in points]
        patch = {"probes": [(0.39 + x / 50, 0.69 + y / 50) for x, y in GRID], "truth": peak}
        error = self.assert_near_best(rows, **patch)
        self.assertLess(error, 1e-3)
        self.assertAlmostEqual(self.errors(rows, ranks=3, **patch)[0], error, delta=1e-8)
        again, = self.solve(self.output / "parameters.prm")
        self.assertEqual(again["cells"], self.runs[0]["cells"])

    def test_neither_order_nor_ranks_matter_and_the_curve_is_given(self):
        rows = tracks(9, 90, 0.02, 0.005) + scattered(100)
        first, = self.errors(rows)
        run, = self.runs
        self.assertEqual(run["cross_validation_smoothings"],
                         sorted(run["cross_validation_smoothings"]))
        self.assertAlmostEqual(run["cross_validated_error"] / min(run["cross_validation_errors"]),
                               1.02, delta=0.08)
        random.Random(4).shuffle(rows)
        self.assertAlmostEqual(self.errors(rows, ranks=3)[0], first, delta=1e-9)
        self.assertAlmostEqual(self.runs[0]["smoothing"] / run["smoothing"], 1, delta=1e-9)

    def test_adaptive_cycles_do_not_chase_the_noise(self):
        rows = tracks(10, 200, 0.03, 0.01)
        first, = self.errors(rows, "Mesh/Subdivisions=8")
        last, = self.errors(rows, "Mesh/Subdivisions=8", "Mesh/Strategy=adaptive", "Mesh/Cycles=6")
        self.assertLess(last, 1.1 * first)

    @warns("far beyond")
    def test_a_wild_surface_gets_a_warning(self):
        rows = scattered(100)
        self.errors(rows + [(x + 1e-4, y, z + 1) for x, y, z in rows[:9]], "Fit/Smoothing=1e-14",
                    "Mesh/Subdivisions=12", ranks=3)
        self.assertIn("far beyond the data's range", self.done.stderr)

    def test_a_few_points_and_two_tracks_give_their_plane(self):
        def plane(x, y):
            return 3 + x - 2 * y

        for points in ([(0, 0), (1, 0), (0, 1), (1, 1)], [(0, 1), (1, 0), (0, 0)],
                       [(k / 50, y) for k in range(51) for y in (0, 1)]):
            error, = self.errors([(*p, plane(*p)) for p in points], truth=plane, ranks=3)
            self.assertLess(error, 1e-8)


class Weights(SurveyTest):
    def test_an_uncertainty_counts_like_repeated_rows(self):
        rows = scattered(200, 0.1)
        settings = ("Fit/Smoothing=1e-3", "Mesh/Subdivisions=6")
        weighted, = self.errors([(*row, 0.5 if k < 50 else 1) for k, row in enumerate(rows)],
                                "Fit/Uncertainty column=4", *settings, ranks=3)
        self.assert_close(self.errors(rows + 3 * rows[:50], *settings), [weighted], 1e-9)

        self.write_rows("data.csv", [(*row, k - 7) for k, row in enumerate(rows)][7:])
        done = self.start("Problem=fit", "Fit/Data file=data.csv", "Fit/Uncertainty column=4",
                          ranks=3)
        self.assertEqual(done.stderr.count("line 1: the uncertainty is 0"), 1)

    def test_poor_rows_that_say_so_do_no_harm(self):
        good, poor = scattered(400), scattered(400, 0.5, seed=5)
        mixed = [(*row, 0.01) for row in good] + [(*row, 0.5) for row in poor]
        self.assertLess(self.errors(mixed, "Fit/Uncertainty column=4")[0],
                        1.1 * self.errors(good)[0])

    def test_a_robust_fit_sheds_gross_errors(self):
        for ranks, rows in ((3, scattered(600)), (1, tracks(12, 100, 0.01, 0.01))):
            clean, robust = self.errors(rows, "Fit/Robust={false|true}")
            self.assertLess(robust, 1.1 * clean)
            dirty = [(x, y, z + (k % 50 == 7) * (1 + k % 3) * (-1) ** (k // 50))
                     for k, (x, y, z) in enumerate(rows)]
            self.assertLess(self.errors(dirty, "Fit/Robust=true", ranks=ranks)[0], 1.5 * clean)
            self.assertAlmostEqual(self.runs[0]["outliers"], len(rows) / 50, delta=len(rows) / 150)


class Dirt(SurveyTest):
    @warns("left out", "far beyond")
    def test_each_kind_is_left_out_by_its_line_and_can_be_kept(self):
        def local(x, y):
            return terrain((x - 431e3) / 1e3, (y - 521e4) / 1e3)

        rows = [(431e3 + 1e3 * x, 521e4 + 1e3 * y, z) for x, y, z in scattered(200)]
        place = {"probes": [(431e3 + 1e3 * x, 521e4 + 1e3 * y) for x, y in GRID], "truth": local}
        clean, = self.errors(rows, **place)
        self.assertEqual(self.done.stderr, "")
        sums = [sum(column) for column in zip(*rows)]
        means = [round(total / 200, 3) for total in sums]
        for dirty, words, off in (
            (rows[:99] + [(0, 0, 0)] + rows[99:], "far from all others, in line 100.",
             "Stray points=keep"),
            (rows[:150] + [(431500, 5210500, -9999)] + rows[150:], "-9999, in line 151.",
             "No data=none"),
            ([means] + rows, "means of the others, in line 1.", "Total rows=keep"),
            (rows + [sums, means], "in line 201, line 202.", None),
        ):
            self.assertAlmostEqual(self.errors(dirty, ranks=3, **place)[0], clean, delta=1e-9)
            self.assertEqual(self.done.stderr.count(words), 1, self.done.stderr)
            if off:
                self.errors(dirty, f"Fit/{off}", **place)
                self.assertEqual(self.runs[0]["points"], 201)
        self.errors(rows + [(431500, 5210500, 7)], "Fit/No data=auto, 7", **place)
        self.assertEqual(self.runs[0]["points"], 200)

    def test_true_data_that_look_odd_stay(self):
        rows = [(x, y, -9000 + 900 * z) for x, y, z in scattered(200)]
        rows += [(0.9, 0.02, -9999), (2.2, 0.5, -9000)]
        self.errors(rows)
        self.assertEqual(self.runs[0]["points"], 202)
        self.assertNotIn("warnings", self.summary)

    def test_row_names_and_segments_are_no_data(self):
        rows = [",".join(map(repr, row)) for row in scattered(100)]
        clean, = self.errors("\n".join(rows))
        for lines in (['"","x","y","z"'] + [f'"s{k}",{row}' for k, row in enumerate(rows)],
                      [",x,y,z"] + [f"{k},{row}" for k, row in enumerate(rows)],
                      ["> 1 2 3", *rows[:40], "> 4 5 6", *rows[40:]]):
            self.assertEqual(self.errors("\n".join(lines)), [clean])
            self.assertEqual(self.done.stderr, "")

    @warns("looks like longitudes")
    def test_longitudes_across_their_seam_are_one_region(self):
        rows = scattered(200)
        clean, = self.errors(rows)
        for ranks, west in ((3, -180), (1, 0)):
            def place(x, y):
                return (8 * x - 4) % 360 + west, 8 * y - 20

            error, = self.errors([(*place(x, y), z) for x, y, z in rows], ranks=ranks,
                                 probes=[place(*p) for p in GRID],
                                 truth=lambda x, y: terrain((x - west + 4) % 360 / 8, y / 8 + 2.5))
            self.assertAlmostEqual(error, clean, delta=1e-8)
            self.assertIn("longitudes", self.done.stderr)


class Rasters(ProgramTest):
    def test_cell_centres_hold_the_solution_and_no_data_outside(self):
        disc = ("Problem=immersed", "Immersed/Boundary curves=3 + cos(2*pi*t); sin(2*pi*t)")
        for ranks, settings, corner, shape, is_inside in (
            (1, ("Mesh/Rectangle=-1, 2, 0.2, 2.7",), (-1, 2), (4, 3), lambda x, y: y < 2.7),
            (3, disc, (2, -1), (7, 7), lambda x, y: math.hypot(x - 3, y) < 1),
        ):
            self.solve(*CUBIC_PROBLEM, *settings, "Output/Raster=0.3", "Output/Error grid=5",
                       ranks=ranks)
            lines = [line.split() for line in
                     (self.output / "raster-clough-tocher.asc").read_text().splitlines()]
            self.assertEqual([line[0] for line in lines[:6]],
                             "ncols nrows xllcorner yllcorner cellsize NODATA_value".split())
            self.assert_close([float(line[1]) for line in lines[:6]],
                              [*shape, *corner, 0.3, -9999], 1e-6)
            self.assertEqual([len(line) for line in lines[6:]], shape[1] * [shape[0]])
            for j, line in enumerate(reversed(lines[6:])):
                centres = [(corner[0] + 0.3 * i + 0.15, corner[1] + 0.3 * j + 0.15)
                           for i in range(shape[0])]
                self.assert_close([float(word) for word in line],
                                  [cubic(*p) if is_inside(*p) else -9999 for p in centres], 1e-5)
        done = self.start(f"Functions/Exact solution={CUBIC}", "Output/Raster=1e-6")
        self.assertIn("larger cell size", done.stderr)


if __name__ == "__main__":
    unittest.main()
