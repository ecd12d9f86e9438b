"""Extremes, reactions and error bars."""

import json
import math
import statistics
import unittest

import corpus
from harness import ROOT, ProgramTest, warns
from meshes import polygon, squares, turned

DISC = corpus.DISC
L_SHAPE = f"Mesh/File={ROOT}/parameter_files/meshes/l-shape.msh"


class ResultTest(ProgramTest):
    def results(self, *settings, ranks=1):
        self.last = self.solve(*settings, ranks=ranks)[-1]
        return self.last["results"]

    def reactions(self, *settings, ranks=1):
        return {
            name[9:-1]: own["value"]
            for name, own in self.results(*settings, ranks=ranks).items()
            if name.startswith("reaction(")
        }


class Reactions(ResultTest):
    def test_each_side_has_its_flow_on_any_domain(self):
        # The solution is 1 + x^3 + x y^2, and the source sums to -4.
        self.write("m.msh", squares(1, 6))
        self.write("o.csv", "x,y,side\n0,0,bottom\n1,0,right\n1,1,top\n0,1,left\n")
        given = ("Functions/Source=-8*x",
                 "Boundary conditions/Dirichlet=left, bottom: 1 + x^3 + x*y^2",
                 "Boundary conditions/Neumann=top: 2*x",
                 "Boundary conditions/Robin=right: 2, 3.5 + 1.5*y^2")
        for domain, ranks in ((("Mesh/File=m.msh", ), 3), (("Mesh/Subdivisions=1", ), 3),
                              (("Problem=immersed", "Immersed/Boundary file=o.csv"), 1)):
            found = self.reactions(*given, *domain, ranks=ranks)
            self.assert_close([found[side] for side in ("left", "right", "bottom", "top")],
                              [1 / 3, -10 / 3, 0, -1], 1e-8)

    def test_they_balance_the_load_on_curves_and_in_a_nonlinear_equation(self):
        self.write("m.msh", polygon(6, 6, is_round=True, sectors=2, has_core=True))
        form = ("(1 + u^2)*(1 + 9*in(core))*(u_x*test(u_x) + u_y*test(u_y))"
                " + (u^3 + u_x - 3)*test(u)")
        found = self.reactions("Problem=equation", "Mesh/File=m.msh", f"Equation/Weak form={form}",
                               "Boundary conditions/Dirichlet=rim, first: y/3",
                               "Mesh/Refinements=1", "Results/Integrals=total = 3", ranks=3)
        self.assertEqual(set(found), {"rim", "first", "last", "domain"})
        self.assertAlmostEqual(sum(found.values()), self.last["results"]["total"]["value"],
                               delta=1e-8)

    def test_a_traction_is_a_load_that_rollers_and_points_take(self):
        self.write("m.msh", squares(1, 4, turned))
        found = self.reactions(
            ROOT / "parameter_files/equations/plane-stress.prm",
            "Functions/Constants=E=2e11, nu=0.3", "Mesh/File=m.msh",
            "Equation/Boundary energy=right: -5e6*(nx*u + ny*v)",
            "Boundary conditions/Dirichlet=left: nx*u + ny*v = 0; ({}, {}): v = 0".format(
                *turned(0, 0.5)))
        self.assert_close([found["left, u"], found["left, v"], found["point 1, v"]],
                          [5e6 * math.cos(0.5), 5e6 * math.sin(0.5), 0], 0.05)
        self.assertEqual(len(found), 3)

    def test_a_run_in_time_stores_what_does_not_flow_out(self):
        found = self.reactions(
            "Problem=equation", "Equation/Analysis=transient", "Time/End=0.1",
            "Equation/Weak form=(u_t - 1)*test(u) + u_x*test(u_x) + u_y*test(u_y)",
            "Boundary conditions/Dirichlet=left: 0", "Mesh/Subdivisions=12, 2")
        flow = 1 - sum(8 / (math.pi * n)**2 * math.exp(-0.025 * (math.pi * n)**2)
                       for n in (1, 3, 5, 7))
        self.assert_close([found["left"], found["domain"]], [flow, 1 - flow], 1e-4)
        self.assertAlmostEqual(
            self.table("history-clough-tocher.csv")[-1]["reaction(left)"], flow, delta=1e-4)


class Extremes(ResultTest):
    def test_they_lie_between_the_vertices_and_on_curves(self):
        self.write("m.msh", polygon(6, 3, is_round=True))
        for domain, ranks in ((("Mesh/File=m.msh", ), 3), (("Problem=immersed", DISC), 1)):
            found = self.results(*domain,
                                 "Functions/Exact solution=1 - (x - 0.21)^2 - (y - 0.28)^2",
                                 "Functions/Source=4", "Results/Fields=rise = u_x", ranks=ranks)
            for name, expected in (("max(u)", (1, 0.21, 0.28)),
                                   ("min(u)", (1 - 1.35**2, -0.6, -0.8)), ("max(rise)", (2.42, -1,
                                                                                         0))):
                self.assertAlmostEqual(found[name]["value"], expected[0], delta=1e-6)
                self.assert_close(found[name]["at"], expected[1:], 1e-3)
                self.assertNotIn("unbounded", found[name])

    def test_a_peak_at_a_corner_or_a_source_is_marked(self):
        found = self.results(L_SHAPE, "Functions/Source=1",
                             "Results/Fields=slope = sqrt(u_x^2 + u_y^2)", "Mesh/Refinements=4")
        self.assertEqual([name for name in found if found[name].get("unbounded")], ["max(slope)"])
        found = self.results("Functions/Point sources=0.3, 0.4, -1", "Results/Accuracy=1e-2")
        self.assertEqual([name for name in found if found[name].get("unbounded")], ["min(u)"])
        self.assertIn("min(u) grows without bound", self.done.stdout)

    def test_a_mirror_line_has_no_singular_point(self):
        mirror = "Boundary conditions/Symmetry=left", "Mesh/Subdivisions=8", "Functions/Source=1"
        for name, settings in (
            ("max(rise)", ("Boundary conditions/Dirichlet=right, bottom, top: 0",
                           "Results/Fields=rise = u_y")),
            ("max(moment_yy)", ("Problem=plate",
                                "Boundary conditions/Simply supported=right, bottom, top: 0")),
        ):
            peak = self.results(*mirror, *settings)[name]
            self.assertAlmostEqual(peak["at"][0], 0, delta=0.1)
            self.assertNotIn("unbounded", peak)

    def test_a_roller_leaves_the_stress_bounded_and_a_clamp_does_not(self):
        def unbounded(*settings):
            found = self.results(ROOT / "parameter_files/equations/plane-stress.prm",
                                 "Functions/Constants=E=210e3, nu=0.3",
                                 "Equation/Boundary energy=right: -10*u", *settings)
            return [name for name in found if found[name].get("unbounded")]

        for held in ("bottom: v = 0; left: u = 0", "bottom, left: nx*u + ny*v = 0"):
            self.assertEqual(unbounded(f"Boundary conditions/Dirichlet={held}"), [])
        for held in ("left: u = 0, v = 0", "left: u + v = 0, u - v = 0"):
            self.assertIn("max(sxx)", unbounded(f"Boundary conditions/Dirichlet={held}"))


class Bars(ResultTest):
    def test_they_hold_on_a_sample_of_the_corpus(self):
        shares = []
        for k, case in enumerate(corpus.cases(2)):
            if k % 4 in (0, 3):
                last, rows = corpus.judged(case)
                self.assertNotIn("warnings", last, case.name)
                shares += [error / bar for _, _, error, bar in rows]
        self.assertGreaterEqual(sum(share <= 1 for share in shares), 0.95 * len(shares))
        self.assertLessEqual(max(shares), 3)
        self.assertGreaterEqual(statistics.median(shares), 1 / 20)

    def test_cells_at_a_corner_may_be_smaller_than_the_bulge_of_an_arc_elsewhere(self):
        [case] = (case for case in corpus.cases() if case.name == "sector_mode-2")
        _, [(_, _, error, bar)] = corpus.judged(case)
        self.assertLessEqual(error, bar)

    def test_six_digits_of_the_first_eigenvalue_of_the_l(self):
        self.last = self.solve("Problem=membrane", L_SHAPE, "Eigenvalues/Count=1",
                               "Results/Accuracy=1e-6", ranks=2)[-1]
        [value], [bar] = self.last["eigenvalues"], self.last["eigenvalue_errors"]
        self.assertLessEqual(abs(value - 9.6397238440219), bar)
        self.assertLessEqual(bar, 1e-6 * value)
        self.assertLessEqual(self.last["unknowns"], 20000)

    def test_a_flow_has_its_adjoint_upstream_and_a_zero_needs_no_digits(self):
        self.write_rows("p.csv", [(0.9, 0.5), (5, 5), (0.2, 0)])
        found = self.results("Problem=equation", "Boundary conditions/Dirichlet=left: 0; right: 1",
                             "Equation/Weak form=u_x*test(u_x) + u_y*test(u_y) + 20*u_x*test(u)",
                             "Results/Integrals=J = u; none = top: u_y", "Results/Accuracy=1e-3",
                             "Mesh/Subdivisions=1", "Output/Probe file=p.csv", ranks=3)
        self.assertLessEqual(abs(found["J"]["value"] - 0.05 + 1 / math.expm1(20)),
                             found["J"]["error"])
        near, outside, _ = self.table("fields-clough-tocher.csv")
        self.assertLessEqual(abs(near["u"] - math.expm1(18) / math.expm1(20)), near["u_error"])
        self.assertLessEqual(near["u_error"], 1e-3 * near["u"])
        self.assertTrue(math.isnan(outside["u_error"]))

    def test_a_flow_without_bound_is_marked_and_holds_nothing_up(self):
        found = self.results("Boundary conditions/Dirichlet=top: 1; left, right, bottom: 0",
                             "Results/Accuracy=1e-2")
        self.assertTrue(found["reaction(top)"]["unbounded"])
        self.assertLessEqual(abs(found["reaction(bottom)"]["value"] - math.log(2) / math.pi),
                             found["reaction(bottom)"]["error"])

    @warns("These fall short: J = ")
    def test_a_limit_names_what_falls_short(self):
        found = self.results(L_SHAPE, "Functions/Source=1", "Results/Integrals=J = u",
                             "Results/Accuracy=1e-9", "Mesh/Maximum unknowns=3000")
        self.assertLessEqual(self.last["unknowns"], 3000)
        self.assertLessEqual(abs(found["J"]["value"] - 0.2140758027), found["J"]["error"])

    def test_what_has_no_bars_is_refused(self):
        for settings in (("Problem=projection", "Functions/Exact solution=x"),
                         ("Problem=immersed", "Immersed/Method=least-squares"),
                         ("Problem=equation", "Equation/Weak form=(u_t + u)*test(u)",
                          "Equation/Analysis=transient")):
            done = self.start(*settings, "Results/Accuracy=1e-3")
            self.assertEqual(done.returncode, 2)
            self.assertIn("Results/Accuracy", done.stderr)


class Unasked(ResultTest):
    def test_the_grid_follows_a_gap_and_runs_the_same_again(self):
        self.write("o.csv", "0,0\n1,0\n1,1\n0,1\n\n1.02,0\n2.02,0\n2.02,1\n1.02,1\n")
        [run] = self.solve("Problem=membrane", "Immersed/Boundary file=o.csv",
                           "Boundary conditions/Free=all", "Eigenvalues/Count=4", ranks=3)
        self.assert_close(run["eigenvalues"], [0, 0, math.pi**2, math.pi**2], 1e-2)
        again = self.write("again.prm", (self.output / "parameters.prm").read_text())
        self.assertEqual(self.solve(again)[0]["unknowns"], run["unknowns"])
        self.assertEqual(self.start(again, "Mesh/Follow outline=false").returncode, 0)
        self.assertIn("The gap at",
                      json.dumps(json.loads((self.output / "summary.json").read_text())))

    @warns("has a peak near (0.7", "has a peak or a dip near (0.7")
    def test_what_the_samples_miss_is_named_or_found(self):
        bell = "exp(-((x - 0.713)^2 + (y - 0.387)^2)/1e-7)"
        self.solve(f"Functions/Source=1 + 1e7*{bell}", "Mesh/Subdivisions=20", ranks=2)
        self.solve("Functions/Source=1", f"Functions/Conductivity=1 + 1e7*{bell}",
                   "Mesh/Subdivisions=20")
        found = self.reactions(f"Functions/Source=1 + 1e7*{bell}", "Results/Accuracy=1e-3")
        self.assertAlmostEqual(sum(found.values()), 1 + math.pi, delta=4e-3)

    @warns("Set Results/Accuracy")
    def test_a_result_that_a_finer_mesh_changes_is_warned_of(self):
        self.solve(L_SHAPE, "Functions/Source=1", "Mesh/Refinements=1")


if __name__ == "__main__":
    unittest.main()
