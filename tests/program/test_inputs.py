"""Users' files and entries, from the parameter file to the solution."""

import os
import re
import subprocess
import unittest

from harness import CUBIC, CUBIC_PROBLEM, EXAMPLES, PROGRAM, ROOT, ProgramTest, warns

NODES = [(0, 0), (1.1, 0), (2, 0.1), (0, 1), (0.9, 1.2), (2, 1.1)]
CELLS = [(1, 2, 4), (2, 5, 4), (2, 3, 6), (2, 6, 5)]


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def gmsh(nodes, elements, names=""):
    return (
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
        + names
        + f"$Nodes\n{len(nodes)}\n"
        + lines(nodes)
        + f"$EndNodes\n$Elements\n{len(elements)}\n"
        + lines((k, *element) for k, element in enumerate(elements, 1))
        + "$EndElements\n"
    )


class Inputs(ProgramTest):
    @warns("lies inside the mesh")
    def test_one_mesh_in_several_forms_gives_one_solution(self):
        nodes = [(k, *p, 0) for k, p in enumerate(NODES, 1)]
        odd = gmsh(
            [(7 * k, *p, 3.5) for k, p in enumerate(NODES + [(9, 9)], 1)],
            [
                (15, 2, 5, 5, 7),
                (1, 2, 8, 8, 14, 35),
                (2, 2, 1, 1, 7, 28, 14),
                (2, 2, 1, 1, 14, 35, 28),
                (3, 2, 1, 1, 14, 21, 42, 35),
            ],
        )
        self.write("plain.msh", gmsh(nodes, [(2, 2, 1, 1, *cell) for cell in CELLS]))
        self.write("odd.msh", odd.replace("\n", "\r\n"))
        self.write(
            "new.msh",
            "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 6 1 6\n2 1 0 6\n"
            + lines([k] for k in range(1, 7))
            + lines((*p, 0) for p in NODES)
            + "$EndNodes\n$Elements\n1 4 1 4\n2 1 2 4\n"
            + lines((k, *cell) for k, cell in enumerate(CELLS, 1))
            + "$EndElements\n",
        )
        self.write(
            "freefem.msh", "6 4 0\n" + lines((*p, 0) for p in NODES) + lines((*c, 0) for c in CELLS)
        )
        self.write("t.node", "6 2 0 0\n" + lines((k, *p) for k, p in enumerate(NODES)))
        self.write(
            "t.ele", "4 3 0\n" + lines((k, *(v - 1 for v in c)) for k, c in enumerate(CELLS))
        )
        self.write(
            "legacy.vtk",
            "# vtk DataFile Version 2.0\nmesh\nASCII\nDATASET UNSTRUCTURED_GRID\n"
            "POINTS 6 double\n"
            + lines((*p, 0) for p in NODES)
            + "CELLS 4 16\n"
            + lines((3, *(v - 1 for v in c)) for c in CELLS)
            + "CELL_TYPES 4\n5 5 5 5\n",
        )
        self.write_rows("probes.csv", [(0.3, 0.3), (1.2, 0.7), (1.7, 0.4)])
        runs = self.solve(
            "Mesh/File={plain.msh|odd.msh|new.msh|freefem.msh|t.ele|legacy.vtk}",
            "Mesh/Refinements=1",
            "Functions/Source=exp(x)",
            "Output/Probe file=probes.csv",
            ranks=3,
        )
        values = [
            [row["value"] for row in self.table(f"variant-{k}/probes-clough-tocher.csv")]
            for k in range(len(runs))
        ]
        self.assertGreater(min(values[0]), 0.05)
        for each in values[1:]:
            self.assert_close(each, values[0], 1e-10)

    @warns("skipped 1 row")
    def test_one_table_in_several_spellings_gives_one_fit(self):
        rows = [(i / 4, j / 4, (i * j) % 5 / 8) for i in range(5) for j in range(5)]
        plain = self.write_rows("a.csv", rows).read_text()
        self.write(
            "b.csv",
            "Survey\neast;north;z\n" + plain.replace(",", ";").replace(".", ",") + "1;1;#N/A\n",
        )
        (self.folder / "c.csv").write_bytes(
            plain.replace(",", "\t").replace("\n", "\r\n").encode("utf-16")
        )
        self.write("d.csv", lines([f"{v:.6E}".replace("E", "D") for v in row] for row in rows))
        runs = self.solve(
            "Problem=fit", "Fit/Data file={a.csv|b.csv|c.csv|d.csv}", "Fit/Smoothing=1e-3", ranks=3
        )
        self.assert_close(
            [run["rms_residual"] for run in runs], [runs[0]["rms_residual"]] * 4, 1e-10
        )
        self.assertGreater(runs[0]["rms_residual"], 1e-3)
        self.assertRegex(self.done.stderr, r"b\.csv.*1 row")

    def test_conditions_go_by_name_id_and_all(self):
        for dirichlet, neumann in (
            (f"all: {CUBIC}", "right: 3*x^2 - 2*y^2 + y"),
            (f"Left, 2: {CUBIC}; 1: x > 9 ? 0 : {CUBIC}", "top: -4*x*y + 3*y^2 + x - 1"),
        ):
            (run,) = self.solve(
                *CUBIC_PROBLEM,
                f"Boundary conditions/Dirichlet={dirichlet}",
                f"Boundary conditions/Neumann={neumann}",
                ranks=3,
            )
            self.assertLess(run["max_error"], 1e-10)

        self.write_rows("probes.csv", [(0.5, 0), (0.5, 1)])
        self.solve(
            EXAMPLES / "l-shape.prm",
            "Mesh/Cycles=1",
            "Output/Probe file=probes.csv",
            "Functions/Constants=a=2, b=a*pi",
            "Boundary conditions/Neumann=outer: 0",
            "Boundary conditions/Dirichlet=re-entrant: b",
            ranks=3,
        )
        self.assert_close(self.probed(), [6.283185307179586] * 2, 1e-10)

    def test_a_sweep_with_an_empty_choice_runs_again_from_its_record(self):
        first = self.solve("Functions/Exact solution={x| |a*y}", "Functions/Constants=a=max(1,2)")
        again = self.solve(self.output / "parameters.prm")
        self.assertEqual(["l2_error" in run for run in first + again], 2 * [True, False, True])

    def test_odd_names_are_read_and_run_again_from_their_record(self):
        (self.folder / "a\tb").mkdir()
        self.write("a\tb/d\\(1).msh", gmsh(
            [(1, 0, 0, 0), (2, 1, 0, 0), (3, 1, 1, 0), (4, 0, 1, 0)],
            [(1, 2, 1, 1, 4, 1), (1, 2, 2, 2, 2, 3), (3, 2, 3, 3, 1, 2, 3, 4)],
            '$PhysicalNames\n2\n1 1 "wall (left"\n1 2 "outer"\n$EndPhysicalNames\n',
        ))
        first = self.solve(
            self.write("a\tb/a.prm", "set Mesh/File = d\\(1).msh\n"),
            "Functions/Exact solution=exp(x)*sin(y)",
            "Boundary conditions/Dirichlet=wall (left: 1; outer: 0",
        )
        again = self.solve(self.output / "parameters.prm")
        self.assertEqual([run["l2_error"] for run in again], [run["l2_error"] for run in first])
        self.solve(self.output / "parameters.prm",
                   "Boundary conditions/Dirichlet=wall (left, outer: 0")

    def test_a_long_stage_shows_its_progress_on_a_terminal(self):
        slow = "+".join(f"max(x, {k}*y)" for k in range(500))
        for launcher in ([], [os.environ.get("MPIEXEC", "mpirun"), "-n", "3"]):
            screen, terminal = os.openpty()
            with subprocess.Popen([*launcher, PROGRAM, f"--set=Functions/Source={slow}",
                                   "--set=Mesh/Refinements=7"], cwd=self.folder, stdout=terminal,
                                  stderr=terminal, env={**os.environ, "TERM": "xterm"}) as job:
                shown = b""
                while not re.search(rb"assembly, \d+ %|Results are|Error", shown):
                    shown += os.read(screen, 1000)
                job.terminate()
            self.assertRegex(shown, rb"assembly, \d+ %")

    @warns("is ignored")
    def test_an_ignored_parameter_gets_a_warning(self):
        self.solve(self.write("a.prm", "SubSection plate\n  set STIFFNESS = 2\nend\n"))
        self.assertRegex(self.done.stderr, r"Plate/Stiffness \(.*a.prm, line 2\) is ignored")
        self.assertEqual(len(self.summary["warnings"]), 1)

    def test_the_printed_parameters_run_and_the_manual_has_their_reference(self):
        defaults = self.write("defaults.prm", self.execute(PROGRAM, "--print-parameters").stdout)
        self.assertEqual(self.solve(defaults)[0]["cells"], 32)
        self.assertEqual(
            self.execute(PROGRAM, "--print-reference").stdout,
            (ROOT / "doc" / "parameters.md").read_text(),
        )


if __name__ == "__main__":
    unittest.main()
