"""Runs the parameter files that macrofe 1.0 recorded, and compares with what it made of them.

cases/NAME.json holds that release's summary, the columns or fields of each of its files, and its
probes. Where "fixed" is true the file settles the discrete problem, so the numbers have to stay.
Elsewhere the mesh, the smoothing or the method may improve, and the errors have only a bound.
Times, memory, iterations and the wording of warnings are never compared.
"""

import csv
import json
import math
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

CASES = Path(__file__).resolve().parent / "cases"
ON_THREE_RANKS = ("poisson-adaptive", "plate", "fit-file-smoothing", "immersed-file")
# How far another mesh or method, which is as good, may lie above each error.
SLACK = {"max_error": 3, "l2_error": 2, "h1_error": 2}
FIXED = (*SLACK, "cells", "unknowns", "matrix_size", "h", "smoothing", "rms_residual",
         "max_residual", "points", "points_outside", "projection_distance", "boundary_error",
         "equation_residual", "max_xi", "boundary_points")


def contents_of(path):
    """The columns of a table, or the point and cell fields of a VTK file."""
    if path.suffix == ".csv":
        return path.read_text().splitlines()[0].split(",")
    if path.suffix not in (".vtu", ".pvtu"):
        return []
    xml = path.read_bytes().partition(b"<AppendedData")[0].decode()
    return sorted({f"{kind.lower()} {name}" for kind, arrays
                   in re.findall(r"<P?(Point|Cell)Data\b(.*?)</P?\1Data>", xml, re.DOTALL)
                   for name in re.findall(r'\sName="([^"]*)"', arrays)})


def settings_of(text):
    """The paths of the parameters that a file sets."""
    paths, section = set(), ""
    for line in map(str.strip, text.splitlines()):
        if line.startswith("subsection ") or line == "end":
            section = line.partition(" ")[2]
        elif line.startswith("set "):
            paths.add((section, line[4:].partition("=")[0].strip()))
    return paths


class InFolder(unittest.TestCase):
    def setUp(self):
        self.folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.folder, ignore_errors=True)
        self.output = self.folder / "output"

    def macrofe(self, *arguments, ranks=1, status=0):
        launcher = [os.environ["MPIEXEC"], "-n", str(ranks)] if ranks > 1 else []
        # Open MPI programs that start together must not share their temporary folder.
        done = subprocess.run([*launcher, os.environ["MACROFE"], *arguments], cwd=self.folder,
                              env={**os.environ, "TMPDIR": str(self.folder)},
                              capture_output=True, text=True, timeout=600, check=False)
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def summary(self, folder="output"):
        return json.loads((self.folder / folder / "summary.json").read_text())


class RecordedFiles(InFolder):
    def assert_close(self, found, released, what, relative=1e-6, absolute=1e-9):
        self.assertLessEqual(abs(found - released), relative * abs(released) + absolute,
                             f"{what} is {found}, and was {released}")

    def assert_keys(self, found, released):
        """Each key is there and holds the same kind of value. Warnings come where they did."""
        self.assertEqual(bool(found.get("warnings")), "warnings" in released, found.get("warnings"))
        for key, value in released.items():
            self.assertIn(key, found)
            kind = (int, float) if isinstance(value, (int, float)) else type(value)
            self.assertIsInstance(found[key], kind, key)

    def check_run(self, run, released, fixed, rename):
        self.assert_keys(run, released)
        self.assert_keys(run["seconds"], released["seconds"])
        for key in {"element", "cycle", "problem", "variant"} & released.keys():
            self.assertEqual(run[key], released[key])
        for kind, names in released["files"].items():
            self.assertEqual(run["files"].get(kind),
                             rename(names) if isinstance(names, str) else list(map(rename, names)))
        for key, value in released.items():
            if fixed and key in FIXED:
                self.assert_close(run[key], value, key)
            elif fixed and key == "condition_number":
                self.assert_close(run[key], value, key, relative=0.01)
            elif key in SLACK:
                self.assertLessEqual(run[key], SLACK[key] * value, key)

    def check_probes(self, name, released, fixed):
        with open(self.output / name, newline="") as file:
            rows = list(csv.DictReader(file))
        self.assertEqual(len(rows), len(released))
        for row, values in zip(rows, released):
            for key, value in zip(("x", "y", "value", "dx", "dy"), values):
                if value is None:
                    self.assertTrue(math.isnan(float(row[key])), name)
                else:
                    self.assert_close(float(row[key]), value, f"{key} in {name}",
                                      absolute=1e-7 if fixed else 1e-2)

    def check_case(self, name, ranks):
        def rename(file):
            return file.replace(".vtu", ".pvtu") if ranks > 1 else file

        case = json.loads((CASES / f"{name}.json").read_text())
        self.macrofe(CASES / f"{name}.prm", ranks=ranks)
        summary, released = self.summary(), case["summary"]
        self.assert_keys(summary, released)
        self.assertEqual((summary["format"], summary["problem"], summary["ranks"]),
                         (1, released["problem"], ranks))
        self.assertEqual(len(summary["runs"]), len(released["runs"]))
        for run, released_run in zip(summary["runs"], released["runs"]):
            self.check_run(run, released_run, case["fixed"], rename)

        for file, contents in case["files"].items():
            path = self.output / rename(file)
            self.assertTrue(path.is_file(), file)
            if path.suffix == ".csv":
                self.assertEqual(contents_of(path)[:len(contents)], contents, file)
            else:
                self.assertLessEqual(set(contents), set(contents_of(path)), file)
        for file, rows in case["probes"].items():
            self.check_probes(file, rows, case["fixed"])


def add_case(name, ranks):
    setattr(RecordedFiles, f"test_{name.replace('-', '_')}_on_{ranks}",
            lambda self: self.check_case(name, ranks))


for recorded in CASES.glob("*.prm"):
    add_case(recorded.stem, 1)
for stem in ON_THREE_RANKS:
    add_case(stem, 3)


class CommandLine(InFolder):
    def test_help_and_version(self):
        for flag in ("--help", "-h"):
            self.assertIn("--set", self.macrofe(flag).stdout)
        self.assertRegex(self.macrofe("--version").stdout, r"^macrofe \d+\.\d+\.\d+")

    def test_every_parameter_is_printed_and_recorded_and_both_files_run(self):
        released = settings_of((CASES / "poisson.prm").read_text())
        reference = self.macrofe("--print-reference").stdout
        for _, name in released:
            self.assertIn(name, reference)
        defaults = self.macrofe("--print-parameters").stdout
        self.assertLessEqual(released, settings_of(defaults))

        (self.folder / "defaults.prm").write_text(defaults)
        self.macrofe("defaults.prm", "--set", "Mesh/Cycles=2", "--set=Mesh/Subdivisions=8, 6",
                     "--output", "first")
        self.assertLessEqual(released,
                             settings_of((self.folder / "first/parameters.prm").read_text()))
        self.macrofe("first/parameters.prm", "--output=second")
        for folder in ("first", "second"):
            self.assertEqual([run["cells"] for run in self.summary(folder)["runs"]], [96, 384])

    def test_defaults_without_a_file(self):
        self.macrofe("--set", "Functions/Exact solution=x^3 - 3*x*y^2")
        summary = self.summary()
        run, = summary["runs"]
        self.assertEqual((summary["problem"], run["element"], run["cells"]),
                         ("poisson", "clough-tocher", 32))
        self.assertLess(run["max_error"], 1e-8)

    def test_json_xml_and_includes(self):
        files = {"a.json": '{"Mesh": {"Subdivisions": [5, 3]}}',
                 "b.xml": "<ParameterHandler><Mesh><Subdivisions><value>5, 3</value>"
                          "</Subdivisions></Mesh></ParameterHandler>",
                 "c.inc": "set Mesh/Subdivisions = 5, 3\n",
                 "c.prm": "include c.inc\n"}
        for name, text in files.items():
            (self.folder / name).write_text(text)
        for name in ("a.json", "b.xml", "c.prm"):
            self.macrofe(name, "--output", name[0])
            self.assertEqual(self.summary(name[0])["runs"][0]["cells"], 30)

    def test_bad_input_has_status_2_and_leaves_no_results(self):
        for arguments in (["--no-such-flag"], ["--set", "Mesh/Cycels=2"]):
            self.assertTrue(self.macrofe(*arguments, status=2).stderr)
        self.macrofe("missing.prm", ranks=3, status=2)
        self.assertFalse((self.output / "summary.json").exists())

    def test_another_failure_has_status_1(self):
        self.macrofe("--set=Mesh/Subdivisions=96, 96", "--set=Functions/Source=1",
                     "--set=Solver/Method=multigrid", "--set=Solver/Maximum iterations=1", status=1)
        self.assertFalse((self.output / "summary.json").exists())


class Overlapping(unittest.TestSuite):
    """Runs several tests at a time, since each spends most of it waiting for MPI to start."""

    def run(self, result, debug=False):
        with ThreadPoolExecutor(5) as pool:
            list(pool.map(lambda test: test.run(result), self))
        return result


def load_tests(loader, suites, pattern):
    return Overlapping(test for suite in suites for test in suite)


if __name__ == "__main__":
    unittest.main()
