"""Equations in time: the models, the steps, meshes that follow, the output and restarts."""

import math
import subprocess
import time
import unittest
import xml.etree.ElementTree as ElementTree

from harness import EXAMPLES, PROGRAM, read_vtu, slow, warns
from test_equations import CIRCLE, CONDITIONS, DISC, EQUATION, EquationTest

IN_TIME = (EQUATION, "Equation/Analysis=transient")
DIFFUSION = "Equation/Energy=(u_x^2 + u_y^2)/2"
HEAT = (*IN_TIME, DIFFUSION, "Equation/Weak form=u_t*test(u)")
WAVES = (*IN_TIME, DIFFUSION, "Equation/Weak form=u_tt*test(u)",
         "Results/Integrals=energy = u_t^2 + u_x^2 + u_y^2")
COLD = CONDITIONS + "Dirichlet=all: 0"
ADAPTIVE = "Mesh/Strategy=adaptive"


def bessel(n, x):
    angles = [math.pi * (k + 0.5) / 200 for k in range(200)]
    return sum(math.cos(n * a - x * math.sin(a)) for a in angles) / 200


def bessel_zero(k):
    x = math.pi * (k - 0.25)
    for _ in range(5):
        x += bessel(0, x) / bessel(1, x)
    return x


class TimeTest(EquationTest):
    def history(self, name):
        return [row[name] for row in self.table("history-clough-tocher.csv")]

    def course(self, point, *settings, **options):
        """The rows of one probe."""
        self.at(point, *settings, **options)
        return self.table("probe-history-clough-tocher.csv")


class Models(TimeTest):
    def test_a_disc_cools_by_bessels_series(self):
        zeros = [bessel_zero(k) for k in range(1, 20)]
        rows = self.course((0.3, 0.4), EXAMPLES / "cooling-disc.prm", ranks=3)
        for row, heat in list(zip(rows, self.history("heat")))[2:]:
            decays = [(z, math.exp(-z * z * row["t"])) for z in zeros]
            self.assert_ratio(heat, sum(4 * math.pi / z**2 * d for z, d in decays), 1e-4)
            self.assert_ratio(
                row["T"], sum(2 * bessel(0, z / 2) / z / bessel(1, z) * d for z, d in decays), 1e-4)

    def test_the_first_example_of_the_manual(self):
        page = (EXAMPLES.parents[1] / "doc" / "time.md").read_text()
        self.solve(self.write("disc.prm", page.split("```")[1]), "Time/Outputs=1")
        self.assert_ratio(self.result("heat"), 0.394176 * math.pi, 1e-4)

    def test_a_plate_under_a_pulse_is_the_sum_of_its_modes(self):
        def deflection(t):
            total, pace = 0, math.pi / 0.01
            for m in range(1, 40, 2):
                for n in range(1, 40, 2):
                    omega = math.pi**2 * (m * m / 4 + n * n) * math.sqrt(19231 / 78.5)
                    total += sum(
                        16e4 / (math.pi**2 * m * n * 78.5) * (-1)**((m + n) // 2 - 1)
                        * (math.sin(pace * s) - pace / omega * math.sin(omega * s))
                        / (omega**2 - pace**2) for s in (t, t - 0.01) if s > 0)
            return total

        rows = self.course((1, 0.5), EXAMPLES / "pulse.prm")
        right = [deflection(row["t"]) for row in rows]
        self.assert_close([row["w"] for row in rows], right, 1e-3 * max(right))
        self.assert_ratio(self.history("energy")[-1], self.history("energy")[10], 1e-3)

    def test_a_mesh_follows_a_front(self):
        [run] = self.solve(EXAMPLES / "front.prm", ranks=2)
        self.assertLess(run["max_error"], 1e-3)
        self.assertLess(max(run["output_unknowns"]), 50000)

    def test_cahn_and_hilliard_meet_pfhub(self):
        example = EXAMPLES / "cahn-hilliard.prm"
        self.assertLess(len(example.read_text().splitlines()), 25)
        periodic = (CONDITIONS + "Symmetry=", CONDITIONS + "Periodic=left, right; bottom, top")
        for settings, right in (((), (317.0, 304.1)), (periodic, (316.4, 297.7))):
            self.solve(example, *settings, "Time/End=10", "Time/Outputs=2", ranks=2)
            first, *later = self.history("energy")
            self.assert_ratio(first, 319.0432756, 1e-8)
            for found, expected in zip(later, right):
                self.assert_ratio(found, expected, 2e-3)
            self.assert_ratio(self.history("mass")[-1], self.history("mass")[0], 1e-10)


class Steps(TimeTest):
    # The space holds this solution, so that all of its error is that in time.
    MOVING = (*IN_TIME, "Equation/Definitions=g = sin(9*t)*(x^3 + y) + exp(-t)*x*y; k = 2 + cos(t)",
              "Equation/Weak form=(u_t + u^3 - g_t - g^3 + k*(g_xx + g_yy))*test(u) "
              "+ k*(u_x*test(u_x) + u_y*test(u_y))", "Equation/Initial values=u = g",
              "Functions/Exact solution=g", CONDITIONS + "Dirichlet=all: g", "Time/Outputs=1",
              "Mesh/Subdivisions=4", "Output/Error grid=11")

    def test_less_tolerance_gives_less_error(self):
        runs = self.solve(*self.MOVING, "Time/Tolerance={1e-3|1e-4|1e-5|1e-6}")
        for coarse, fine in zip(runs, runs[1:]):
            self.assertLess(fine["l2_error"], coarse["l2_error"] / 4)
        self.assertLess(runs[-1]["l2_error"], 1e-6)

    def test_data_and_coefficients_move_on_every_kind_of_domain(self):
        for shape in ((DISC,), (CIRCLE, "Mesh/Subdivisions=8"), ("Mesh/Map=x + y/2; 2*y",)):
            settings = [s for s in self.MOVING if not s.startswith("Mesh") or shape != (DISC,)]
            [run] = self.solve(*settings, *shape, ranks=3)
            self.assertLess(run["l2_error"], 1e-4)

    def test_a_linear_problem_is_assembled_once(self):
        for step in (0, 0.01):
            [run] = self.solve(*HEAT, CONDITIONS + "Dirichlet=all: sin(t)", f"Time/Step={step}")
            self.assertEqual(run["newton_steps"], 1)
        self.assertEqual(run["time_steps"], 100)

    def test_a_start_that_disagrees_with_the_boundary_does_not_ring(self):
        for step in (0, 0.02):
            rows = self.course((0.05, 0.5), *HEAT, COLD, "Equation/Initial values=u = 1",
                               "Mesh/Subdivisions=16", "Time/End=0.2", f"Time/Step={step}")
            for before, after in zip(rows, rows[1:]):
                self.assertTrue(0 < after["u"] < before["u"], after)
            right = 16 / math.pi**2 * math.sin(0.05 * math.pi) * math.exp(-0.4 * math.pi**2)
            self.assert_ratio(rows[-1]["u"], right, 1e-3)

    @slow
    def test_a_vibration_keeps_its_energy_over_a_hundred_periods(self):
        for shape, start, period in (
            (("Mesh/Subdivisions=8",), "x*(1 - x)*y*(1 - y)", math.sqrt(2)),
            ((CIRCLE, "Mesh/Subdivisions=16"), "cos(pi/2*sqrt(x^2 + y^2))", 2.6127),
        ):
            self.solve(*WAVES, COLD, *shape, f"Equation/Initial values=u = {start}",
                       f"Time/End={100 * period}")
            for energy in self.history("energy"):
                self.assert_ratio(energy, self.history("energy")[0], 1e-3)

    def test_a_field_without_a_derivative_in_time_is_a_constraint(self):
        # The heat equation, with its Laplacian as a second field.
        mode = "sin(pi*x)*sin(pi*y)"
        rows = self.course(
            (0.5, 0.5), *IN_TIME, "Equation/Fields=u, p", "Time/End=0.1", "Mesh/Subdivisions=16",
            "Equation/Weak form=(u_t + p)*test(u) + p*test(p) - u_x*test(p_x) - u_y*test(p_y)",
            f"Equation/Initial values=u = {mode}", CONDITIONS + "Dirichlet=all: u = 0, p = 0",
            ranks=2)
        for row in rows:
            self.assert_ratio(row["u"], math.exp(-2 * math.pi**2 * row["t"]), 2e-4)
            self.assert_ratio(row["p"], 2 * math.pi**2 * row["u"], 1e-3)

    def test_a_short_pulse_is_not_stepped_over(self):
        for pulse, total in (("if(t > 0.731 && t < 0.732, 1000, 0)", 1),
                             ("exp(-((t - 0.37)/0.002)^2)/0.002", math.sqrt(math.pi))):
            self.solve(*IN_TIME, DIFFUSION, f"Equation/Weak form=(u_t - {pulse})*test(u)",
                       "Results/Integrals=heat = u", "Time/Outputs=1", "Mesh/Subdivisions=2")
            self.assert_ratio(self.result("heat"), total, 1e-3)

    def test_units_and_offsets_change_nothing(self):
        def centre(length, seconds, base):
            return self.at(
                (length / 2, length / 2), *IN_TIME, DIFFUSION, f"Time/End={0.1 * seconds}",
                f"Equation/Weak form={seconds / length**2}*u_t*test(u)",
                f"Mesh/Rectangle=0, 0, {length}, {length}", "Mesh/Subdivisions=16",
                f"Equation/Initial values=u = {base} + 1",
                CONDITIONS + f"Dirichlet=all: {base}")["u"] - base
        self.assert_ratio(centre(1e-6, 1e9, 293), centre(1, 1, 0), 1e-4)

    @warns("The fixed step is too long")
    def test_a_fixed_step_that_is_too_long(self):
        self.solve(*WAVES, COLD, "Equation/Initial values=u = sin(pi*x)*sin(pi*y)",
                   "Time/End=10", "Time/Step=0.5")

    def test_mistakes(self):
        self.assert_refused("no derivative in time", *IN_TIME, DIFFUSION, COLD, ranks=3)
        self.assert_refused("no u_tt", *HEAT, "Equation/Initial values=u_t = 1")
        self.assert_refused("Time/End", *HEAT, "Time/End=0")
        self.assert_refused("Time/Restart", *HEAT, "Time/Restart=absent.macrofe", ranks=3)


class FollowingMeshes(TimeTest):
    @slow
    def test_heat_is_conserved_as_the_mesh_refines_and_coarsens(self):
        spot = ("Equation/Initial values=u = exp(-400*((x - 0.6)^2 + (y - 0.1)^2))",
                "Equation/Weak form=(2 + x)*u_t*test(u)", "Results/Integrals=heat = (2 + x)*u",
                "Time/End=0.1", "Time/Tolerance=1e-3", "Time/Outputs=4", ADAPTIVE)
        for ranks, shape in ((1, ()), (3, (DISC,)), (3, (CIRCLE,)),
                             (3, (CONDITIONS + "Periodic=bottom, top",)),
                             (1, ("Mesh/Map=x + y^2/4; y",))):
            [run] = self.solve(*IN_TIME, DIFFUSION, *spot, *shape, ranks=ranks)
            self.assertLess(run["output_unknowns"][-1], run["output_unknowns"][0], shape)
            for heat in self.history("heat"):
                self.assert_ratio(heat, self.history("heat")[0], 1e-10)

    @warns("the mesh has met its limit")
    def test_a_limit_is_kept_and_named(self):
        [run] = self.solve(EXAMPLES / "front.prm", "Mesh/Maximum unknowns=1500", "Time/End=0.01")
        self.assertLess(max(run["output_unknowns"]), 2000)


class Output(TimeTest):
    def frames(self):
        sets = ElementTree.parse(self.output / "solution-clough-tocher.pvd").iter("DataSet")
        return [(float(s.get("timestep")), self.output / s.get("file")) for s in sets]

    def test_the_series_has_each_time_also_with_a_rank_without_cells(self):
        self.solve(*IN_TIME, DIFFUSION, "Equation/Weak form=(u_t - 2*t)*test(u)", "Time/Outputs=4",
                   "Mesh/Subdivisions=1", "Results/Fields=rate = u_t", ranks=3, fields=True)
        self.assertEqual([t for t, _ in self.frames()], [0, 0.25, 0.5, 0.75, 1])
        for t, path in self.frames():
            arrays = read_vtu(path)
            self.assert_close([min(arrays["u"]), max(arrays["rate"])], [t * t, 2 * t], 1e-4)
        self.assertIn("t = 0.75", self.done.stdout)

    @slow
    def test_a_killed_run_goes_on_with_other_ranks(self):
        saved = self.output / "solution-clough-tocher.macrofe"
        for mesh in ("Mesh/Subdivisions=12", ADAPTIVE):
            settings = (*WAVES, COLD, mesh, "Equation/Initial values=u_t = (x*y*(1-x)*(1-y))^2",
                        "Time/End=2", "Time/Outputs=100", "Results/Integrals=volume = u")
            self.solve(*settings)
            whole = self.history("volume")
            saved.unlink()
            with subprocess.Popen([PROGRAM, *(f"--set={s}" for s in settings)], cwd=self.folder,
                                  stdout=subprocess.PIPE, text=True) as run:
                next(line for line in run.stdout if "t = 0.2 " in line)
                run.kill()
            time.sleep(0.1)
            self.assertLess(len(self.history("volume")), 101)
            self.solve(*settings, f"Time/Restart={saved}", ranks=3, fields=True)
            self.assert_close(self.history("volume"), whole, 1e-4 * max(whole))
            self.assert_close([t for t, _ in self.frames()], [k / 50 for k in range(101)], 1e-12)

    def test_a_blow_up_ends_at_its_time_and_keeps_its_output(self):
        done = self.start(*IN_TIME, DIFFUSION, "Equation/Weak form=(u_t - u^2)*test(u)",
                          "Equation/Initial values=u = 4/3", "Mesh/Subdivisions=2",
                          "Results/Integrals=heat = u", ranks=3)
        self.assertEqual((done.returncode, done.stderr.count("Error:")), (1, 1), done.stderr)
        self.assertRegex(done.stderr, r"blows up at the time 0\.(7499|75)")
        self.assert_ratio(self.history("heat")[5], 4, 1e-3)
        self.assertEqual(len(self.frames()), 9)


if __name__ == "__main__":
    unittest.main()
