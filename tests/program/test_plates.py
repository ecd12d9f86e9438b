"""Plates under all loads and on all supports, against Timoshenko's values and Navier's series."""

import math
import unittest

from harness import ProgramTest, warns
from meshes import polygon, squares, turned

SUPPORTED = "Boundary conditions/Simply supported=all: 0"
MESH = "Mesh/File=mesh.msh"
UNIFORM = "Functions/Source=1"
SQUARE_OUTLINE = "Immersed/Boundary file=outline.csv"
CLAMPED_CENTRE = 0.001265319087


def navier(along_x, along_y, x, y, foundation=0):
    """The supported unit square under a load whose two factors have these sine integrals."""
    waves = [m * math.pi for m in range(1, 200)]
    return sum(4 * along_x(a) * along_y(b) * math.sin(a * x) * math.sin(b * y)
               / ((a * a + b * b) ** 2 + foundation) for a in waves for b in waves)


def spike(at):
    return lambda k: math.sin(k * at)


def band(low, high):
    return lambda k: (math.cos(k * low) - math.cos(k * high)) / k


def numbers(*values):
    return ", ".join(map(repr, values))


class PlateTest(ProgramTest):
    def bend(self, *settings, at=((0.5, 0.5),), ranks=1, warning=None):
        """The deflections. The load and the reaction agree, and only the named warning comes."""
        self.write_rows("probes.csv", at)
        self.write_rows("outline.csv", [(0, 0), (1, 0), (1, 1), (0, 1)])
        self.runs = self.solve(*settings, "Problem=plate", "Output/Probe file=probes.csv",
                               ranks=ranks)
        if warning:
            self.assertIn(warning, self.done.stderr)
        else:
            self.assertEqual(self.done.stderr, "")
        for run in self.runs:
            self.assert_ratio(run["total_reaction"], run["total_load"], 1e-8)
        return self.probed()

    def assert_ratio(self, found, expected, tolerance):
        self.assertAlmostEqual(found / expected, 1, delta=tolerance)

    def assert_refused(self, words, *settings, ranks=1):
        done = self.start("Problem=plate", *settings, ranks=ranks)
        self.assertEqual(done.returncode, 2)
        self.assertEqual(done.stderr.count(words), 1, done.stderr)


class Loads(PlateTest):
    def test_all_kinds_follow_naviers_series_on_any_domain(self):
        loads = ("Plate/Point loads=0.31, 0.62, 2", "Plate/Line loads=0.1, 0.27, 0.83, 0.27, 3",
                 "Plate/Patch loads=0.701, 0.702, 0.703, 0.705, 1e5; 0.5, -1, 2, 0.4, 1")
        expected = (2 * navier(spike(0.31), spike(0.62), 0.6, 0.5)
                    + 3 * navier(band(0.1, 0.83), spike(0.27), 0.6, 0.5)
                    + 1e5 * navier(band(0.701, 0.703), band(0.702, 0.705), 0.6, 0.5)
                    + navier(band(0.5, 1), band(0, 0.4), 0.6, 0.5))
        self.write("mesh.msh", squares(1))
        for ranks, domain in (
            (1, (MESH, "Mesh/Refinements=3")),
            (3, (SQUARE_OUTLINE, "Mesh/Subdivisions=37")),
            (3, ("Mesh/Map=x + 0.3*x*(1-x)*y; y + 0.2*y*(1-y)", "Mesh/Refinements=3")),
            (3, ("Mesh/Strategy=adaptive", "Mesh/Cycles=8", "Mesh/Subdivisions=12")),
        ):
            with self.subTest(domain):
                found, = self.bend(*loads, *domain, SUPPORTED, at=[(0.6, 0.5)], ranks=ranks)
                self.assert_ratio(found, expected, 3e-5)
                self.assert_ratio(self.runs[-1]["total_load"], 2 + 2.19 + 0.6 + 0.2,
                                  1e-6 if "Map" in domain[0] else 1e-10)

    def test_a_force_at_the_centre_has_the_published_deflections(self):
        for support, expected in (("Clamped", 0.005612), ("Simply supported", 0.0116008398)):
            found, = self.bend("Plate/Point loads=0.5, 0.5, 1", "Mesh/Strategy=adaptive",
                               f"Boundary conditions/{support}=all: 0", "Mesh/Cycles=11")
            self.assert_ratio(found, expected, 1e-4)

    @warns("too narrow for the cells")
    def test_a_source_that_jumps_counts_in_full(self):
        for source, total in (("if((x - 0.4)^2 + (y - 0.3)^2 < 1e-6, 1e6, 0)", math.pi),
                              ("if(0.511 < x && x < 0.512 && abs(y - 0.3) < 0.001, 1, 0)", 2e-6),
                              ("(x - 0.53)^2 < 1e-4&&y > 0.3", 0.014), ("(0.52 < x) < 0.5", 0.52),
                              ("1 + (x - 0.53)/abs(x - 0.53)", 0.94)):
            self.bend(f"Functions/Source={source}", SUPPORTED, "Mesh/Refinements=3", ranks=3)
            self.assert_ratio(self.runs[0]["total_load"], total, 1e-3)
        self.bend("Functions/Source=x + 5e+3*((x - 0.4)^2 + (y - 0.3)^2 < 1e-4)"
                  " - 1e3*((x - 0.41)^2 + (y - 0.3)^2 < 1e-4) + (y > 0.305)",
                  SUPPORTED, "Mesh/Refinements=3", ranks=3)
        self.assert_ratio(self.runs[0]["total_load"], 0.5 + 0.4 * math.pi + 0.695, 1e-6)
        self.assert_refused("&&", "Functions/Source=if(0.25 < x < 0.75, 1, 0)")
        self.bend("Functions/Source=exp(-((x - 0.53)^2 + (y - 0.4)^2)/1e-4)", "Mesh/Refinements=2",
                  warning="too narrow for the cells")

    @warns("of the line load")
    def test_what_misses_the_plate_is_named(self):
        for setting in ("Point loads=1.5, 0.5, 1", "Line loads=2, 0, 2, 1, 1",
                        "Patch loads=2, 2, 3, 3, 1", "Point supports=0, 0; 1, 0; 1, 1.1"):
            self.assert_refused("lies outside the plate", f"Plate/{setting}", ranks=3)
        self.assert_refused("Point loads", "Plate/Point loads=0.5, 0.5")
        self.bend("Plate/Line loads=0.5, 0.5, 1.5, 0.5, 1", "Mesh/Refinements=2",
                  warning="% of the line load")


class Supports(PlateTest):
    def test_four_corners_by_name_by_position_and_in_an_outline(self):
        self.write("mesh.msh", squares(1, place=turned))
        found, = self.bend(UNIFORM, MESH, "Plate/Point supports=corners", "Mesh/Refinements=4",
                           at=[turned(0.5, 0.5)], ranks=3)
        self.assert_ratio(found, 0.0255065, 1e-5)
        found, = self.bend(UNIFORM, SQUARE_OUTLINE, "Plate/Point supports=0,0; 1,0; 1,1; 0,1",
                           "Mesh/Subdivisions=21")
        self.assert_ratio(found, 0.0255065, 1e-4)
        self.assert_refused("Nothing holds", UNIFORM, "Plate/Point supports=0, 0; 0.3, 0.3; 1, 1")

    def test_a_column_within_a_cell_takes_the_force_that_cancels_the_deflection(self):
        column, probe = (0.37, 0.61), (0.7, 0.3)
        uniform, force = (band(0, 1), band(0, 1)), tuple(map(spike, column))
        expected = navier(*uniform, *probe) - (
            navier(*force, *probe) * navier(*uniform, *column) / navier(*force, *column))
        at_column, found = self.bend(UNIFORM, SUPPORTED, "Plate/Point supports=" + numbers(*column),
                                     "Mesh/Strategy=adaptive", "Mesh/Cycles=11",
                                     at=[column, probe], ranks=3)
        self.assertLess(abs(at_column), 1e-7 * expected)
        self.assert_ratio(found, expected, 3e-4)

    def test_a_wall_between_two_squares_is_a_side_of_each(self):
        self.write("mesh.msh", squares(2, place=turned))
        at = [turned(0.5, 0.5), turned(1.5, 0.5)]
        sides = "left, right, bottom, top, wall: 0"
        for ranks, mesh in ((1, ("Mesh/Refinements=3",)),
                            (3, ("Mesh/Strategy=adaptive", "Mesh/Cycles=5", "Mesh/Refinements=1"))):
            for support, expected in (("Simply supported", 0.0027855), ("Clamped", CLAMPED_CENTRE)):
                for found in self.bend(UNIFORM, MESH, *mesh, at=at, ranks=ranks,
                                       *[f"Boundary conditions/{support}={sides}"]):
                    self.assert_ratio(found, expected, 1e-4)
            self.solve(UNIFORM, MESH, *mesh, f"Boundary conditions/Dirichlet={sides}",
                       "Output/Probe file=probes.csv", ranks=ranks)
            self.assert_close(self.probed(), [0.0736713533] * 2, 1e-6)

    def test_a_foundation_bears_a_force_and_a_supported_square(self):
        found, = self.bend("Plate/Foundation=1e4", "Plate/Point loads=0, 0, 1", "Mesh/Cycles=11",
                           "Boundary conditions/Free=all", "Mesh/Rectangle=-1.5, -1.5, 1.5, 1.5",
                           "Mesh/Subdivisions=12", "Mesh/Strategy=adaptive", at=[(0, 0)], ranks=3)
        self.assert_ratio(found, 1 / 800, 1e-4)
        found, = self.bend(UNIFORM, SUPPORTED, "Plate/Foundation=500", SQUARE_OUTLINE,
                           "Mesh/Subdivisions=27")
        self.assert_ratio(found, navier(band(0, 1), band(0, 1), 0.5, 0.5, 500), 1e-5)

    def test_obtuse_corners_do_not_lock(self):
        for sides, expected in ((8, 0.03731301), (12, 0.04251601)):
            self.write("mesh.msh", polygon(sides, 3))
            found, = self.bend(UNIFORM, SUPPORTED, MESH, "Mesh/Refinements=2", at=[(0, 0)], ranks=3)
            self.assert_ratio(found, expected, 1e-3)
        self.write("mesh.msh", polygon(12, 3, sectors=3))
        found, = self.bend(UNIFORM, SUPPORTED, MESH, "Boundary conditions/Symmetry=cut",
                           "Mesh/Refinements=2", at=[(0, 0)])
        self.assert_ratio(found, 0.04251601, 1e-3)
        self.assertLessEqual(self.runs[0]["iterations"], 3)
        c, s = math.cos(math.pi / 6), 0.5
        found, = self.bend(UNIFORM, SUPPORTED, f"Mesh/Map=x + {c}*y; {s}*y", "Mesh/Refinements=4",
                           at=[((1 + c) / 2, s / 2)])
        self.assert_ratio(found, 0.000408, 2e-3)

    def test_lost_tags_name_gmshs_flag(self):
        self.write("mesh.msh", polygon(4, 2).replace(" 2 1 1 ", " 2 0 1 "))
        self.assert_refused("-save_all", MESH, "Boundary conditions/Clamped=rim: 0")


class Accuracy(PlateTest):
    def test_the_clamped_square_has_its_moments(self):
        self.bend(UNIFORM, "Mesh/Refinements=5", at=[(0.5, 0.5), (0, 0.5), (2, 2)], ranks=3)
        centre, side, outside = self.table("moments-clough-tocher.csv")
        self.assertEqual(list(centre), ["x", "y", "moment_xx", "moment_yy", "moment_xy"])
        self.assert_ratio(centre["moment_yy"], 0.0229051, 1e-3)
        self.assert_ratio(side["moment_xx"], -0.0513338, 1e-3)
        self.assertTrue(math.isnan(outside["moment_xy"]))

    def test_a_tapered_cantilever_follows_beam_theory(self):
        # With D = (2 - x)^3 and a unit force a length at the tip, that sinks by log 2 - 5/8.
        beam = ("Plate/Young modulus=12", "Plate/Thickness=2 - x", "Plate/Poisson ratio=0",
                "Plate/Line loads=1, 0, 1, 1, 1", "Boundary conditions/Clamped=left: 0")
        self.write("beam.csv", "x,y,side\n0,0,\n1,0,\n1,1,\n0,1,left\n")
        for domain in ("Mesh/Rectangle=0, 0, 1, 1", "Immersed/Boundary file=beam.csv"):
            tip, _ = self.bend(*beam, domain, "Mesh/Subdivisions=23", at=[(1, 0.3), (0.5, 0.5)])
            self.assert_ratio(tip, math.log(2) - 5 / 8, 1e-5)
            self.assert_ratio(self.table("moments-clough-tocher.csv")[1]["moment_xx"], -0.5, 1e-3)
        self.assert_refused("stiffness", UNIFORM, "Plate/Stiffness=x - 0.5", ranks=3)
        self.assert_refused("Give both", UNIFORM, "Plate/Thickness=1")

    def test_a_step_in_the_thickness_is_resolved(self):
        beam = (UNIFORM, "Plate/Stiffness=if(x < 0.5, 8, 1)", "Plate/Poisson ratio=0",
                "Boundary conditions/Clamped=left: 0", "Mesh/Subdivisions=16")
        tip, = self.bend(*beam, at=[(1, 0.5)])
        self.assert_ratio(tip, 15 / 1024 + 1 / 128, 1e-5)

    def test_a_pad_within_a_cell_bears_like_a_spring(self):
        pad = "Plate/Foundation=if(abs(x - 0.51) < 1e-3 && abs(y - 0.43) < 1e-3, 1e7, 0)"
        uniform, force = (band(0, 1), band(0, 1)), (spike(0.51), spike(0.43))
        found, = self.bend(UNIFORM, SUPPORTED, pad, "Mesh/Subdivisions=32", at=[(0.51, 0.43)])
        self.assert_ratio(found, navier(*uniform, 0.51, 0.43)
                          / (1 + 40 * navier(*force, 0.51, 0.43)), 1e-3)

    def test_rounding_spares_a_long_cantilever(self):
        found, = self.bend(UNIFORM, "Mesh/Rectangle=0, 0, 100, 1", "Mesh/Subdivisions=1600, 16",
                           "Plate/Poisson ratio=0", "Boundary conditions/Clamped=left: 0",
                           at=[(100, 0.5)])
        self.assert_ratio(found, 1.25e7, 1e-5)

    def test_units_change_neither_the_result_nor_the_iterations(self):
        results = []
        for stiffness, length in ((1, 1), (1e-12, 1e6), (1e18, 1e-6), (1e18, 1e6), (1e-12, 1e-6)):
            found, = self.bend(UNIFORM, f"Plate/Stiffness={stiffness}", "Mesh/Subdivisions=48",
                               f"Mesh/Rectangle=0, 0, {length}, {length}",
                               "Solver/Method=multigrid",
                               "Boundary conditions/Clamped=left: 0", SUPPORTED,
                               at=[(length / 2, length / 2)])
            results.append((found * stiffness / length**4, self.runs[0]["iterations"]))
        for deflection, iterations in results:
            self.assert_ratio(deflection, results[0][0], 1e-10)
            self.assertEqual(iterations, results[0][1])

    @warns("too coarse")
    def test_a_coarse_mesh_says_so(self):
        found, = self.bend(UNIFORM, warning="too coarse")
        figure = float(self.done.stderr.split("off by ")[1].split()[0])
        self.assertLess(abs(found / CLAMPED_CENTRE - 1), figure / 100)
        found, = self.bend(UNIFORM, "Mesh/Refinements=2")
        self.assert_ratio(found, CLAMPED_CENTRE, 2e-3)

    def test_multigrid_serves_outlines_and_columns(self):
        disc = ("Immersed/Boundary curves=0.5 + cos(2*pi*t); 0.5 + sin(2*pi*t)", UNIFORM,
                "Mesh/Subdivisions=70", "Solver/Method=multigrid")
        for kind, right in (("Clamped", 1 / 64), ("Simply supported", 5.3 / 1.3 / 64)):
            for ranks in (1, 3):
                found, = self.bend(*disc, f"Boundary conditions/{kind}=all: 0", ranks=ranks)
                self.assert_ratio(found, right, 1e-6)
                self.assertLessEqual(self.runs[0]["iterations"], 25)
        columns = ("Plate/Point supports=0.1, 0.13; 0.9, 0.2; 0.77, 0.9; 0.2, 0.81", UNIFORM,
                   "Mesh/Subdivisions=70")
        direct, = self.bend(*columns, "Solver/Method=direct")
        self.assert_ratio(self.bend(*columns, "Solver/Method=multigrid", ranks=3)[0], direct, 1e-8)
        self.assertLessEqual(self.runs[0]["iterations"], 25)

    @warns("too coarse")
    def test_ranks_without_cells_change_nothing(self):
        settings = ("Mesh/Subdivisions=1", "Plate/Point supports=0, 0; 1, 0; 0.2, 0.9",
                    "Plate/Point loads=0.5, 0.5, 1", "Plate/Line loads=0, 1, 1, 0, 1",
                    "Plate/Patch loads=0.1, 0.1, 0.8, 0.3, 1")
        self.assert_ratio(
            *(self.bend(*settings, ranks=n, warning="too coarse")[0] for n in (1, 3)), 1e-7)


if __name__ == "__main__":
    unittest.main()
