"""Users' shapes: outlines with corners, gaps and names, and meshes of curved domains."""

import math
import unittest

from harness import CUBIC, CUBIC_PROBLEM, EXAMPLES, PROGRAM, ProgramTest, read_vtu, slow, warns

L_SHAPE = [(-1, -1), (0, -1), (0, 0), (1, 0), (1, 1), (-1, 1)]
DISC = "Immersed/Boundary curves=cos(2*pi*t); sin(2*pi*t)"
UNIT_LOAD = ("Functions/Source=1", "Output/Probe file=probes.csv")
PLATES = (("Clamped", 1 / 64), ("Simply supported", 5.3 / 1.3 / 64))


class Outlines(ProgramTest):
    def immerse(self, *settings, ranks=1):
        return self.solve("Immersed/Boundary file=outline.csv", "Problem=immersed", *settings,
                          ranks=ranks)

    @warns("cannot be trusted")
    def test_the_l_is_right_and_the_papers_method_names_its_corner(self):
        self.write_rows("outline.csv", L_SHAPE)
        self.write_rows("probes.csv", [(-0.5, 0.5)])
        for ranks in (1, 3):
            self.immerse(*UNIT_LOAD, "Mesh/Subdivisions=64", ranks=ranks)
            self.assertAlmostEqual(self.probed()[0] / 0.13105, 1, delta=1e-3)
            self.assertEqual(self.done.stderr, "")
        self.immerse(*UNIT_LOAD, "Mesh/Subdivisions=64", "Immersed/Method=least-squares")
        self.assertRegex(self.done.stderr, r"corner at \(0, 0\).*Method = galerkin")

    def test_adaptive_refinement_has_its_full_rate_at_the_corner(self):
        self.write_rows("outline.csv", L_SHAPE)
        runs = self.immerse(
            "Functions/Exact solution=(x^2 + y^2)^(1/3) * sin(2/3*(atan2(-x - y, y - x) + 3*pi/4))",
            "Mesh/Strategy=adaptive", "Mesh/Cycles=60", "Mesh/Maximum unknowns=6000",
            "Output/Error grid=11", ranks=3)
        first, last = runs[len(runs) // 2], runs[-1]
        slope = math.log(first["h1_error"] / last["h1_error"], last["unknowns"] / first["unknowns"])
        self.assertGreater(slope, 1.5)

    @warns("The gap at", "The hole at")
    def test_a_narrow_gap_and_a_small_hole_are_named_until_they_are_resolved(self):
        self.write_rows("probes.csv", [(0.5, 0.5)])
        square = "0 0\n1 0\n1 1\n0 1\n>\n"
        self.write("outline.csv", square + "1.04 0\n2.04 0\n2.04 1\n1.04 1\n")
        coarse, _, fine = self.immerse(*UNIT_LOAD, "Mesh/Subdivisions=36,18", "Mesh/Cycles=3")
        self.assertRegex(coarse["warnings"][0], r"gap at \(1\b")
        self.assertNotIn("warnings", fine)
        self.assertAlmostEqual(self.probed()[0], 0.0736714, delta=1e-6)
        self.write("outline.csv", square + "0.3 0.3\n0.31 0.3\n0.3 0.31\n")
        [run] = self.immerse(*UNIT_LOAD, "Mesh/Subdivisions=18", ranks=3)
        self.assertIn("hole at (0.305, 0.305)", run["warnings"][0])

    @slow
    @warns("The gap at")
    def test_adaptive_refinement_opens_a_slit(self):
        self.write("outline.csv", "x,y,side\n0,0,\n1,0,right\n1,1,\n0.5005,1,\n0.5005,0.3,\n"
                   "0.4995,0.3,\n0.4995,1,\n0,1,left\n")
        self.write_rows("probes.csv", [(0.4, 0.8)])
        runs = self.immerse("Boundary conditions/Dirichlet=left: 0; right: 1", "Mesh/Cycles=12",
                            "Mesh/Strategy=adaptive", "Output/Probe file=probes.csv", ranks=3)
        self.assertIn("about 0.001 wide", runs[0]["warnings"][0])
        self.assertIn("The last one has none.", self.done.stdout)
        # A fitted mesh gives 0.0797, and the square without the slit 0.4.
        self.assertAlmostEqual(self.probed()[0], 0.0797, delta=2e-4)

    @warns("shallow corners", "too coarse")
    def test_points_on_a_simply_supported_curve_get_a_warning(self):
        self.write_rows("outline.csv", [(math.cos(k * math.pi / 30), math.sin(k * math.pi / 30))
                                        for k in range(60)])
        for support, _ in PLATES:
            self.immerse("Problem=plate", "Functions/Source=1",
                         f"Boundary conditions/{support}=all: 0")
            self.assertEqual("Boundary curves" in self.done.stderr, support != "Clamped")

    def test_sides_have_names_and_a_loop_its_number(self):
        self.write("outline.csv", "Side;x;y\nfloor;0;0\n;2;0\n;2;1\nwall;0;1\n\n"
                   "wall;0;2\n;0;3\n;1;2\n")
        (run,) = self.immerse(*CUBIC_PROBLEM, f"Boundary conditions/Dirichlet=all: {CUBIC}",
                              "Boundary conditions/Neumann=wall: 2*y^2 - y; floor: 1 - x", ranks=3)
        self.assertLess(run["max_error"], 1e-9)
        (run,) = self.immerse("Boundary conditions/Dirichlet=0: 1; 1: 2",
                              "Functions/Exact solution=y < 1.5 ? 1 : 2")
        self.assertLess(run["max_error"], 1e-9)

    def test_a_tilted_bar_is_right_on_the_default_mesh(self):
        def turned(x, y):
            return 0.8 * x - 0.6 * y, 0.6 * x + 0.8 * y
        self.write_rows("outline.csv", [turned(*p) for p in ((0, 0), (200, 0), (200, 10), (0, 10))])
        self.write_rows("probes.csv", [turned(100, 5), turned(5, 5)])
        self.immerse(*UNIT_LOAD)
        near_end = 12.5 - sum(400 / (math.pi * k) ** 3 * math.exp(-math.pi * k / 2) * (2 - k % 4)
                              for k in range(1, 12, 2))
        self.assert_close(self.probed(), [12.5, near_end], 0.01)

    def test_both_disc_plates(self):
        self.write_rows("probes.csv", [(0, 0)])
        for (support, right), ranks in zip(PLATES, (1, 3)):
            self.solve("Problem=plate", DISC, *UNIT_LOAD, "Mesh/Subdivisions=64",
                       f"Boundary conditions/{support}=all: 0", ranks=ranks)
            self.assertAlmostEqual(self.probed()[0] / right, 1, delta=1e-5)

    def test_the_examples_are_sound(self):
        for name in ("coast", "immersed-plate"):
            self.solve(EXAMPLES / f"{name}.prm", ranks=3)
            self.assertEqual(self.done.stderr, "")


class CurvedMeshes(ProgramTest):
    def write_disc(self, n, order=1):
        """A fan. At second order, the middle nodes of the outer edges lie on the circle."""
        def polar(radius, k):
            return radius * math.cos(2 * math.pi * k / n), radius * math.sin(2 * math.pi * k / n)
        nodes = [(0, 0)] + [polar(radius, k + shift) for radius, shift in
                            ((1, 0), (0.5, 0), (1, 0.5)) for k in range(n)]
        cells = [(1, 2 + k, 2 + (k + 1) % n, 2 + n + k, 2 + 2 * n + k, 2 + n + (k + 1) % n)
                 for k in range(n)]
        self.write_rows("probes.csv", [(0, 0), polar(0.9999, 0.5), polar(1.01, 0.5)])
        return "Mesh/File=" + str(self.write("disc.msh", "\n".join([
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes", str(len(nodes)),
            *(f"{k} {x} {y} 0" for k, (x, y) in enumerate(nodes, 1)), "$EndNodes\n$Elements",
            str(n), *(f"{k} {7 * order - 5} 0 " + " ".join(map(str, cell[:3 * order]))
                      for k, cell in enumerate(cells, 1)), "$EndElements\n"])))

    def test_refinement_probes_and_pictures_follow_the_curve(self):
        for strategy in ("uniform", "adaptive"):
            self.solve(self.write_disc(16), *UNIT_LOAD, "Mesh/Cycles=3",
                       f"Mesh/Strategy={strategy}", ranks=3, fields=True)
            self.assertIn("0 corners and 1 curve.", self.done.stdout)
            self.assert_close(self.probed()[:2], [0.25, (1 - 0.9999**2) / 4], 1e-10)
            self.assertTrue(math.isnan(self.probed()[2]))
            points = read_vtu(self.output / "solution-clough-tocher-0.pvtu")["points"]
            on_circle = [abs(math.hypot(*p) - 1) < 1e-9 for p in zip(points[::3], points[1::3])]
            self.assertGreaterEqual(sum(on_circle), 4 * 16)

    def test_a_files_nodes_give_the_curve_and_an_angle_of_zero_the_polygon(self):
        disc = self.write_disc(10, order=2)
        self.solve(disc, *UNIT_LOAD, "Mesh/Refinements=3")
        self.assertAlmostEqual(self.probed()[0], 0.25, delta=1e-4)
        self.solve(disc, *UNIT_LOAD, "Mesh/Refinements=3", "Boundary conditions/Corner angle=0")
        self.assertIn("10 corners and 0 curves", self.done.stdout)
        self.assertLess(self.probed()[0], 0.235)

    def test_a_files_nodes_leave_no_kinks_for_a_plate_to_feel(self):
        self.solve(self.write_disc(8, order=2), "Problem=plate", *UNIT_LOAD, "Mesh/Refinements=5",
                   "Boundary conditions/Simply supported=all: 0")
        self.assertIn("0 corners and 1 curve.", self.done.stdout)
        self.assertAlmostEqual(self.probed()[0] / PLATES[1][1], 1, delta=1e-3)

    def test_a_problem_of_the_users_own_has_the_curve_too(self):
        settings = (self.write_disc(16), "Problem=heat", "Heat/End time=100", *UNIT_LOAD)
        done = self.execute(PROGRAM.with_name("macrofe-with-heat"),
                            *(f"--set={s}" for s in settings), ranks=3)
        self.assertEqual(done.stderr, "")
        self.assertAlmostEqual(self.probed()[0], 0.25, delta=1e-9)

    def test_plates_converge_to_the_disc(self):
        for support, right in PLATES:
            self.solve(self.write_disc(16), "Problem=plate", *UNIT_LOAD, "Mesh/Refinements=4",
                       f"Boundary conditions/{support}=all: 0", ranks=3)
            self.assertAlmostEqual(self.probed()[0] / right, 1, delta=1e-4)


if __name__ == "__main__":
    unittest.main()
