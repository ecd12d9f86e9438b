"""Defaults that decide a plate's answer, and supports that contradict each other."""

import unittest

from harness import PROGRAM, ProgramTest, warns
from meshes import polygon, squares, turned

CONDITIONS = "Boundary conditions/"
STEEL = ("Plate/Young modulus=2e11", "Plate/Thickness=0.01", "Mesh/Subdivisions=16")
DISC = "Immersed/Boundary curves=cos(2*pi*t); sin(2*pi*t)"


class Defaults(ProgramTest):
    def count(self, words, *settings, ranks=1):
        self.solve(*settings, ranks=ranks)
        return self.done.stderr.count(words)

    @warns("all sides are clamped")
    def test_sides_that_are_clamped_by_default_on_soil(self):
        raft = ("Plate/Foundation=100", "Mesh/Subdivisions=24", "Eigenvalues/Count=1")
        self.assertEqual(self.count("Free = all", "Problem=plate", *raft[:2], DISC), 1)
        self.assertEqual(self.count("Free = all", "Problem=vibration", *raft), 1)
        for advice in ("Free=all", "Clamped=all: 0"):
            self.assertEqual(
                self.count("Warning", "Problem=vibration", *raft, CONDITIONS + advice), 0)

    @warns("Mass is still 1")
    def test_a_mass_that_is_forgotten(self):
        plate = ("Problem=vibration", "Eigenvalues/Count=1", *STEEL)
        defaults = self.write("all.prm", self.execute(PROGRAM, "--print-parameters").stdout)
        for expected, more in ((1, ()), (1, (defaults,)), (0, ("Plate/Mass=1",)),
                               (0, (defaults, "Plate/Mass=1.0")), (0, ("Plate/Mass=78",))):
            self.assertEqual(self.count("Mass is still", *plate, *more), expected, more)

    @warns("thicknesses at")
    def test_a_deflection_beyond_half_the_thickness(self):
        # The clamped unit disc sinks by q / (64 D), which is half its thickness for q = 5861.
        for load, expected, ranks in ((5700, 0, 1), (6100, 1, 3), (-6100, 1, 1)):
            self.assertEqual(self.count("is 0.53 thicknesses at (0, 0)", "Problem=plate", *STEEL,
                                        DISC, f"Functions/Source={load}", ranks=ranks), expected)
        self.assertEqual(self.count("Warning", "Problem=plate", *STEEL, "Functions/Source=100",
                                    CONDITIONS + "Clamped=all: 1"), 0)

    @warns("too coarse")
    def test_supports_that_contradict_each_other(self):
        self.write("row.msh", squares(2, place=turned))
        self.write("disc.msh", polygon(6, 3, is_round=True))
        self.write("outline.csv", "x,y,side\n0,0,a\n1,0,b\n1,1,\n0,1,\n")
        on_wall = "Plate/Point supports={:.5f}, {:.5f}".format(*turned(1, 0.4))
        outline = "Immersed/Boundary file=outline.csv"
        for ranks, *settings in (
            (1, "Simply supported=all: 1", "Plate/Point supports=0, 0.33"),
            (3, "Clamped=left: 0; bottom: 0.01"),
            (3, "Simply supported=wall: 2", "Mesh/File=row.msh", on_wall),
            (1, "Simply supported=wall: 2; top: 0", "Mesh/File=row.msh"),
            (1, "Clamped=all: x", "Mesh/File=disc.msh", "Plate/Point supports=0.6, 0.79999"),
            (1, "Clamped=all: 1", "Mesh/Map=x + y*(1 - y); y", "Plate/Point supports=0.21, 0.3"),
            (3, "Clamped=all: 1", DISC, "Plate/Point supports=0.6, 0.8"),
            (1, "Simply supported=a: 0; b: 1", outline),
        ):
            done = self.start("Problem=plate", CONDITIONS + settings[0], *settings[1:], ranks=ranks)
            self.assertEqual((done.returncode, done.stderr.count("contradict")), (2, 1), settings)
        for settings in (("Simply supported=right: sin(pi*x); top, left: 0",),
                         ("Simply supported=left: y/3; top: 0.3333",),
                         ("Simply supported=all: y", "Plate/Point supports=0.5, 0"),
                         ("Simply supported=a: x; b: 1 - y", outline)):
            self.solve("Problem=plate", CONDITIONS + settings[0], *settings[1:],
                       "Mesh/Subdivisions=16")


if __name__ == "__main__":
    unittest.main()
