"""A failure on one rank alone ends the job, whatever the others are waiting for. The slow tests
go through every stage of every problem."""

import unittest

from lone_failures import LoneFailureTest


class LoneFailures(LoneFailureTest):
    def test_while_ml_mumps_or_a_file_is_in_use(self):
        for problem, rank, name in (("poisson", 1, "conjugate gradients"),
                                    ("poisson", 0, "sampling"),
                                    ("vibration", 2, "eigenvalues")):
            with self.subTest(problem=problem, rank=rank, stage=name):
                self.check_failure(problem, rank, self.stages_of(problem, rank)[name], 0.5)


if __name__ == "__main__":
    unittest.main()
