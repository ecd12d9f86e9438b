"""Makes reports from output folders that macrofe 1.1 wrote, whose VTU files have appended data."""

import html
import json
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
REPORT = HERE.parents[2] / "applications" / "report" / "macrofe-report"


class ReleasedResults(unittest.TestCase):
    def check_page(self, name, subjects, key):
        with tempfile.TemporaryDirectory() as scratch:
            folder = shutil.copytree(HERE / "results" / name, Path(scratch) / name)
            done = subprocess.run([REPORT, folder], capture_output=True, text=True, check=False)
            self.assertEqual((done.returncode, done.stderr), (0, ""))
            page = (folder / "report.html").read_text(encoding="utf-8")
            value = json.loads((folder / "summary.json").read_text())["runs"][0][key]
        titles = html.unescape(" ".join(re.findall(r'<img\b[^>]*alt="([^"]*)"', page))).lower()
        for subject in subjects:
            self.assertIn(subject, titles)
        cells = [float(cell) for cell in re.findall(r"<td\b[^>]*>([-+.e\d]*\d)</td>", page)]
        for number in value if isinstance(value, list) else [value]:
            self.assertTrue(any(abs(cell / number - 1) < 0.01 for cell in cells), key)

    def test_a_plate_from_two_ranks(self):
        self.check_page("plate", ("moment",), "total_reaction")

    def test_modes(self):
        self.check_page("modes", ("mode",), "frequencies")

    def test_a_fit(self):
        self.check_page("fit", ("data less the surface", "cross-validated"), "rms_residual")


if __name__ == "__main__":
    unittest.main()
