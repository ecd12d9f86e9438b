"""Beams, springs, masses, design forces and load cases, on plates that are turned and far away."""

import math
import unittest

from harness import EXAMPLES, ProgramTest, read_vtu, warns
from meshes import polygon, squares, turned

PI = math.pi
SUPPORTED = "Boundary conditions/Simply supported="
# The coordinates along the turned plate's sides.
S = "(cos(0.5)*(x - 700) + sin(0.5)*(y + 300))"
T = "(cos(0.5)*(y + 300) - sin(0.5)*(x - 700))"
ANGLE = math.degrees(0.5)


def place(*coordinates):
    return ", ".join(
        repr(value) for k in range(0, len(coordinates), 2)
        for value in turned(*coordinates[k:k + 2]))


def navier(m_factor, n_factor):
    """A sum over the waves of the deflection of the supported unit square under a unit load."""
    waves = [PI * k for k in range(1, 600, 2)]
    ys = [n_factor(b) / b for b in waves]
    return sum(16 * m_factor(a) / a * sum(y / (a * a + b * b)**2 for y, b in zip(ys, waves))
               for a in waves)


class SlabTest(ProgramTest):
    def slab(self, *settings, at=((0.5, 0.5), ), count=1, n=12, problem="plate", ranks=1,
             outline=False):
        self.write("m.msh", squares(count, n, turned, names=["a", "b"][:count]))
        self.write(
            "o.csv",
            "x,y,side\n" + "".join(f"{place(*p)},{side}\n"
                                   for p, side in (((0, 0), "bottom"), ((count, 0), "right"),
                                                   ((count, 1), "top"), ((0, 1), "left"))))
        self.write_rows("p.csv", [turned(*p) for p in at])
        domain = ("Immersed/Boundary file=o.csv", f"Mesh/Subdivisions={3 * n}") if outline else \
            ("Mesh/File=m.msh", "Mesh/Refinements=1")
        self.runs = self.solve(f"Problem={problem}", *domain, "Output/Probe file=p.csv", *settings,
                               ranks=ranks)
        self.last = self.runs[-1]
        self.results = {name: own["value"] for name, own in self.last.get("results", {}).items()}
        if "total_load" in self.last:
            self.assertAlmostEqual(self.last["total_reaction"], self.last["total_load"],
                                   delta=1e-8 * max(abs(self.last["total_load"]), 1))
        return self.table("fields-clough-tocher.csv")

    def assert_ratio(self, found, expected, tolerance=1e-4):
        self.assertAlmostEqual(found / expected, 1, delta=tolerance)


class Members(SlabTest):
    def test_edge_beams_bend_twist_and_vibrate_with_a_strip(self):
        # Without Poisson's ratio, and with loads in the ratio of the stiffnesses, it is one beam.
        strip = ("Plate/Poisson ratio=0", SUPPORTED + "left, right: 0",
                 "Plate/Beams=top, bottom: 2, 3, 2")
        for outline, ranks in ((False, 3), (True, 1)):
            [row] = self.slab(*strip[:2], strip[2].replace("3", "0") if outline else strip[2],
                              "Functions/Source=1", "Plate/Line loads=top, bottom: 2",
                              f"Plate/Section cuts=c: {place(0.3, -1, 0.3, 2)}", outline=outline,
                              ranks=ranks)
            self.assert_ratio(row["u"], 5 / 384)
            self.assert_ratio(self.results["reaction(left)"], 2.5)
            self.assert_ratio(self.results["moment(c)"], 5 * 0.3 * 0.7 / 2, 1e-3)
            self.assert_ratio(self.results["shear(c)"], 5 * 0.2, 1e-3)
        self.slab(*strip, problem="vibration")
        self.assert_ratio(self.last["eigenvalues"][0], PI**4)
        self.assert_ratio(self.last["effective_masses"][0], 5 * 8 / PI**2)
        self.assert_ratio(self.last["total_mass"], 5, 1e-10)
        force = "; ".join(f"-({own})" for own in ("cos(0.5)^2", "sin(0.5)^2", "cos(0.5)*sin(0.5)"))
        self.slab(*strip[:2], "Plate/Beams=top, bottom: 1e-3", f"Plate/Membrane forces={force}",
                  problem="buckling")
        self.assert_ratio(self.last["eigenvalues"][0], 1.002 * PI**2)

    def test_a_rib_takes_bending_and_torsion_by_levys_series(self):
        # A plate of 2 by 1 with a rib across its middle, under a force or a moment on that rib.
        waves = [PI * n / 2 for n in range(1, 20000)]
        even = sum(1 / (a * a + PI**2)**2 for a in waves[::2])
        [row] = self.slab(SUPPORTED + "all: 0", "Plate/Beams=wall: 0.5, 7",
                          f"Plate/Line loads=wall: sin(pi*{T})", count=2, at=[(1, 0.5)], ranks=2)
        self.assert_ratio(row["u"], even / (1 + 0.5 * PI**4 * even))
        odd = sum(a * a / (a * a + PI**2)**2 for a in waves[1::2]) + 1 / (PI * waves[-1])
        for member, stiffness in (("Beams=wall: 5, 0.7", 0.7 * PI**2), ("Springs=wall: 9, 4", 4)):
            self.slab(SUPPORTED + "all: 0", f"Plate/{member}",
                      f"Functions/Source=sin(pi*{S})*sin(pi*{T})", count=2, at=[(1, 0.5)], n=16)
            [row] = self.table("probes-clough-tocher.csv")
            self.assert_ratio(math.hypot(row["dx"], row["dy"]),
                              1 / (4 * PI**3) / (1 + stiffness * odd))

    def test_a_ring_beam_holds_a_disc_against_rotation(self):
        self.write("d.msh", polygon(6, 6, is_round=True))
        [run] = self.solve("Problem=plate", "Mesh/File=d.msh", "Mesh/Refinements=1",
                           "Functions/Source=64", SUPPORTED + "rim: 0", "Plate/Beams=rim: 2, 1")
        self.assert_ratio(run["results"]["max(u)"]["value"], 1 + 4 / (1.3 + 2))

    def test_springs_on_sides_and_points(self):
        for outline in (False, True):
            [row] = self.slab("Plate/Poisson ratio=0", "Functions/Source=1",
                              "Plate/Springs=left, right: 50, 3", outline=outline)
            self.assert_ratio(row["u"], 0.5 / 50 + 5 / 384 - 3 / (24 * (1 + 1.5)) / 8)
            self.assert_ratio(self.results["reaction(left)"], 0.5)

        # Opposite forces at two corners twist a plate purely, and so do springs at all four.
        [row] = self.slab(
            "Plate/Springs=corners: 20", f"Plate/Point loads={place(1, 1)}, 1; {place(0, 0)}, 1;"
            f"{place(0, 1)}, -1; {place(1, 0)}, -1; corners: 3", at=[(1, 1)], ranks=2)
        self.assert_ratio(row["u"], 3 / 20 + 1 / (20 + 8 * 0.7))
        self.assertEqual(len(self.last["results"]["reaction(corners)"]["points"]), 4)

    @warns("takes no moment")
    def test_a_point_takes_no_moment(self):
        self.slab(SUPPORTED + "all: 0", "Functions/Source=1",
                  f"Plate/Springs=({place(0.5, 0.5)}): 0, 1")

    def test_masses_and_all_modes_below_a_frequency(self):
        self.slab(SUPPORTED + "all: 0", "Plate/Mass=0", f"Plate/Point masses={place(0.5, 0.5)}, 3",
                  "Eigenvalues/Count=1", "Results/Accuracy=1e-4", problem="vibration", n=4)
        self.assert_ratio(self.last["eigenvalues"][0], 1 / (3 * 0.0116008399))
        self.assert_ratio(self.last["effective_masses"][0], 3, 1e-8)
        self.slab(SUPPORTED + "all: 0", "Plate/Young modulus=12*0.91*8", "Plate/Thickness=0.5",
                  "Plate/Density=2", f"Eigenvalues/Maximum frequency={19 * PI / 2}",
                  problem="vibration", ranks=2)
        self.assert_close(self.last["frequencies"],
                          [PI / 2 * k for k in (2, 5, 5, 8, 10, 10, 13, 13, 17, 17, 18)], 0.03)
        self.assert_ratio(self.last["effective_masses"][0], 64 / PI**4)

    def test_an_orthotropic_plate_at_an_angle_and_by_region(self):
        load = f"Functions/Source=sin(pi*{S})*sin(pi*{T})"
        for numbers, outline in ((f"5; 2; 0.5; 0.8; {ANGLE}", False),
                                 (f"2; 5; 0.5; 0.8; {ANGLE + 90}", True)):
            [row] = self.slab(SUPPORTED + "all: 0", load, f"Plate/Orthotropic={numbers}",
                              outline=outline)
            self.assert_ratio(row["u"], 1 / (PI**4 * 11.2))
            self.assert_close([row["moment_1"], row["moment_2"]],
                              [5.5 / (11.2 * PI**2), 2.5 / (11.2 * PI**2)], 2e-5)
        tip, root = self.slab("Boundary conditions/Clamped=left: 0", "Plate/Line loads=right: 1",
                              f"Plate/Orthotropic=1 + 7*in(a); 8 - 7*in(a); 0; 1; {ANGLE}", count=2,
                              n=4, at=[(2, 0.3), (0.6, 0.3)])
        self.assert_ratio(tip["u"], 7 / 24 + 1 / 3)
        self.assert_close(
            [root["moment_2"], math.hypot(root["shear_x"], root["shear_y"])], [-1.4, 1], 1e-5)


class Forces(SlabTest):
    def test_the_shear_force_converges_to_naviers(self):
        points = [(0, 0.5), (0.1, 0.3), (0.3, 0.6), (0.45, 0.2), (0.7, 0.9), (0.95, 0.55)]
        errors = []
        for n in (8, 32):
            rows = self.slab(SUPPORTED + "all: 0", f"Functions/Source=sin(pi*{S})*sin(pi*{T})",
                             at=points, n=n // 2, ranks=3 if n == 8 else 1)
            errors.append(
                max(
                    abs(
                        math.cos(0.5) * row["shear_x"] + math.sin(0.5) * row["shear_y"] -
                        math.cos(PI * s) * math.sin(PI * t) / (2 * PI)) * 2 * PI
                    for row, (s, t) in zip(rows, points)))
        self.assertLess(errors[1], 0.01)
        self.assertGreater(math.log(errors[0] / errors[1], 4), 1.5)

    def test_extremes_and_design_moments_of_the_square(self):
        self.write_rows("p.csv", [(0.2, 0.3), (0.02, 0.03)])
        [run] = self.solve("Problem=plate", "Functions/Source=1", SUPPORTED + "all: 0",
                           "Mesh/Subdivisions=32", "Output/Probe file=p.csv")
        self.assert_ratio(run["results"]["max(shear_x)"]["value"], 0.33765, 0.01)
        self.assert_ratio(run["results"]["max(moment_1)"]["value"], 0.0478864, 1e-4)
        twist = -0.7 * navier(lambda a: a * math.cos(0.2 * a), lambda b: b * math.cos(0.3 * b))
        rows = self.table("fields-clough-tocher.csv")
        self.assert_ratio(rows[0]["moment_xy"], twist, 1e-3)

        # The reinforcement resists the moment in every direction, and just so in one.
        for row in rows:
            for face, sign in (("bottom", 1), ("top", -1)):
                spare = min(sign * ((row[f"design_{face}_x"] - row["moment_xx"]) * math.cos(t)**2 +
                                    (row[f"design_{face}_y"] - row["moment_yy"]) * math.sin(t)**2 -
                                    row["moment_xy"] * math.sin(2 * t))
                            for t in (PI * k / 720 for k in range(720)))
                self.assertGreater(spare, -1e-12)
                if row[f"design_{face}_x"] or row[f"design_{face}_y"]:
                    self.assertLess(spare, 1e-6)

    def test_a_skew_cut_balances_the_loads_beside_it(self):
        # The part beyond the cut is a trapezoid with a force on it, and it has an edge beam.
        length = math.hypot(0.4, 1)
        for outline in (False, True):
            self.slab("Boundary conditions/Clamped=left: 0", "Functions/Source=1",
                      "Plate/Beams=top: 0.5, 0.2", f"Plate/Point loads={place(1.8, 0.2)}, 1",
                      f"Plate/Section cuts=c: {place(0.8, 0, 1.2, 1)}", count=2, n=16,
                      outline=outline)
            self.assert_ratio(self.results["shear(c)"], 2, 1e-3)
            self.assert_ratio(self.results["moment(c)"], -((1.2**3 - 0.8**3) / 2.4 + 0.92) / length,
                              1e-3)


class Cases(SlabTest):
    def test_each_case_is_its_own_run_and_the_envelope_has_their_ends(self):
        loads = (SUPPORTED + "left, right: settle*x", "Functions/Source=g + if(x < edge, q, 0)",
                 f"Plate/Point loads={place(0.3, 0.4)}, twice", "Plate/Line loads=top: q",
                 "Results/Integrals=J = g*w")
        cases = {
            "dead": "g=1, q=0",
            "live": "g=0, q=1",
            "both": "g=1.35, q=-1.5",
            "moved": "g=1, q=1, edge=700.3",
            "settled": "g=1, q=0, settle=1e-2"
        }
        usual = "settle=0, edge=700.1"
        self.slab(*loads, f"Functions/Constants={usual}, twice=2*q",
                  "Functions/Cases=" + "; ".join(map(": ".join, cases.items())), n=8, ranks=2)
        *together, envelope = self.runs
        self.assertEqual([run["case"] for run in self.runs], [*cases, "envelope"])
        ends = self.table("envelope-clough-tocher.csv")[0]
        rows = []
        for run, values in zip(together, cases.values()):
            rows += self.slab(*loads, f"Functions/Constants={usual}, {values}, twice=2*q", n=8)
            for name in ("J", "max(u)", "reaction(left)", "min(shear_y)"):
                self.assertAlmostEqual(run["results"][name]["value"], self.results[name],
                                       delta=1e-6 * (1 + abs(self.results[name])),
                                       msg=(name, values))
        self.assertEqual(envelope["results"]["min(reaction(left))"]["case"], "both")
        self.assertEqual(envelope["results"]["max(u)"]["value"],
                         max(run["results"]["max(u)"]["value"] for run in together))
        self.assert_ratio(ends["min_moment_xx"], min(row["moment_xx"] for row in rows), 1e-6)

    def test_poissons_problem_and_an_equation_have_them_too(self):
        cases = "Functions/Cases=a: s = 1, d = 0; b: s = 0, d = 2"
        for problem in (("Functions/Point sources=0.5, 0.5, s", ),
                        ("Problem=equation", "Equation/Energy=(u_x^2 + u_y^2)/2 - s*u")):
            first, second, envelope = self.solve(*problem, cases,
                                                 "Boundary conditions/Dirichlet=all: d*x",
                                                 "Mesh/Subdivisions=60", fields=True)
            self.assertAlmostEqual(first["results"]["reaction(top)"]["value"], 0.25, delta=1e-6)
            self.assertAlmostEqual(second["results"]["reaction(left)"]["value"], 2, delta=1e-8)
            arrays = read_vtu(self.output / envelope["files"]["solution"])
            self.assert_close(arrays["max_u"], list(map(max, arrays["case_1"], arrays["case_2"])),
                              1e-12)

    def test_what_shares_no_matrix_is_refused(self):
        held = "Boundary conditions/Dirichlet=left: 0"
        for words, *settings in (("only loads", "Problem=plate", "Plate/Stiffness=g"),
                                 ("share no matrix", "Boundary conditions/Robin=all: g, 1"),
                                 ("share no matrix", "Problem=equation",
                                  "Equation/Energy=g*(u_x^2 + u_y^2) - u",
                                  held), ("linear equation", "Problem=equation",
                                          "Equation/Energy=u_x^2 + u_y^2 + u^4 - g*u", held),
                                 ("no value for", "Functions/Cases=a: g = 1; b: q = 1")):
            done = self.start("Functions/Cases=a: g = 1; b: g = 2", *settings)
            self.assertEqual(done.returncode, 2)
            self.assertIn(words, done.stderr)

    def test_the_floor_stands_on_its_walls_and_columns(self):
        runs = self.solve(EXAMPLES / "floor-slab.prm", "Results/Accuracy=0.05")
        service = [run for run in runs if run["case"] == "service"][-1]
        self.assert_ratio(service["total_load"], 10.5 * 174 + 4 * 8 + 8.7 * 10 + 6.7 * 10 + 4 * 5,
                          1e-9)
        self.assert_ratio(service["total_reaction"], service["total_load"], 1e-8)
        self.assertIn("error", runs[-1]["results"]["max(reaction(C1))"])


if __name__ == "__main__":
    unittest.main()
