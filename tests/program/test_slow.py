"""What takes too long for every change."""

import unittest

from harness import PAPER, ProgramTest, order
from lone_failures import PROBLEMS, LoneFailureTest


class Slow(ProgramTest):
    def test_the_immersed_method_keeps_order_four_to_124000_unknowns(self):
        runs = self.solve(
            PAPER / "immersed-curved.prm",
            "Elements=S3",
            "Mesh/Refinements=4",
            "Mesh/Cycles=3",
            "Output/Condition number=false",
        )
        print([run["max_error"] for run in runs], order(runs[0], runs[2], "max_error"))
        self.assertEqual(runs[-1]["unknowns"], 123843)
        self.assertLess(runs[-1]["max_error"], 2e-8)
        self.assertGreater(order(runs[0], runs[2], "max_error"), 3.8)


class EveryLoneFailure(LoneFailureTest):
    def test_each_stage_of_each_problem(self):
        for index, problem in enumerate(PROBLEMS):
            rank = index % 3
            for name, stage in self.stages_of(problem, rank).items():
                with self.subTest(problem=problem, rank=rank, stage=name):
                    self.check_failure(problem, rank, stage, 0.6)


if __name__ == "__main__":
    unittest.main()
