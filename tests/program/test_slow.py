"""What takes too long for every change."""

import unittest

from harness import PAPER, ProgramTest, order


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


if __name__ == "__main__":
    unittest.main()
