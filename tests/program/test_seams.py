"""Mirror and periodic sides, and solutions that are saved and evaluated again."""

import math
import unittest

from harness import CUBIC, CUBIC_PROBLEM, EXAMPLES, ProgramTest, order, read_vtu, warns

RING = (f"Mesh/Rectangle=0.5, 0, 1, {2 * math.pi}", "Mesh/Subdivisions=8, 48",
        "Mesh/Map=x*cos(y); x*sin(y)", "Boundary conditions/Dirichlet=left: 0; right: y")
PROBES = "Output/Probe file=probes.csv"


class Seams(ProgramTest):
    @warns("meets or overlaps")
    def test_a_ring_is_closed_by_periodic_and_warned_of_without(self):
        self.write_rows("probes.csv", [(0.75, 0.01)])
        for ranks in (1, 3):
            self.solve(*RING, PROBES, "Boundary conditions/Periodic=bottom, top", ranks=ranks)
            self.assertAlmostEqual(self.probed()[0], 0.00740846071809, delta=1e-6)
            self.assertEqual(self.done.stderr, "")
            self.solve(*RING, ranks=ranks)
            self.assertIn("Periodic", self.done.stderr)

    def test_a_torus_has_order_four(self):
        u = "sin(2*pi*x + 1)*cos(2*pi*y + 2)"
        runs = self.solve(f"Functions/Exact solution={u}", f"Functions/Source=8*pi^2*{u}",
                          "Boundary conditions/Periodic=left, right; bottom, top", "Mesh/Cycles=2",
                          "Mesh/Subdivisions=16", "Elements=S2, S3", "Output/Error grid=11")
        for coarse, fine in (runs[:2], runs[2:]):
            self.assertGreater(order(coarse, fine, "l2_error"), 3.8)

    @warns("changes too sharply")
    def test_adaptive_refinement_keeps_periodic_sides_alike(self):
        for ranks, settings in ((1, RING), (3, ("Boundary conditions/Dirichlet=left, right: 0",))):
            runs = self.solve(*settings, "Boundary conditions/Periodic=bottom, top",
                              "Functions/Source=1e3*exp(-300*((x - 0.7)^2 + (y - 0.05)^2))",
                              "Mesh/Strategy=adaptive", "Mesh/Cycles=8", ranks=ranks)
            self.assertLess(runs[-1]["estimate"], runs[0]["estimate"] / 15)

    def test_a_quarter_of_a_plate_is_the_whole(self):
        self.write_rows("probes.csv", [(0, 0)])
        quarter = ("Problem=plate", "Functions/Source=1", PROBES, "Mesh/Subdivisions=32")
        self.solve(*quarter, "Mesh/Rectangle=0, 0, 0.5, 0.5", "Boundary conditions/Clamped=all: 0",
                   "Boundary conditions/Symmetry=left, bottom", ranks=3)
        self.assertAlmostEqual(self.probed()[0] / 0.001265319087, 1, delta=1e-5)

        self.write("outline.csv", "x,y,side\n0,0,cut\n0.5,0,rim\n0.5,0.5,rim\n0,0.5,cut\n")
        self.solve(*quarter, "Immersed/Boundary file=outline.csv",
                   "Boundary conditions/Symmetry=cut",
                   "Boundary conditions/Simply supported=rim: 0")
        self.assertAlmostEqual(self.probed()[0] / 0.004062352660675, 1, delta=1e-5)

    def test_what_cannot_be_periodic_is_refused(self):
        for settings, words in (
            (("Boundary conditions/Periodic=left",), "not a pair"),
            (("Boundary conditions/Periodic=left, top", "Mesh/Rectangle=0, 0, 2, 1"),
             "do not match"),
            (("Boundary conditions/Periodic=left, right", "Boundary conditions/Free=left"),
             "one condition"),
            ((EXAMPLES / "immersed-plate.prm", "Boundary conditions/Periodic=0, 1"), "Mesh the"),
        ):
            done = self.start(*settings)
            self.assertEqual(done.returncode, 2)
            self.assertIn(words, done.stderr)


class SavedSolutions(ProgramTest):
    def test_evaluation_on_other_ranks_gives_the_same(self):
        self.write_rows("probes.csv", [(0.75, 0.01), (0.3, 0.6), (0.1, 0.1), (5, 5)])
        disc = "Immersed/Boundary curves=0.8*cos(2*pi*t); 0.8*sin(2*pi*t)"
        for ranks, settings in (
            ((1, 3), (*CUBIC_PROBLEM, "Elements=S2", "Mesh/Cycles=2")),
            ((3, 2), (*RING, "Boundary conditions/Periodic=bottom, top")),
            ((3, 1), ("Problem=immersed", disc, *CUBIC_PROBLEM)),
        ):
            first = self.solve(*settings, PROBES, "Output/Save=true", ranks=ranks[0], fields=True)
            element = first[-1]["element"]
            expected = self.table(f"probes-{element}.csv")
            picture = read_vtu(self.output / first[-1]["files"]["solution"])
            (self.output / f"solution-{element}.macrofe").rename(self.folder / "u.macrofe")

            again, = self.solve("Problem=evaluate", "Evaluate/File=u.macrofe", PROBES,
                                f"Functions/Exact solution={CUBIC}", ranks=ranks[1], fields=True)
            self.assertEqual(self.done.stderr, "")
            self.assertEqual(again["unknowns"], first[-1]["unknowns"])
            for row, wanted in zip(self.table(f"probes-{element}.csv"), expected):
                for key in ("value", "dx"):
                    self.assertEqual(math.isnan(row[key]), math.isnan(wanted[key]))
                    self.assertFalse(abs(row[key] - wanted[key]) > 1e-12)
            points = read_vtu(self.output / again["files"]["solution"])["points"]
            self.assertAlmostEqual(max(points), max(picture["points"]), delta=1e-9)
            self.solve(self.output / "parameters.prm")
            self.assertEqual(self.done.stderr, "")

    def test_what_does_not_fit_the_file_is_refused(self):
        self.solve("Mesh/Map=2*x; y", "Output/Save=true")
        saved = ("Problem=evaluate", "Evaluate/File=output/solution-clough-tocher.macrofe")
        self.solve(*saved, "Mesh/Map=x + x; y")
        for setting, words in (("Mesh/Map=x; y", "another map"), ("Mesh/Cycles=2", "one mesh"),
                               ("Evaluate/File=output/summary.json", "no saved solution")):
            done = self.start(*saved, setting)
            self.assertEqual(done.returncode, 2)
            self.assertIn(words, done.stderr)


if __name__ == "__main__":
    unittest.main()
