"""The tutorials, the showcase, and that the benchmark's methods all solve the same problem."""

import json
import math
import os
import unittest

from harness import EXAMPLES, PROGRAM, ROOT, SQUARE16, ProgramTest, slow


class Applications(ProgramTest):
    def lines_of(self, name, *arguments, ranks=1):
        done = self.execute(PROGRAM.with_name(name), *arguments, ranks=ranks)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout.splitlines()

    def test_the_heat_equation_of_the_manual_is_a_problem_like_the_others(self):
        settings = ("Problem=heat", "Heat/Initial value=sin(pi*x)*sin(pi*y)", "Heat/End time=0.05",
                    "Functions/Exact solution=exp(-0.1*pi^2)*sin(pi*x)*sin(pi*y)",
                    "Heat/Steps={1|2}", "Mesh/Refinements=3", "Results/Integrals=heat = u")
        for ranks in (1, 3):
            self.lines_of("macrofe-with-heat", *(f"--set={s}" for s in settings), ranks=ranks)
            coarse, fine = json.loads((self.output / "summary.json").read_text())["runs"]
            self.assertAlmostEqual(math.log2(coarse["l2_error"] / fine["l2_error"]), 4, delta=0.2)
            self.assertAlmostEqual(fine["results"]["heat"]["value"],
                                   math.exp(-0.1 * math.pi**2) * 4 / math.pi**2, delta=2e-5)
        self.execute(ROOT / "applications" / "report" / "macrofe-report", self.output)
        for shown in (">Time steps<", 'alt="heat against the time'):
            self.assertTrue(shown in (self.output / "report.html").read_text(), shown)

    def order_of(self, tutorial, ranks, *arguments):
        lines = self.lines_of(tutorial, *arguments, ranks=ranks)
        errors = [float(line.split()[-1]) for line in lines]
        return math.log2(errors[1] / errors[2])

    def test_the_poisson_tutorial_has_order_four(self):
        for ranks in (1, 3):
            self.assertAlmostEqual(self.order_of("tutorial-poisson", ranks), 4, delta=0.15)

    def test_the_immersed_tutorial_has_order_four_or_more(self):
        for ranks in (1, 3):
            self.assertGreater(self.order_of("tutorial-immersed", ranks), 3.85)

    def test_a_matrix_of_ones_own_gives_order_four_on_every_domain(self):
        for variant in ("square", "isoparametric", "immersed"):
            for ranks in (1, 3):
                self.assertGreater(self.order_of("tutorial-own-matrix", ranks, variant), 3.85)

    def test_the_elasticity_tutorial_meets_kirschs_hole_in_any_direction(self):
        for degrees, ranks in ((0, 1), (30, 3)):
            words = [line.split() for line in
                     self.lines_of("tutorial-elasticity", degrees, ranks=ranks)]
            self.assertAlmostEqual(float(words[2][6]), 3, delta=1e-3)
            self.assertGreater(math.log2(float(words[1][-1]) / float(words[2][-1])), 3.7)

    def test_the_plate_tutorial_finds_the_known_values_in_any_direction(self):
        for degrees in (0, 30):
            lines = self.lines_of("tutorial-plate", SQUARE16, 4, degrees)
            deflection, eigenvalue = (float(line.split()[-1]) for line in lines)
            print(degrees, deflection / 0.001265319087 - 1, eigenvalue / 1294.93398 - 1)
            self.assertAlmostEqual(deflection / 0.001265319087, 1, delta=4e-6)
            self.assertAlmostEqual(eigenvalue / 1294.93398, 1, delta=5e-6)

    def test_the_shell_tutorial_meets_the_scordelis_lo_roof(self):
        for ranks in (1, 3):
            sinking = float(self.lines_of("tutorial-shell", 8, ranks=ranks)[0].split()[-1])
            self.assertAlmostEqual(sinking / 0.3005924566, 1, delta=1e-3)

    @slow
    def test_the_cahn_hilliard_tutorial_meets_pfhub_across_a_restart(self):
        def states(*arguments, ranks):
            lines = self.lines_of("tutorial-cahn-hilliard", *arguments, ranks=ranks)
            return [[float(word) for word in line.split()[3::2]] for line in lines]

        for case, ranks, at_5, at_10 in (("1a", (3, 1), 316.4, 297.7), ("1b", (1, 2), 317, 304.1)):
            first, *_, stop = states(case, 5, ranks=ranks[0])
            start, *_, last = states(case, 10, 5, "cahn-hilliard.macrofe", ranks=ranks[1])
            self.assertAlmostEqual(start[0] / stop[0], 1, delta=1e-11)
            self.assertAlmostEqual(stop[0] / at_5, 1, delta=2e-3)
            self.assertAlmostEqual(last[0] / at_10, 1, delta=2e-3)
            self.assertAlmostEqual(last[1] / first[1], 1, delta=1e-9)

    def test_the_moving_source_keeps_its_heat_on_a_mesh_that_follows_it(self):
        for ranks in (1, 3):
            rows = [line.split() for line in self.lines_of("tutorial-moving-source", ranks=ranks)]
            self.assertEqual(len({row[3] for row in rows}), 4)
            for row in rows:
                self.assertAlmostEqual(float(row[5]) / float(row[1]), 1, delta=1e-4)

    def test_the_showcase_converges_with_every_element(self):
        for name in ("poisson", "isoparametric", "immersed"):
            runs = self.solve(EXAMPLES / f"{name}.prm", "Output/Error grid=51", ranks=2)
            self.assertEqual(len({run["element"] for run in runs}), 3)
            for coarse, fine in zip(runs, runs[1:]):
                if fine["cycle"] > 0:
                    self.assertLess(fine["l2_error"], coarse["l2_error"] / 2)

    @slow
    def test_the_benchmarks_methods_converge_at_their_orders(self):
        def order(method):
            coarse, fine = (
                json.loads(self.lines_of("benchmark-case", method, n, "error")[-1])["error"]
                for n in (16, 32)
            )
            return math.log2(coarse / fine)

        for method, expected in (
            ("S3", 4),
            ("S3-plain", 4),
            ("S3-loop", 4),
            ("isoparametric", 4),
            ("S3-matrix", 4),
            ("elasticity", 4),
            ("equation-diffusion", 4),
            ("equation-elasticity", 4),
            ("Q3-loop", 4),
            ("Q3-elasticity", 4),
            ("P2", 3),
            ("Q3", 4),
            ("Q3-matrix-free", 4),
        ):
            needs_ml = method in ("S3-plain", "P2", "Q3", "Q3-loop", "Q3-elasticity")
            if "MACROFE_WITHOUT_ML" in os.environ and needs_ml:
                done = self.execute(PROGRAM.with_name("benchmark-case"), method, 16, "error")
                self.assertRegex(done.stderr, r"\bML\b")
            else:
                self.assertAlmostEqual(order(method), expected, delta=0.25)
        for method in ("heat", "heat-plain"):
            self.assertGreater(order(method), 3.7)
        # The cut cells' share of the error falls faster.
        self.assertGreater(order("immersed"), 3.8)


if __name__ == "__main__":
    unittest.main()
