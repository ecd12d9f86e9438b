"""A failure ends all ranks with one message, and leaves earlier results alone."""

import unittest

from harness import ProgramTest

FAILURES = [
    (2, 'Did you mean "Cycles"', "Mesh/Cylces=2"),
    (2, "Functions/Source (--set): Cannot read", "Functions/Source=sin(x"),
    (2, "decimals with a point", "Functions/Source=1,5"),
    (2, '"a b" is no name', "Functions/Constants=a b=2"),
    (2, "t is a variable", "Functions/Constants=t=2", "Problem=immersed",
     "Immersed/Boundary curves=cos(2*pi*t); sin(2*pi*t)"),
    (2, "absent.msh", "Mesh/File=absent.msh"),
    (2, "There is no boundary", "Boundary conditions/Dirichlet=7: 0"),
    (2, "source is not finite at", "Functions/Source=log(x + y - 0.1)"),
    (1, "did not converge", "Functions/Source=1", "Solver/Maximum iterations=1"),
    (2, "cannot converge", "Solver/Tolerance=0"),
    (2, "folds at", "Mesh/Map=x*(1 - x); y"),
    (2, "Mesh/Refinements", "Mesh/Refinements=40"),
    (2, "only C0", "Problem=plate", "Elements=S2"),
    (2, "Nothing holds", "Problem=plate", "Boundary conditions/Simply supported=left: 0"),
    (
        2,
        "one condition",
        "Boundary conditions/Dirichlet=0: 0",
        "Boundary conditions/Neumann=left: 0",
    ),
    (
        2,
        "leaves the mesh at",
        "Problem=immersed",
        "Mesh/Rectangle=0,0,1,1",
        "Immersed/Boundary curves=0.9 + 0.3*cos(2*pi*t); 0.5 + 0.3*sin(2*pi*t)",
    ),
    (
        2,
        "Set the smoothing",
        "Problem=fit",
        "Functions/Exact solution=x",
        "Fit/Smoothing=0",
        "Fit/Sample grid=5",
    ),
    (2, "source is not finite", "Functions/Source={1|1/0}"),
]


class Failures(ProgramTest):
    def contents(self):
        return {path: path.is_file() and path.read_bytes() for path in self.output.rglob("*")}

    def test_each_failure_has_one_message_and_its_status(self):
        self.solve("Functions/Source=2", fields=True)
        before = self.contents()
        for status, message, *settings in FAILURES:
            for ranks in (1, 3):
                with self.subTest(settings=settings, ranks=ranks):
                    done = self.start(*settings, ranks=ranks)
                    self.assertEqual(done.returncode, status, done.stderr)
                    self.assertEqual(done.stderr.count("Error: "), 1, done.stderr)
                    self.assertIn(message, done.stderr)
                    self.assertNotIn("MPI_ABORT", done.stderr)
                    self.assertEqual(self.contents(), before)

    def test_every_variant_is_checked_before_the_first_solve(self):
        for settings in (["Functions/Source={1|z}"], ["Functions/Source={1|1/0}"],
                         ["Boundary conditions/Neumann={top: 1|top: z}"], ["Mesh/Map={x; y|x}"],
                         ["Boundary conditions/Dirichlet={0|7}: 1"], ["Mesh/File={|absent.msh}"],
                         ["Mesh/Rectangle={0,0,1,1|0,0,1e200,1}"], ["Mesh/Map={x;y|x;1/0}"],
                         ["Problem={poisson|plate}", "Plate/Stiffness=0"]):
            done = self.start(*settings)
            self.assertEqual((done.returncode, done.stdout), (2, ""), settings)
            self.assertRegex(done.stderr, r"\(--set\): |absent.msh")

    def test_a_folder_that_cannot_be_written_is_found_before_the_solve(self):
        done = self.start(f"Output/Directory={self.write('file', '')}/below", ranks=3)
        self.assertEqual((done.returncode, done.stdout), (2, ""))
        self.assertIn("Cannot write to the output folder", done.stderr)


if __name__ == "__main__":
    unittest.main()
