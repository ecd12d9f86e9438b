"""What takes too long for every change."""

import statistics
import unittest

import corpus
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


class Corpus(unittest.TestCase):
    def test_the_bars_hold(self):
        shares = [error / bar for case in corpus.cases() for _, _, error,
                  bar in corpus.judged(case)[1]]
        self.assertGreaterEqual(sum(share <= 1 for share in shares), 0.95 * len(shares))
        self.assertLessEqual(max(shares), 3)
        self.assertGreaterEqual(statistics.median(shares), 1 / 20)

    def test_a_run_without_an_accuracy_warns_if_it_is_far_off_and_not_if_it_is_near(self):
        for case in corpus.cases():
            error, warnings = corpus.plain(case)
            # A solid that locks has wrong stresses, however near its displacements are.
            has_warned = any(error > 0.05 or "locks" not in warning for warning in warnings)
            if not 0.005 <= error <= 0.05:
                with self.subTest(case.name, error=error):
                    self.assertEqual(has_warned, error > 0.05)


class EveryLoneFailure(LoneFailureTest):
    def test_each_stage_of_each_problem(self):
        for index, problem in enumerate(PROBLEMS):
            rank = index % 3
            for name, stage in self.stages_of(problem, rank).items():
                with self.subTest(problem=problem, rank=rank, stage=name):
                    self.check_failure(problem, rank, stage, 0.6)


if __name__ == "__main__":
    unittest.main()
