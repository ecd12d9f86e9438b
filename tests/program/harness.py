"""Runs the program in a scratch folder."""

import csv
import functools
import json
import math
import os
import struct
import subprocess
import tempfile
import unittest
import xml.etree.ElementTree as ElementTree
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAPER = ROOT / "parameter_files" / "paper"
EXAMPLES = ROOT / "parameter_files" / "examples"
SQUARE16 = ROOT / "parameter_files" / "meshes" / "square16.msh"
PROGRAM = Path(os.environ["MACROFE"])
NICE = ["nice", "-n", 19]
ELEMENTS = ("zienkiewicz", "foley-opitz", "clough-tocher")
CUBIC = "x^3 - 2*x*y^2 + y^3 + x*y - y"
CUBIC_PROBLEM = (f"Functions/Exact solution={CUBIC}", "Functions/Source=-2*x - 6*y")


def cubic(x, y):
    return x**3 - 2 * x * y**2 + y**3 + x * y - y


def order(coarse, fine, key):
    return math.log(coarse[key] / fine[key]) / math.log(coarse["h"] / fine["h"])


def read_vtu(path):
    """The arrays of a .vtu file, or of all parts of a .pvtu file, by name. Those of the points
    are given at the ten nodes of each cell."""
    xml, _, appended = path.read_bytes().partition(b'<AppendedData encoding="raw">\n_')
    root = ElementTree.fromstring(xml + b"</VTKFile>" if appended else xml)
    arrays = {}
    for part in [path.parent / p.get("Source") for p in root.iter("Piece") if p.get("Source")]:
        for name, values in read_vtu(part).items():
            arrays.setdefault(name, []).extend(values)
    for array in root.iter("DataArray"):
        code = {"Float64": "d", "Int32": "i", "UInt8": "B"}[array.get("type")]
        start = int(array.get("offset")) + 8
        [size] = struct.unpack_from("Q", appended, start - 8)
        numbers = struct.iter_unpack(code, appended[start:start + size])
        arrays[array.get("Name")] = [number for number, in numbers]
    for array in [*root.iterfind(".//Points/*"), *root.iterfind(".//PointData/*")]:
        values, n = arrays[array.get("Name")], int(array.get("NumberOfComponents", 1))
        arrays[array.get("Name")] = [values[n * node + k] for node in arrays["connectivity"]
                                     for k in range(n)]
    return arrays


def warns(*kinds):
    """Lets a test's runs give warnings with these words, each of which has to come. Any other
    warning fails a test."""
    def decorate(test):
        @functools.wraps(test)
        def run(self):
            self.expected_warnings = kinds
            test(self)
            self.assertCountEqual(self.seen_warnings, kinds)
        return run
    return decorate


def slow(test):
    """Leaves a test to the run of its file with MACROFE_SLOW, which takes no others."""
    test.is_slow = True
    return test


class ProgramTest(unittest.TestCase):
    def setUp(self):
        is_slow = hasattr(getattr(self, self._testMethodName), "is_slow")
        if is_slow != ("MACROFE_SLOW" in os.environ):
            self.skipTest("for the other run of this file")
        self.expected_warnings, self.seen_warnings = (), set()
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        self.output = self.folder / "output"

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name

    def write_rows(self, name, rows):
        return self.write(name, "".join(",".join(map(repr, row)) + "\n" for row in rows))

    def execute(self, *command, ranks=1, timeout=600):
        # Ranks yield their core while they wait, and a busy process beside them would keep it.
        launcher = [os.environ.get("MPIEXEC", "mpirun"), "-n", ranks] if ranks > 1 else NICE
        return subprocess.run(
            [str(word) for word in (*launcher, *command)],
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=timeout,
            check=False,
        )

    def start(self, *settings, ranks=1):
        """A Path is the parameter file, and each string is for --set."""
        words = [s if isinstance(s, Path) else f"--set={s}" for s in settings]
        return self.execute(PROGRAM, *words, ranks=ranks)

    def solve(self, *settings, ranks=1, fields=False):
        self.done = self.start(*settings, f"Output/Fields={str(fields).lower()}", ranks=ranks)
        self.assertEqual(self.done.returncode, 0, self.done.stderr)
        self.summary = json.loads((self.output / "summary.json").read_text())
        runs = self.summary["runs"]
        for entry in (self.summary, *runs):
            for warning in entry.get("warnings", []):
                kinds = {kind for kind in self.expected_warnings if kind in warning}
                self.assertTrue(kinds, warning)
                self.seen_warnings |= kinds
        return runs

    def table(self, name):
        with open(self.output / name, newline="") as file:
            return [{key: float(text) for key, text in row.items()} for row in csv.DictReader(file)]

    def probed(self, element="clough-tocher", key="value"):
        return [row[key] for row in self.table(f"probes-{element}.csv")]

    def assert_close(self, found, expected, tolerance):
        self.assertEqual(len(found), len(expected))
        self.assertTrue(found)
        for a, b in zip(found, expected):
            self.assertLessEqual(abs(a - b), tolerance)
