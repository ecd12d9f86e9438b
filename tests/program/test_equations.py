"""The user's own equations, and the models that come with the program."""

import math
import unittest

from harness import EXAMPLES, ROOT, ProgramTest, order, read_vtu, warns
from meshes import polygon, squares, turned

CONDITIONS = "Boundary conditions/"
MODELS = ROOT / "parameter_files" / "equations"
DISC = f"Mesh/File={ROOT / 'parameter_files' / 'meshes' / 'disc.msh'}"
CIRCLE = "Immersed/Boundary curves=cos(2*pi*t); sin(2*pi*t)"
EQUATION = "Problem=equation"
LAPLACE = "Equation/Energy=(u_x^2 + u_y^2)/2 - u"
KARMAN = MODELS / "von-karman.prm"


class EquationTest(ProgramTest):
    def at(self, point, *settings, **options):
        """All fields at one point."""
        probes = self.write_rows("probes.csv", [point])
        self.runs = self.solve(*settings, f"Output/Probe file={probes}", **options)
        return self.table("fields-clough-tocher.csv")[0]

    def result(self, name):
        return self.summary["runs"][-1]["results"][name]["value"]

    def assert_ratio(self, found, expected, tolerance):
        self.assertLess(abs(found / expected - 1), tolerance, found)

    def assert_refused(self, words, *settings, ranks=1):
        done = self.start(*settings, ranks=ranks)
        self.assertEqual(done.returncode, 2, done.stderr)
        self.assertEqual(done.stderr.count("Error:"), 1, done.stderr)
        self.assertRegex(done.stderr, words)


class Models(EquationTest):
    def test_heat_with_convective_sides(self):
        self.assert_ratio(self.at((0.6, 0.2), EXAMPLES / "nafems-t4.prm")["T"], 18.2538, 1e-4)

    def test_a_radiator_gives_off_what_it_gets(self):
        self.solve(EXAMPLES / "radiator.prm")
        self.assert_ratio(self.result("radiated"), 1200 * math.pi, 1e-6)

    def test_the_soap_film_of_the_readme(self):
        readme = (EXAMPLES.parents[1] / "README.md").read_text()
        self.solve(self.write("film.prm", readme.split("```")[1]))
        # The graph of the data has this area, and the film a little less.
        graph = 2 * math.pi / 3 * (2**1.5 - 1)
        self.assertTrue(0.99 * graph < self.result("area") < graph)

    def test_the_elliptic_membrane(self):
        self.assert_ratio(self.at((2, 0), EXAMPLES / "nafems-le1.prm")["syy"], 92.67, 1e-3)

    def test_kirschs_hole_meshed_and_immersed(self):
        self.assert_ratio(self.at((0, 1), EXAMPLES / "kirsch.prm")["sxx"], 3, 1e-3)
        meshed = self.at(
            (0, 1), MODELS / "plane-stress.prm", "Functions/Constants=E=2e11, nu=0.25",
            "Mesh/Map=200^x*cos(pi*y/2); 200^x*sin(pi*y/2)", "Mesh/Subdivisions=80, 24",
            "Equation/Boundary energy=right: -nx*u",
            CONDITIONS + "Dirichlet=bottom, top: nx*u + ny*v = 0")
        self.assert_ratio(meshed["sxx"], 3, 1e-3)

    def test_von_karmans_disc_meshed_and_immersed(self):
        for shape in ((DISC, "Mesh/Refinements=2"), (CIRCLE, "Mesh/Subdivisions=40")):
            for kind, expected in (("Clamped", 1.0519568), ("Dirichlet", 1.3800227)):
                centre = self.at((0, 0), KARMAN, "Functions/Constants=E=1,nu=0.3,d=1,rho=1,q=10",
                                 f"{CONDITIONS}{kind}=all: w = 0, u = 0, v = 0", *shape)
                self.assert_ratio(centre["w"], expected, 1e-5)
                self.assertLessEqual(self.runs[0]["newton_steps"], 12)

    def test_the_driven_cavity(self):
        self.assert_ratio(self.at((0.5308, 0.5652), EXAMPLES / "cavity.prm")["psi"], -0.1189366,
                          1e-4)

    def test_a_minimal_surface_and_a_plume_have_order_four(self):
        for name in ("scherk.prm", "plume.prm"):
            runs = self.solve(EXAMPLES / name, "Output/Error grid=11")
            self.assertGreater(order(runs[-2], runs[-1], "l2_error"), 3.8)

    def test_the_roof(self):
        edge = self.at((0, 17.453292519943), EXAMPLES / "roof.prm")
        self.assert_ratio(edge["sink"], 0.3005924566, 1e-3)


class Eigenvalues(EquationTest):
    PLATE = (KARMAN, "Functions/Constants=E=10.92e4, nu=0.3, d=0.1, rho=10, q=0",
             "Mesh/Subdivisions=18", "Eigenvalues/Count=1")

    @warns("unstable")
    def test_a_pressed_square_vibrates_slower_and_buckles(self):
        # D = 10, and the mass is 1.
        sides = CONDITIONS + "Dirichlet=all: w = 0; left: u = 0; (0, 0.5): v = 0"
        critical = 40 * math.pi**2
        [run] = self.solve(*self.PLATE, sides, "Equation/Boundary energy=right: 1e-6*u",
                           "Equation/Analysis=buckling", ranks=3)
        self.assert_ratio(run["eigenvalues"][0], 1e6 * critical, 1e-4)
        for share in (0.5, 1.5):
            [run] = self.solve(*self.PLATE, sides, "Equation/Analysis=modes",
                               f"Equation/Boundary energy=right: {share * critical}*u")
            self.assert_ratio(run["eigenvalues"][0], 40 * math.pi**4 * (1 - share), 3e-4)
            self.assertEqual(run["frequencies"][0] is None, share > 1)

    def test_a_plate_with_a_hole_buckles_alike_meshed_and_immersed(self):
        ring = (*self.PLATE[:2], "Equation/Analysis=buckling", "Eigenvalues/Count=1")
        pins = "(0.7, 0): v = 0; (-0.7, 0): v = 0; (0, 0.7): u = 0"
        [inside] = self.solve(*ring, CIRCLE + "@ 0.4*cos(2*pi*t); 0.4*sin(2*pi*t)",
                              "Mesh/Subdivisions=48", CONDITIONS + "Dirichlet=0: w = 0;" + pins,
                              "Equation/Boundary energy=0: nx*u + ny*v")
        [meshed] = self.solve(*ring,
                              "Mesh/Map=(0.4 + 0.6*x)*cos(2*pi*y); (0.4 + 0.6*x)*sin(2*pi*y)",
                              "Mesh/Subdivisions=8, 64", CONDITIONS + "Periodic=bottom, top",
                              CONDITIONS + "Dirichlet=right: w = 0;" + pins,
                              "Equation/Boundary energy=right: nx*u + ny*v")
        self.assert_ratio(inside["eigenvalues"][0], meshed["eigenvalues"][0], 1e-3)

    @warns("the mass 1", "Nothing buckles")
    def test_free_bodies_and_missing_terms(self):
        [run] = self.solve(*self.PLATE, "Equation/Analysis=modes", "Eigenvalues/Count=7")
        self.assertEqual(run["eigenvalues"][:6], [0] * 6)
        self.assert_ratio(run["eigenvalues"][6], 10 * 13.46820**2, 1e-4)
        held = (EQUATION, LAPLACE, CONDITIONS + "Dirichlet=all: 0", "Mesh/Subdivisions=12")
        [run] = self.solve(*held, "Equation/Analysis=modes", "Eigenvalues/Count=1")
        self.assert_ratio(run["eigenvalues"][0], 2 * math.pi**2, 1e-5)
        self.assertEqual(self.solve(*held, "Equation/Analysis=buckling")[0]["eigenvalues"], [])
        self.assert_refused("not symmetric", *held, "Equation/Analysis=modes",
                            "Equation/Weak form=u_x*test(u)", ranks=3)


class Pipeline(EquationTest):
    def test_poissons_problem_with_a_material_and_cooled_sides(self):
        # u = exp(x) with k = 2 + x.
        flux = "(2 + x)*exp(x)"
        given = ("Functions/Exact solution=exp(x)", "Functions/Conductivity=2 + x",
                 "Functions/Source=-(3 + x)*exp(x)", "Mesh/Cycles=2", "Output/Error grid=11")
        for shape in ((DISC, "Mesh/Refinements=1"),
                      ("Problem=immersed", CIRCLE, "Mesh/Subdivisions=16")):
            runs = self.solve(*given, *shape, f"{CONDITIONS}Robin=all: 4, exp(x) + {flux}*x/4",
                              "Results/Integrals=out = all: (2 + x)*(u_x*nx + u_y*ny); "
                              "made = (3 + x)*exp(x)", ranks=3)
            self.assertGreater(order(*runs, "l2_error"), 3.7)
            self.assert_ratio(self.result("out"), self.result("made"), 1e-5)
        well = self.at((0.5, 0), DISC, "Mesh/Refinements=2", "Functions/Conductivity=3",
                       "Functions/Point sources=0, 0, 6")
        self.assert_ratio(well["u"], math.log(2) / math.pi, 1e-5)
        [run] = self.solve("Problem=membrane", "Functions/Conductivity=2", "Mesh/Subdivisions=8",
                           CONDITIONS + "Robin=left, right: pi, 0", "Eigenvalues/Count=1")
        self.assert_ratio(run["eigenvalues"][0], math.pi**2 / 2, 1e-7)
        self.assert_refused("conductivity is not positive at", "Functions/Conductivity=x - 0.5")

    def test_a_plate_and_its_energy_give_the_same(self):
        mesh = self.write("hexagon.msh", polygon(6, 4))
        common = (f"Mesh/File={mesh}", "Mesh/Strategy=adaptive", "Mesh/Cycles=2",
                  "Results/Integrals=volume = w")
        plate = self.solve(*common, "Problem=plate", "Functions/Source=1 + x",
                           CONDITIONS + "Simply supported=rim: 0", "Plate/Point supports=0.3, 0.1")
        own = self.solve(*common, EQUATION, "Equation/Fields=w", "Equation/Energy=(w_xx^2 + "
                         "w_yy^2 + 0.6*w_xx*w_yy + 1.4*w_xy^2)/2 - (1 + x)*w",
                         CONDITIONS + "Dirichlet=rim: 0; (0.3, 0.1): 0", ranks=3)
        self.assert_ratio(own[1]["estimate"], plate[1]["estimate"], 1e-7)
        self.assert_ratio(self.result("volume"), plate[1]["results"]["volume"]["value"], 1e-8)

    def test_terms_on_walls_and_named_points(self):
        # A beam of length 2 between supports, with a spring of 6 and a force of 12 at its middle.
        mesh = self.write("beam.msh", squares(2, place=turned))
        along = "(cos(0.5)*dx({0}) + sin(0.5)*dy({0}))"
        middle = self.at(turned(1, 0.3), EQUATION, f"Mesh/File={mesh}",
                         "Equation/Energy=(u_xx^2 + 2*u_xy^2 + u_yy^2)/2",
                         "Equation/Boundary energy=wall: 3*u^2 - 12*u",
                         CONDITIONS + "Dirichlet=left, right: 0",
                         f"Results/Fields=moment = {along.format(along.format('u'))}")
        self.assert_close([middle["u"], middle["moment"]], [1, -3], 1e-6)

    @warns("locks", "too coarse")
    def test_a_solid_that_locks_says_so(self):
        block = (MODELS / "plane-strain.prm", DISC, "Equation/Weak form=sin(3*y + x)*test(u)",
                 CONDITIONS + "Dirichlet=rim: u = 0, v = 0")
        self.assertNotIn("warnings", self.solve(*block, "Functions/Constants=E=1, nu=0.3")[0])
        self.solve(*block, "Functions/Constants=E=1, nu=0.49999")

    def test_a_fold_ends_the_run_and_keeps_its_output(self):
        done = self.start(EQUATION, DISC, "Equation/Energy=(u_x^2 + u_y^2)/2 - 4*load*exp(u)",
                          CONDITIONS + "Dirichlet=rim: 0", "Equation/Load steps=5",
                          "Results/Integrals=made = 4*load*exp(u)", ranks=3)
        self.assertEqual(done.returncode, 1)
        self.assertRegex(done.stderr, r"stopped at the load 0\.(5,|499)")
        history = self.table("history-clough-tocher.csv")
        self.assert_close([row["load"] for row in history], [0.2, 0.4, 0.5], 1e-3)
        for row in history[:2]:
            self.assert_ratio(row["made"], 4 * math.pi * (1 - math.sqrt(1 - 2 * row["load"])), 1e-4)
        self.assertTrue((self.output / "solution-clough-tocher-0.pvtu").exists())

    def test_several_fields_are_written_saved_and_evaluated(self):
        results = "Results/Integrals=sum = u + 2*v"
        first = self.at((2.5, 0.7), EXAMPLES / "nafems-le1.prm", "Mesh/Refinements=0", results,
                        "Output/Save=true", ranks=3, fields=True)
        self.assertEqual(list(first), ["x", "y", "u", "v", "sxx", "syy", "sxy", "mises"])
        self.assertEqual(self.probed(), [first["u"]])
        arrays = read_vtu(self.output / "solution-clough-tocher-0.pvtu")
        self.assertLessEqual({"u", "v", "v_gradient", "mises"}, set(arrays))
        total = self.result("sum")
        saved = (self.output / "solution-clough-tocher.macrofe").rename(self.folder / "a.macrofe")
        again = self.at((2.5, 0.7), "Problem=evaluate", f"Evaluate/File={saved}", results,
                        "Results/Fields=sxy = 210e3/2.6*(u_y + v_x)")
        for name in ("u", "v", "sxy"):
            self.assert_ratio(again[name], first[name], 1e-9)
        self.assert_ratio(self.result("sum"), total, 1e-12)

    def test_a_constant_keeps_its_meaning(self):
        self.solve("Functions/Constants=u=2, load=3, nx=5", "Results/Integrals=J = u*load*nx")
        self.assert_ratio(self.result("J"), 30, 1e-13)

    def test_mistakes_are_named_with_their_place(self):
        case = self.write("case.prm", "set Problem = equation\nset Equation/Energy = u_x^2 + k*u\n")
        self.assert_refused(r'Energy \(.*line 2\).*unknown name "k" at character 9', case, ranks=3)
        for words, *settings in (
                ("Weak form.*a term has none", "Equation/Weak form=u*test(u) + 1"),
                ('Fields.*"v" has no equation', "Equation/Fields=u, v"),
                ('Nothing holds the field "u"',),
                ("Elements.*fourth-order", "Equation/Weak form=u_xx*test(u_xx)", "Elements=S1"),
                (r"not finite at \(.*meets sqrt\(-", "Equation/Weak form=sqrt(x - 0.5)*u*test(u)"),
                ('Dirichlet.*no boundary "rim"', CONDITIONS + "Dirichlet=rim: 0"),
                ("two conditions", CONDITIONS + "Dirichlet=left: 0; left: 1"),
                ("Definitions.*has a meaning", "Equation/Definitions=u_x = 1"),
                ("Integrals.*sides only", "Results/Integrals=a = nx*u")):
            self.assert_refused(words, EQUATION, LAPLACE, *settings)
        self.assert_refused(r"nx\*u \+ ny\*v = 0", EXAMPLES / "nafems-le1.prm",
                            CONDITIONS + "Dirichlet=", CONDITIONS + "Symmetry=bottom, top")


if __name__ == "__main__":
    unittest.main()
