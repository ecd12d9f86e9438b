"""Runs the parameter files that macrofe 1.1 recorded, and compares with what it made of them.

cases/NAME.json is as for 1.0, and has the numbers of the probes, moments and rasters. Its tolerance
is relative to the largest number of a kind. It is wider where a curve, an outline or a choice of
the program leaves room for a better method.
"""

import importlib.util
import json
import math
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
ON_THREE_RANKS = ("plate-loads", "vibration-free", "poisson-seams", "evaluate-curve",
                  "evaluate-map", "evaluate-outline")
NUMBERS = ("eigenvalues", "frequencies", "total_load", "total_reaction", "points")

spec = importlib.util.spec_from_file_location("first", HERE.parent / "1.0" / "test_program.py")
first = importlib.util.module_from_spec(spec)
spec.loader.exec_module(first)
first.CASES = HERE / "cases"
load_tests = first.load_tests


def numbers_of(path):
    lines = path.read_text().splitlines()
    if path.suffix == ".csv":
        return [list(map(float, line.split(","))) for line in lines[1:]]
    return [list(map(float, line.split()[k < 6:])) for k, line in enumerate(lines)]


class RecordedFiles(first.InFolder):
    assert_close = first.RecordedFiles.assert_close
    assert_keys = first.RecordedFiles.assert_keys
    check_run = first.RecordedFiles.check_run
    check_keys_and_files = first.RecordedFiles.check_case

    def assert_all_close(self, found, released, tolerance, what):
        self.assertEqual(len(found), len(released), what)
        size = max(abs(value) for value in released if value not in (None, -9999))
        for a, b in zip(found, released):
            if b is None:
                self.assertTrue(math.isnan(a), what)
            else:
                self.assert_close(a, b, what, relative=0, absolute=tolerance * size + 1e-9)

    def check_case(self, name, ranks):
        self.check_keys_and_files(name, ranks)
        case = json.loads((first.CASES / f"{name}.json").read_text())
        tolerance = case["tolerance"]
        for run, released in zip(self.summary()["runs"], case["summary"]["runs"]):
            for key in released.keys() & NUMBERS:
                both = [r[key] if isinstance(r[key], list) else [r[key]] for r in (run, released)]
                self.assert_all_close(*both, tolerance, key)
        for file, rows in case["tables"].items():
            found = numbers_of(self.output / file)
            if file.endswith(".asc"):
                self.assertEqual([found[0], found[1], found[4]], [rows[0], rows[1], rows[4]], file)
                kinds = [(sum(found[2:4], []), sum(rows[2:4], []), 1),
                         (sum(found[6:], []), sum(rows[6:], []), 1)]
            else:
                # Each derivative costs a digit.
                groups = ([(2, 3, 1), (3, 5, 10)] if file.startswith("probes") else [(2, 5, 100)])
                kinds = [(sum((row[a:b] for row in found), []), sum((row[a:b] for row in rows), []),
                          factor) for a, b, factor in groups]
            for a, b, factor in kinds:
                self.assert_all_close(a, b, factor * tolerance, file)

    def test_every_parameter_is_still_printed(self):
        self.assertLessEqual(first.settings_of((first.CASES / "vibration.prm").read_text()),
                             first.settings_of(self.macrofe("--print-parameters").stdout))


for stem, count in [(file.stem, 1) for file in first.CASES.glob("*.prm")] + [
        (stem, 3) for stem in ON_THREE_RANKS]:
    setattr(RecordedFiles, f"test_{stem.replace('-', '_')}_on_{count}",
            lambda self, name=stem, ranks=count: self.check_case(name, ranks))

if __name__ == "__main__":
    unittest.main()
