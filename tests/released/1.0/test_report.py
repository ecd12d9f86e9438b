"""Makes a report from an output folder that macrofe 1.0 wrote on two ranks."""

import base64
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
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        shutil.copytree(HERE / "results", self.folder / "results")

    def report(self, *arguments, status=0):
        done = subprocess.run([REPORT, *arguments], cwd=self.folder, capture_output=True,
                              text=True, timeout=600, check=False)
        self.assertEqual(done.returncode, status, done.stderr)
        return done.stdout

    def test_page_has_the_pictures_and_the_numbers(self):
        path = self.folder / "results" / "report.html"
        self.assertTrue(path.samefile(self.report("results").strip()))
        page = path.read_text(encoding="utf-8")

        titles = []
        for image in re.findall(r"<img\b[^>]*>", page):
            data = base64.b64decode(re.search(r'src="data:image/[^,]*,([^"]*)"', image)[1])
            self.assertGreater(len(data), 1000)
            titles.append(html.unescape(re.search(r'alt="([^"]*)"', image)[1]).lower())
        for subject in ("max error", "l² error", "h¹ error", "solution", "error", "mesh"):
            self.assertTrue(any(title.startswith(subject) for title in titles), (subject, titles))

        cells = re.findall(r"<td\b[^>]*>([-+.e\d]*\d)</td>", page)
        for run in json.loads((HERE / "results" / "summary.json").read_text())["runs"]:
            for key in ("cells", "unknowns", "max_error", "l2_error", "h1_error"):
                self.assertTrue(any(abs(float(cell) / run[key] - 1) < 0.01 for cell in cells), key)
        self.assertIn("sin(2*x)*exp(y)", page)

    def test_folder_of_folders_and_a_named_page(self):
        self.report(".", "-o", "page.html")
        self.assertIn("<img", (self.folder / "page.html").read_text(encoding="utf-8"))

    def test_bad_input_has_status_2(self):
        self.report("missing", status=2)


if __name__ == "__main__":
    unittest.main()
