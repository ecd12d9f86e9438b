"""Vibration, buckling and membranes, against the values of Leissa, Bjørstad and Tjøstheim, and
Trefethen and Betcke."""

import math
import unittest

from harness import EXAMPLES, ProgramTest, read_vtu, warns
from meshes import gmsh_text, polygon, squares, turned

PI2 = math.pi**2
FREE = "Boundary conditions/Free=all"
SUPPORTED = "Boundary conditions/Simply supported=all: 0"
MESH = "Mesh/File=mesh.msh"
DISC = "Immersed/Boundary curves=cos(2*pi*t); sin(2*pi*t)"
FREE_SQUARE = [0, 0, 0, 13.46820, 19.59614, 24.27020, 34.80089, 34.80089]


class Eigenvalues(ProgramTest):
    def expect(self, problem, expected, *settings, ranks=1, tolerance=1e-4):
        """For a vibration, the values are angular frequencies."""
        run = self.solve(*settings, f"Problem={problem}", f"Eigenvalues/Count={len(expected)}",
                         ranks=ranks)[-1]
        self.assertEqual(self.done.stderr, "")
        found = run["eigenvalues"]
        if problem == "vibration":
            found = [math.sqrt(value) for value in found]
            self.assert_close([2 * math.pi * f for f in run["frequencies"]], found,
                              1e-13 * max(found))
        self.assertEqual(len(found), len(expected))
        for value, wanted in zip(found, expected):
            self.assertAlmostEqual(value, wanted, delta=tolerance * wanted, msg=found)

    def test_squares_vibrate_in_any_position(self):
        self.write("mesh.msh", squares(1, place=turned))
        fine = (MESH, "Mesh/Refinements=3")
        self.expect("vibration", [1294.93397959**0.5], *fine)
        self.expect("vibration", FREE_SQUARE, *fine, FREE, ranks=3)
        self.expect("vibration", [3.4710, 8.506, 21.284], MESH, "Mesh/Strategy=adaptive",
                    "Mesh/Cycles=7", "Boundary conditions/Clamped=left: 0")

    def test_double_values_come_twice_on_a_symmetric_mesh(self):
        self.write("mesh.msh", polygon(4, 24))
        self.expect("vibration", [PI2 * k / 2 for k in (2, 5, 5, 8, 10, 10)], MESH, SUPPORTED)
        self.expect("membrane", [PI2 * k / 2 for k in (2, 5, 5)], MESH, "Elements=S2")
        self.expect("membrane", [0] + [4 * PI2] * 4, "Mesh/Subdivisions=24",
                    "Boundary conditions/Periodic=left, right; bottom, top", ranks=3)

    def test_the_block_method_finds_every_copy_too(self):
        self.write("mesh.msh", polygon(4, 24))
        blocks = "Solver/Method=multigrid"
        self.expect("vibration", [PI2 * k / 2 for k in (2, 5, 5, 8, 10, 10)], MESH, SUPPORTED,
                    blocks, ranks=3)
        self.expect("vibration", [0, 0, 0, 5.3583298, 5.3583298, 9.0031374], DISC, FREE, blocks,
                    "Mesh/Subdivisions=40")
        self.expect("buckling", [14.68197064], DISC, "Plate/Membrane forces=-1; -1; 0", blocks,
                    "Mesh/Subdivisions=40", ranks=3)
        self.expect("membrane", [0] + [4 * PI2] * 4, "Mesh/Subdivisions=24", blocks,
                    "Boundary conditions/Periodic=left, right; bottom, top")

    def test_discs_with_a_mesh_and_without(self):
        self.write("mesh.msh", polygon(6, 5, is_round=True))
        for ranks, disc in ((1, (MESH, "Mesh/Refinements=2")), (3, (DISC, "Mesh/Subdivisions=40"))):
            for problem, expected, settings in (
                ("vibration", [10.2158262], ()),
                ("vibration", [4.9351490], (SUPPORTED,)),
                ("vibration", [0, 0, 0, 5.3583298, 5.3583298, 9.0031374], (FREE,)),
                ("buckling", [14.68197064], ("Plate/Membrane forces=-1; -1; 0",)),
                ("membrane", [2.404825557696**2] + 2 * [3.831705970208**2], ()),
            ):
                with self.subTest((problem, disc, settings)):
                    self.expect(problem, expected, *disc, *settings, ranks=ranks)

    def test_squares_buckle_under_pressure_and_shear(self):
        for forces, support, expected in (
            ("-1; -1; 0", (), 52.344691168), ("-1; 0; 0", (), 10.073948 * PI2),
            ("0; 0; 1", (), 14.642011 * PI2), ("0; -1 + 0*x; 0", (SUPPORTED,), 4 * PI2),
            ("0; 0; -1", (SUPPORTED,), 9.324520 * PI2),
        ):
            self.expect("buckling", [expected], f"Plate/Membrane forces={forces}", *support,
                        "Mesh/Subdivisions=56")
        # Tension across: the lowest of (m^2 + 1)^2 / (m^2 - 3) has m = 3.
        self.expect("buckling", [100 / 6 * PI2], "Plate/Membrane forces=-1; 3; 0", SUPPORTED,
                    "Mesh/Subdivisions=48", ranks=3)

    @warns("does not buckle")
    def test_tension_does_not_buckle(self):
        run, = self.solve("Problem=buckling", "Plate/Membrane forces=1; 2; 1", ranks=3, fields=True)
        self.assertEqual(run["eigenvalues"], [])
        self.assertIn("does not buckle", self.done.stderr)

    def test_adaptive_refinement_finds_the_l_to_eight_digits(self):
        self.expect("membrane", [9.639723844021941], "Mesh/Strategy=adaptive", "Mesh/Cycles=99",
                    f"Mesh/File={EXAMPLES.parent / 'meshes' / 'l-shape.msh'}",
                    "Mesh/Maximum unknowns=12000", tolerance=1e-8)

    def test_units_mass_and_a_foundation_shift_the_values(self):
        self.expect("vibration", [math.sqrt((2e9 * (k * PI2 / 1e6) ** 2 + 0.5) / 8e-8)
                                  for k in (2, 5, 5)], SUPPORTED, "Mesh/Subdivisions=40",
                    "Mesh/Rectangle=0, 0, 1000, 1000", "Plate/Stiffness=2e9",
                    "Plate/Mass=8e-8 + 0*x", "Plate/Foundation=0.5")

    @warns("too coarse")
    def test_modes_reach_the_files_and_ranks_need_no_cell(self):
        self.write_rows("probes.csv", [(0.25, 0.5)])
        run, = self.solve("Problem=membrane", "Mesh/Subdivisions=16", "Eigenvalues/Count=2",
                          "Output/Probe file=probes.csv", fields=True, ranks=3)
        self.assert_close(self.probed(), [0.5**0.5], 1e-4)
        fields = read_vtu(self.output / run["files"]["solution"])
        self.assertEqual(fields["mode_1"], fields["solution"])
        self.assertAlmostEqual(min(fields["mode_2"]), -1, delta=0.02)
        one, three = (self.solve("Problem=vibration", "Mesh/Subdivisions=1", FREE, ranks=n)[0]
                      for n in (1, 3))
        self.assert_close(one["eigenvalues"], three["eigenvalues"], 1e-6)

    def values(self, problem, count, *settings, ranks=1):
        return self.solve(*settings, f"Problem={problem}", f"Eigenvalues/Count={count}",
                          ranks=ranks)[-1]["eigenvalues"]

    def test_a_slab_on_soil_has_its_whole_cluster(self):
        raft = (FREE, "Mesh/Rectangle=0, 0, 50, 50", "Mesh/Subdivisions=12", "Plate/Mass=500",
                "Plate/Stiffness=2e7")
        above = self.values("vibration", 6, *raft)
        self.assertEqual(above[:3], [0, 0, 0])
        # With x in it, the solver is not told where the cluster lies.
        for soil, ranks in (("5e7", 1), ("5e7 + 0*x", 3)):
            for count in (2, 3, 6):
                found = self.values("vibration", count, *raft, f"Plate/Foundation={soil}",
                                    ranks=ranks)
                self.assert_close([value - 1e5 for value in found], above[:count], 1e-6)
        found = self.values("vibration", 6, SUPPORTED, "Mesh/Subdivisions=24",
                            "Plate/Foundation=1.5e8 + 0*x")
        self.assert_close([(value - 1.5e8) ** 0.5 / PI2 for value in found], [2, 5, 5, 8, 10, 10],
                          2e-3)

    def test_lengths_from_nanometres_to_megametres(self):
        for length, ranks in ((1e-9, 1), (1e-9, 3), (1e6, 1)):
            square = (f"Mesh/Rectangle=0, 0, {length}, {length}", "Mesh/Subdivisions=32")
            self.expect("membrane", [k * PI2 / length**2 for k in (0, 4, 4, 4, 4, 8, 8, 8, 8)],
                        *square, "Boundary conditions/Periodic=left, right; bottom, top",
                        ranks=ranks)
            self.expect("vibration", [value / length**2 for value in FREE_SQUARE], *square, FREE,
                        ranks=ranks)
            self.expect("buckling", [4 * PI2 / length**2], *square, SUPPORTED,
                        "Plate/Membrane forces=-1; 0; 0", ranks=ranks)

    def test_a_machine_on_a_plate_without_mass(self):
        machine = "Plate/Mass=if(abs(x - 0.5) < 0.005 && abs(y - 0.5) < 0.005, 1e4, 0)"
        # By Navier's series.
        self.expect("vibration", [86.254**0.5], SUPPORTED, machine, "Mesh/Subdivisions=80", ranks=3)
        self.assertEqual(self.values("vibration", 3, FREE, machine, "Mesh/Subdivisions=32"),
                         [0] * 3)

    def test_buckling_that_is_mostly_tension(self):
        # By a Ritz method in sines.
        self.expect("buckling", [3776.1], SUPPORTED, "Plate/Membrane forces=8*y - 1; 0; 0",
                    "Mesh/Subdivisions=128")

    @warns("no more than 7 of the 20", "no more than 3 of the 6", "too coarse")
    def test_a_count_above_what_exists_gives_all_there_are(self):
        corner = (SUPPORTED, "Mesh/Subdivisions=8", "Plate/Membrane forces=-(x<0.1)*(y<0.1); 0; 0")
        found = self.values("buckling", 20, *corner, ranks=3)
        self.assert_close([a / b for a, b in zip(found, self.values("buckling", 7, *corner))],
                          [1] * 7, 1e-8)
        self.assertEqual(len(self.values("vibration", 6, "Mesh/Subdivisions=2")), 3)

    def test_what_has_no_answer_is_refused(self):
        self.write("mesh.msh", gmsh_text([(0, 0), (1, 0), (0, 1), (2, 0), (3, 0), (2, 1)],
                                         [(0, 1, 2), (3, 4, 5)]))
        for settings, words in (
            (("Problem=vibration", "Mesh/Subdivisions=1"), "fix all unknowns"),
            (("Problem=vibration", "Plate/Mass=0*x"), "zero all over"),
            (("Problem=vibration", "Plate/Mass=x - 0.1"), "mass is negative"),
            (("Problem=vibration", "Plate/Foundation=-1e4*x"), "nowhere negative"),
            (("Problem=vibration", MESH, "Plate/Mass=x < 1.5", FREE), "which has no mass"),
            (("Problem=buckling", "Plate/Membrane forces=1000*y - 1; 0; 0"), "too narrow"),
            (("Problem=membrane", "Boundary conditions/Dirichlet=all: 1"), "no boundary data"),
            (("Problem=buckling",), "Nxx; Nyy; Nxy"),
            (("Problem=buckling", "Plate/Membrane forces=-1; 0; 0", FREE), "Nothing holds"),
        ):
            done = self.start(*settings, ranks=2)
            self.assertEqual(done.returncode, 2)
            self.assertEqual(done.stderr.count(words), 1, done.stderr)

    def test_the_free_plate_of_the_examples(self):
        run = self.solve(EXAMPLES / "free-plate.prm")[-1]
        self.assertEqual(self.done.stderr, "")
        stiffness = 70e9 * 0.002**3 / (12 * (1 - 0.3**2))
        hertz = math.sqrt(stiffness / 5.4) / 0.3**2 / (2 * math.pi)
        self.assert_close([f / hertz for f in run["frequencies"][:8]], FREE_SQUARE, 1e-3)


if __name__ == "__main__":
    unittest.main()
