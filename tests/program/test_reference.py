"""The paper's experiments, against an independent implementation."""

import csv
import unittest

from harness import PAPER, ROOT, ProgramTest, warns


class Reference(ProgramTest):
    @warns("cannot be trusted")
    def test_errors_and_condition_numbers_agree_to_two_percent(self):
        with open(ROOT / "tests" / "data" / "expected.csv", newline="") as file:
            rows = list(csv.DictReader(file))
        for case in sorted({row["case"] for row in rows}):
            name, _, smoothing = case.partition("-smoothing-")
            extra = [f"Fit/Smoothing={smoothing}"] if smoothing else []
            for ranks in (1, 3):
                runs = self.solve(PAPER / f"{name}.prm", *extra, ranks=ranks)
                found = {(run["element"], str(run["cycle"])): run for run in runs}
                for row in (row for row in rows if row["case"] == case):
                    with self.subTest(ranks=ranks, **row):
                        run = found[row["element"], row["refinements"]]
                        self.assertEqual(run["matrix_size"], int(row["matrix_size"]))
                        for key in ("max_error", "condition_number"):
                            self.assertAlmostEqual(run[key] / float(row[key]), 1, delta=0.02)

    def test_omega_one_is_within_a_factor_two_of_the_best(self):
        runs = self.solve(PAPER / "omega-projection.prm", "Output/Error grid=11")
        for element in {run["element"] for run in runs}:
            sweep = {
                run["variant"]["Mesh/Vertex triangle scale"]: run["condition_number"]
                for run in runs
                if run["element"] == element
            }
            self.assertLess(sweep["1"], 2 * min(sweep.values()))
            self.assertGreater(sweep["6"], 2 * sweep["1"])

    def test_cross_validation_is_within_15_percent_of_the_best_lambda(self):
        sweep = "|".join(["auto"] + [f"{10 ** (k / 2):.3g}" for k in range(-16, 5)])
        runs = self.solve(
            PAPER / "fit-lambda.prm",
            "Mesh/Refinements=2",
            "Fit/Noise=0.25",
            f"Fit/Smoothing={{{sweep}}}",
            "Output/Error grid=11",
        )
        for element in range(3):
            errors = [run["l2_error"] for run in runs[element::3]]
            print(runs[element]["element"], "auto over best:", errors[0] / min(errors[1:]))
            self.assertLess(errors[0], 1.15 * min(errors[1:]))

    def test_the_fit_tends_to_the_projection_like_one_over_the_grid(self):
        runs = self.solve(PAPER / "fit-grid.prm", "Elements=S3", "Fit/Sample grid={101|401}")
        ratio = runs[0]["projection_distance"] / runs[1]["projection_distance"]
        self.assertAlmostEqual(ratio, 4, delta=0.4)


if __name__ == "__main__":
    unittest.main()
