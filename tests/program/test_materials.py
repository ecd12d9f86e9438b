"""Regions, the interfaces between materials, curved walls, and periodic sides under a turn."""

import math
import unittest

from harness import EXAMPLES, order, read_vtu, warns
from meshes import blocks, gmsh_text, polygon, squares, turned
from test_equations import CIRCLE, CONDITIONS, EQUATION, MODELS, EquationTest

COLD = CONDITIONS + "Dirichlet=all: 0"
ELASTIC = MODELS / "plane-stress.prm"


def dipole(k):
    """A core of this conductivity, in a uniform field."""
    return (f"Functions/Conductivity=core: {k}; shell: 1", "Output/Error grid=11",
            f"Functions/Exact solution=core: 2*x/(1 + {k}); "
            f"shell: x*(1 + (1 - {k})/(1 + {k})/4/(x^2 + y^2))")


def stepped_disc(stiffness, nu):
    """The deflection at the centre of a clamped unit disc under a unit load, whose core has this
    stiffness and Poisson ratio. The shell has 1 and 0.3, and the slope r^3/16 + b r + c/r."""
    def slope_and_moment(c):
        b = -1 / 16 - c
        slope = 1 / 128 + b / 2 + 2 * c
        a = 2 * slope - 1 / (64 * stiffness)
        inner = stiffness * (3 / (64 * stiffness) + a + 2 * nu * slope)
        return a, b, inner - (3 / 64 + b - 4 * c + 0.6 * slope)
    c = slope_and_moment(0)[2] / (slope_and_moment(0)[2] - slope_and_moment(1)[2])
    a, b, _ = slope_and_moment(c)
    return -(1 / (1024 * stiffness) + a / 8 + 15 / 1024 + 3 * b / 8 + c * math.log(2))


class MaterialTest(EquationTest):
    def mesh(self, text):
        return f"Mesh/File={self.write('mesh.msh', text)}"

    def disc(self, rings=6, **options):
        return self.mesh(polygon(6, rings, True, has_core=True, **options))

    def pair(self, place=lambda x, y: (x, y)):
        return self.mesh(squares(2, place=place, names=("soft", "hard"), has_wall=False))


class Diffusion(MaterialTest):
    def test_a_round_core_has_order_four_and_few_iterations_at_any_contrast(self):
        for k, ranks in ((1e-6, 1), (1e-2, 2), (1e3, 1), (1e6, 2)):
            runs = self.solve(self.disc(), *dipole(k), "Mesh/Refinements=2", "Mesh/Cycles=2",
                              "Solver/Method=multigrid", ranks=ranks)
            self.assertGreater(order(*runs, "l2_error"), 3.8, k)
            self.assertLessEqual(max(run["iterations"] for run in runs), 30, k)

    def test_the_same_by_if_and_by_an_equation_and_on_a_forest(self):
        [plain] = self.solve(self.disc(), *dipole(100), "Mesh/Refinements=1")
        for settings in (
            ("Functions/Conductivity=if(x^2 + y^2 < 0.25, 100, 1)",),
            (EQUATION, "Functions/Conductivity=1", "Equation/Definitions=k = if(in(Core), 100, 1)",
             "Equation/Energy=k*(u_x^2 + u_y^2)", CONDITIONS + "Dirichlet=all: x*(1 - 99/404)"),
        ):
            [run] = self.solve(self.disc(), *dipole(100), "Mesh/Refinements=1", *settings)
            self.assert_ratio(run["l2_error"], plain["l2_error"], 0.02)
        runs = self.solve(self.disc(), *dipole(100), "Mesh/Strategy=adaptive", "Mesh/Cycles=4",
                          ranks=3)
        self.assertLess(runs[-1]["l2_error"], plain["l2_error"] / 4)

    def test_piecewise_cubics_are_exact_in_any_position(self):
        s = "(cos(0.5)*(x - 700) + sin(0.5)*(y + 300) - 1)"
        r = "(cos(0.5)*(y + 300) - sin(0.5)*(x - 700))"
        for ranks in (1, 3):
            runs = self.solve(
                self.pair(turned), "Functions/Conductivity=soft: 1; hard: 50", "Elements=S2, S3",
                f"Functions/Exact solution=soft: {r} + 50*{s}*{r}^2; hard: {r} + {s}*{r}^2",
                f"Functions/Source=-100*{s}", "Output/Error grid=11", ranks=ranks)
            self.assertLess(max(run["l2_error"] for run in runs), 1e-8)

    def test_three_materials_meet_on_a_rectangle(self):
        # The flux is continuous wherever u has no slope across an interface.
        [run] = self.solve("Functions/Conductivity=if(x < 0.5, 7, if(y < 0.5, 1, 1000))",
                           "Functions/Exact solution=1 + (x - 0.5)^2 - (y - 0.5)^2",
                           "Mesh/Subdivisions=2", ranks=3)
        self.assertLess(run["max_error"], 1e-10)
        self.assertEqual(run["unknowns"], 3 * 14)

    def test_a_rank_without_cells(self):
        [run] = self.solve(self.mesh(gmsh_text([(0, 0), (1, -1), (1, 1), (3, 0)],
                                               [(0, 1, 2), (1, 3, 2)], regions=["a", "b"])),
                           "Functions/Conductivity=a: 1; b: 5", "Output/Error grid=11",
                           "Functions/Exact solution=a: 5*(x - 1); b: x - 1", ranks=3)
        self.assertLess(run["l2_error"], 1e-12)

    def test_the_roof_of_iso_10211(self):
        def region_at(x, y):
            return ("concrete" if y > 41.5 else "wood" if x < 15 and y > 36.5 else
                    "metal" if y < 1.5 or (x < 1.5 and y < 36.5) or (x < 15 and y > 35) else "wool")

        xs = [0, 1.5, 4, 8, 12, 15, 18, 23, 30, *range(40, 501, 20)]
        mesh = blocks([x / 1e3 for x in xs], [y / 1e3 for y in (0, 1.5, 5, 12, 22, 30, 35, 36.5,
                                                                39, 41.5, 44, 47.5)],
                      lambda x, y: region_at(1e3 * x, 1e3 * y))
        probes = self.write_rows("probes.csv", [(0, 0.0475), (0.015, 0.0415), (0, 0), (0.5, 0)])
        self.solve(self.mesh(mesh), "Mesh/Refinements=2", f"Output/Probe file={probes}",
                   "Functions/Conductivity=concrete: 1.15; wood: 0.12; wool: 0.029; metal: 230",
                   CONDITIONS + "Robin=top: 1/0.06, 0; bottom: 1/0.11, 20",
                   "Results/Integrals=flow = top: u/0.06; area = metal, wood: 1", ranks=3)
        self.assertAlmostEqual(self.result("flow"), 9.5, delta=0.1)
        self.assert_close(self.probed(), [7.1, 6.3, 16.8, 18.3], 0.1)
        self.assert_ratio(self.result("area"), (750 + 1.5 * 33.5 + 15 * 6.5) / 1e6, 1e-10)

    def test_the_thermal_bridge_gives_off_what_it_gets(self):
        self.solve(EXAMPLES / "thermal-bridge.prm")
        self.assert_ratio(self.result("lost"), self.result("given"), 1e-8)

    def test_a_laminate_whose_periodic_side_is_an_interface(self):
        mesh = blocks([0, 0.4, 1, 1.7, 2], [0, 0.3, 1], lambda x, y: "hard" if x > 1 else "soft")
        self.solve(self.mesh(mesh), EQUATION, "Equation/Definitions=k = if(in(hard), 9, 1)",
                   "Equation/Energy=k*((1 + u_x)^2 + u_y^2)",
                   CONDITIONS + "Dirichlet=(0.3, 0.2): 0",
                   CONDITIONS + "Periodic=left, right; bottom, top",
                   "Results/Integrals=mean = k*(1 + u_x)/2", ranks=3)
        self.assert_ratio(self.result("mean"), 1.8, 1e-9)

    def test_eigenvalues_of_two_materials(self):
        # With k = 1 and 4, sin(2 c) cos(c) + cos(2 c) sin(c) / 2 = 0 gives tan(c)^2 = 5.
        [run] = self.solve(self.pair(), "Problem=membrane", "Mesh/Refinements=1",
                           "Functions/Conductivity=soft: 1; hard: 4", "Eigenvalues/Count=1",
                           CONDITIONS + "Dirichlet=left, right: 0", ranks=3)
        self.assert_ratio(run["eigenvalues"][0], 4 * math.atan(math.sqrt(5))**2, 1e-7)

    def test_in_time_heat_is_kept_and_settles_on_a_mesh_that_follows(self):
        self.solve(self.disc(), EQUATION, "Equation/Analysis=transient", "Time/End=20",
                   "Equation/Energy=core: 30*(u_x^2 + u_y^2); all: u_x^2 + u_y^2",
                   "Equation/Weak form=core: 3*u_t*test(u); all: u_t*test(u)", "Time/Outputs=2",
                   "Equation/Initial values=u = exp(-20*((x - 0.5)^2 + y^2))",
                   "Mesh/Strategy=adaptive", "Time/Tolerance=3e-3",
                   "Results/Integrals=heat = (1 + 2*in(core))*u; inner = core: u", ranks=2)
        first, _, last = self.table("history-clough-tocher.csv")
        self.assert_ratio(last["heat"], first["heat"], 1e-10)
        self.assert_ratio(last["inner"], first["heat"] / 6, 1e-5)


class Solids(MaterialTest):
    def test_the_stepped_disc(self):
        for nu, ranks in ((0.3, 1), (0.1, 3)):
            centre = self.at((0, 0), self.disc(), "Problem=plate", "Functions/Source=1",
                             "Plate/Stiffness=core: 8; all: 1", "Mesh/Refinements=2",
                             f"Plate/Poisson ratio=core: {nu}; shell: 0.3",
                             CONDITIONS + "Clamped=rim: 0", ranks=ranks)
            self.assert_ratio(centre["u"], stepped_disc(8, nu), 2e-5)
            self.assert_ratio(self.runs[0]["total_reaction"], math.pi, 1e-6)

    def test_a_stepped_cantilever_has_its_moment_on_both_sides_and_one_point_load(self):
        probes = self.write_rows("probes.csv", [(0.999, 0.4), (1, 0.5), (1, 0.4), (1.001, 0.4)])
        for ranks in (1, 3):
            [run] = self.solve(
                self.pair(), "Problem=plate", "Plate/Poisson ratio=0",
                f"Output/Probe file={probes}",
                "Plate/Stiffness=soft: 1; hard: 27", CONDITIONS + "Clamped=left: 0",
                "Plate/Line loads=2, 0, 2, 1, 1; 1, 0, 1, 1, 3", ranks=ranks, fields=True)
            self.assert_ratio(run["total_load"], 4, 1e-12)
            self.assert_close([row["moment_xx"] for row in self.table("moments-clough-tocher.csv")],
                              [-1.004, -1, -1, -0.999], 1e-5)
            arrays = read_vtu(self.output / run["files"]["solution"])
            self.assertEqual(set(arrays["region"]), {101, 102})
            for x, moment in zip(arrays["points"][::3], arrays["moment_xx"]):
                self.assertAlmostEqual(moment, x - 2 + 3 * min(x - 1, 0), delta=1e-6)

    def test_a_stiff_inclusion_under_pressure(self):
        # The core has u = a r, and the shell b r + c / r, with nu = 0.25 in both.
        c = 1 / (1 + 4 * (50 + 0.6) / (1 - 50))
        b = 1 - c
        found = self.at((0.3, 0), self.disc(), ELASTIC, "Functions/Constants=nu=0.25, E=1",
                        "Equation/Energy=if(in(core), 50, 1)*(sxx*u_x + syy*v_y + sxy*(u_y + v_x))",
                        CONDITIONS + "Dirichlet=rim: u = x, v = y", "Mesh/Refinements=2", ranks=3)
        self.assert_ratio(found["u"], 0.3 * (b + 4 * c), 2e-5)

    def test_a_saved_solution_keeps_its_regions_and_kinks(self):
        integrals = "Results/Integrals=inner = core: u_x"
        before = self.at((0.49, 0.05), self.disc(), *dipole(10), integrals, "Output/Save=true")
        inner = self.result("inner")
        saved = (self.output / "solution-clough-tocher.macrofe").rename(self.folder / "u.macrofe")
        after = self.at((0.49, 0.05), "Problem=evaluate", f"Evaluate/File={saved}", integrals,
                        ranks=3)
        self.assert_ratio(after["u"], before["u"], 1e-12)
        self.assert_ratio(self.result("inner"), inner, 1e-10)
        self.assert_ratio(inner, math.pi / 22, 1e-3)


class Walls(MaterialTest):
    def test_a_round_wall_does_not_lock(self):
        plate = (self.disc(has_wall=True), "Problem=plate", "Functions/Source=1",
                 "Mesh/Refinements=2")
        self.assert_ratio(self.at((0, 0), *plate, CONDITIONS + "Clamped=rim, ring: 0")["u"],
                          1 / 1024, 1e-4)
        # Timoshenko's simply supported disc under the load, and under the wall's reaction.
        found = self.at((0, 0), *plate, CONDITIONS + "Simply supported=ring: 0", ranks=3)["u"]
        whole = 5.3 / 1.3 / 64 - 0.75 * (5.3 / 1.3 - 0.25) / 64
        ring = (0.75 * 3.3 / 2.6 + 0.25 * math.log(0.5)
                - 0.75 * (3.3 - 0.7 * 0.25) / 2.6 - 0.5 * math.log(0.5)) / 8
        self.assert_ratio(found, whole - ring, 1e-4)

    def test_a_round_wall_with_a_value_or_a_source(self):
        centre = self.at((0, 0), self.disc(has_wall=True), "Functions/Source=1",
                         "Mesh/Refinements=1",
                         CONDITIONS + "Dirichlet=rim, ring: 0")
        self.assert_ratio(centre["u"], 1 / 16, 1e-8)
        centre = self.at((0, 0), self.disc(has_wall=True), EQUATION,
                         "Equation/Energy=(u_x^2 + u_y^2)/2", COLD,
                         "Equation/Boundary energy=ring: -u", "Mesh/Refinements=2",
                         "Results/Integrals=length = ring: 1", ranks=3)
        self.assert_ratio(centre["u"], math.log(2) / 2, 1e-5)
        self.assert_ratio(self.result("length"), math.pi, 1e-7)

    def test_a_mirror_wall_insulates(self):
        probes = self.write_rows("probes.csv", [(0.9, 0.3), (1.1, 0.3)])
        for problem in (("Problem=poisson",), (EQUATION, "Equation/Energy=u_x^2 + 3*u_y^2")):
            self.solve(self.mesh(squares(2)), *problem, CONDITIONS + "Dirichlet=left: 0; right: 1",
                       CONDITIONS + "Symmetry=wall", f"Output/Probe file={probes}", ranks=2)
            self.assert_close(self.probed(), [0, 1], 1e-9)

    @warns("no condition holds on the curves inside")
    def test_an_outline_says_that_it_drops_walls(self):
        self.solve(self.mesh(squares(2)), "Problem=plate", "Functions/Source=1",
                   "Mesh/Refinements=2",
                   "Immersed/Boundary curves=1 + 0.4*cos(2*pi*t); 0.5 + 0.4*sin(2*pi*t)")
        self.assert_refused("lies inside the mesh.*poisson", self.mesh(squares(2)), COLD,
                            "Problem=immersed")

    def test_a_curve_that_is_not_embedded_is_called_so(self):
        loose = gmsh_text([(0, 0), (1, 0), (0, 1), (0.1, 0.1), (0.2, 0.3)], [(0, 1, 2)],
                          {"wall": [(3, 4)], "rim": [(0, 1)]})
        self.assert_refused("not embedded", self.mesh(loose), CONDITIONS + "Dirichlet=wall: 0")


class Turns(MaterialTest):
    def test_a_sector_with_its_centre_is_the_whole_disc(self):
        wave = "x^3 - 3*x*y^2"
        for problem, ranks in ((("Functions/Source=0",), 1), (("Problem=plate",), 3)):
            kind = "Clamped" if ranks == 3 else "Dirichlet"
            runs = self.solve(self.disc(sectors=2), *problem, CONDITIONS + "Periodic=first, last",
                              CONDITIONS + f"{kind}=rim: {wave}",
                              f"Functions/Exact solution={wave}", "Mesh/Strategy=adaptive",
                              "Mesh/Cycles=3", "Output/Error grid=11", ranks=ranks)
            self.assertLess(runs[-1]["l2_error"], 1e-7)

    def test_vectors_turn_with_the_sides(self):
        # A twist and a stretch, with a body force.
        field = "u = (x - y)*(x^2 + y^2), v = (x + y)*(x^2 + y^2)"
        for ranks in (1, 3):
            [run] = self.solve(
                self.disc(sectors=1), ELASTIC, "Functions/Constants=E=1, nu=0",
                "Equation/Weak form=(8*x - 4*y)*test(u) + (8*y + 4*x)*test(v)",
                CONDITIONS + "Periodic=first, last", CONDITIONS + f"Dirichlet=rim: {field}",
                "Functions/Exact solution=" + field.replace(",", ";"), ranks=ranks)
            self.assertLess(run["l2_error"], 1e-9)
        self.assert_refused("Nothing holds", self.disc(sectors=1), ELASTIC,
                            "Functions/Constants=E=1, nu=0", CONDITIONS + "Periodic=first, last")

    def test_the_file_pairs_sides_that_share_a_tag(self):
        # The sides left and right become one group, and keep their entities 1 and 2.
        lines = [0, 0.2, 0.5, 0.7, 1]
        text = blocks(lines, lines, lambda x, y: "sheet")
        text = text.replace(" 1 2 2 2 ", " 1 2 1 2 ").replace('1 2 "right"', '2 99 "idle"')
        settings = (CONDITIONS + "Periodic=left", CONDITIONS + "Dirichlet=bottom, top: 0",
                    "Functions/Exact solution=y*(1 - y)", "Functions/Source=2")
        self.assert_refused("not made of curves that the mesh file pairs", self.mesh(text),
                            *settings)
        runs = self.solve(self.mesh(text + "$Periodic\n1\n1 2 1\n0\n$EndPeriodic\n"), *settings,
                          CONDITIONS + "Dirichlet=bottom, top: cos(2*pi*x)*cosh(2*pi*(y - 0.5))",
                          "Functions/Exact solution=cos(2*pi*x)*cosh(2*pi*(y - 0.5)) + y*(1 - y)",
                          "Mesh/Refinements=2", "Mesh/Cycles=2", ranks=3)
        self.assertGreater(order(*runs, "l2_error"), 3.6)


class Doubts(MaterialTest):
    @warns("(0.3, ", "within an outline", "not opened")
    def test_a_jump_that_is_no_interface_is_named(self):
        jump = "Functions/Conductivity=if(x < {}, 1, 10)"
        self.solve(jump.format(0.3), "Mesh/Subdivisions=4", ranks=3)
        self.solve(jump.format(0), "Problem=immersed", CIRCLE)
        self.solve(jump.format(0.5), "Mesh/Subdivisions=4", "Mesh/Interfaces=none")

    def test_a_coefficient_that_only_kinks_is_no_interface(self):
        for place in (0.3, 0.5):
            [run] = self.solve(f"Functions/Conductivity=if(x < {place}, 1 + {place}, 1 + x)",
                               "Mesh/Subdivisions=4")
            self.assertEqual(run["unknowns"], 75)

    def test_mistakes(self):
        for words, setting in (
            ("no region \"hart\".*hard", "Functions/Conductivity=hart: 2; all: 1"),
            ("No entry is for the region \"soft\"", "Functions/Conductivity=hard: 2"),
            ("another entry names too", "Functions/Source=hard: 2; 101: 1"),
            ("unknown region", "Functions/Source=in(steel)"),
        ):
            self.assert_refused(words, self.pair(), setting, ranks=2)
        self.assert_refused("Under a Map", self.pair(), "Functions/Source=hard: 1",
                            "Mesh/Map=x; 2*y")
        self.assert_refused("Poisson ratio is not between", self.pair(), "Problem=plate",
                            "Plate/Poisson ratio=hard: 1.2; all: 0.3", ranks=3)


if __name__ == "__main__":
    unittest.main()
