"""Runs macrofe-report and run-all as users do. MACROFE names the program."""

from __future__ import annotations

import base64
import json
import os
import shutil
import subprocess
import tempfile
import unittest
from html.parser import HTMLParser
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

TREE = Path(__file__).resolve().parents[2]
LAUNCHER = TREE / "applications/report/macrofe-report"
RUN_ALL = TREE / "parameter_files/paper/run-all"
MARKUP = '<script>alert("$x^$ & \\frac")</script>'


class Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.tags: list[tuple[str, dict[str, str]]] = []
        self.texts: list[str] = []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = "\n".join(self.texts)
        self.pictures = [(image["alt"], image["src"]) for image in self.all("img")]
        self.titles = [caption.split(".")[0] for caption, _ in self.pictures]

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.tags.append((tag, {key: value or "" for key, value in attrs}))

    def handle_data(self, data: str) -> None:
        self.texts.append(data)

    def all(self, name: str) -> list[dict[str, str]]:
        return [attributes for tag, attributes in self.tags if tag == name]

    def labels(self, title: str) -> list[str]:
        """The texts in a line plot."""
        address = self.pictures[self.titles.index(title)][1]
        plot = ElementTree.fromstring(base64.b64decode(address.partition(",")[2]))
        return [text.text or "" for text in plot.iterfind(".//{*}text")]


def entry(cycle: int = 0, **keys: Any) -> dict[str, Any]:
    return {"element": "clough-tocher", "cycle": cycle, "cells": 8 * 4 ** cycle,
            "unknowns": 30 * 4 ** cycle, "h": 0.5 ** cycle, **keys}


class InFolder(unittest.TestCase):
    def setUp(self) -> None:
        self.root = Path(tempfile.mkdtemp()).resolve()
        self.addCleanup(shutil.rmtree, self.root)
        self.folder = self.root / "results"

    def call(self, *command: str | Path, **environment: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(command, cwd=self.root, env={**os.environ, **environment},
                              capture_output=True, text=True, timeout=600)

    def solve(self, *settings: str) -> None:
        (self.root / "in.prm").write_text("subsection Mesh\n  set Subdivisions = 2, 2\nend\n")
        done = self.call(os.path.abspath(os.environ["MACROFE"]), "in.prm", "--output", self.folder,
                         *(word for setting in settings for word in ("--set", setting)))
        self.assertEqual(done.returncode, 0, done.stderr)

    def summarize(self, *runs: dict[str, Any], subfolder: str = "", **keys: Any) -> None:
        (self.folder / subfolder).mkdir(parents=True)
        (self.folder / subfolder / "summary.json").write_text(
            json.dumps({"format": 1, "problem": "poisson", "ranks": 1, "runs": runs, **keys}))

    def report(self) -> Page:
        done = self.call(LAUNCHER, "results")
        self.assertEqual((done.returncode, done.stdout), (0, f"{self.folder}/report.html\n"),
                         done.stderr)
        self.assertNotIn("Warning:", done.stderr)
        return Page(self.folder / "report.html")


class RealResults(InFolder):
    def test_convergence_study_is_self_contained_and_ignores_stale_files(self) -> None:
        self.solve("Problem=projection", "Functions/Exact solution=exp(x+y)", "Mesh/Cycles=3")
        (self.folder / "solution-clough-tocher-9.vtu").write_text("stale")
        page = self.report()
        self.assertEqual(page.titles, [
            "Max error against h", "L² error against h", "H¹ error against h",
            "Solution, Clough–Tocher", "Error, Clough–Tocher", *2 * ["Mesh and vertex triangles"]])
        self.assertIn("Cycle 2, 128 cells", page.pictures[3][0])
        self.assertIn("4", page.labels("L² error against h"))
        self.assertIn("exp(x+y)", page.text)
        self.assertNotIn("clough-tocher-9", page.text)
        self.assertEqual([address[:11] for _, address in page.pictures], 7 * ["data:image/"])
        self.assertFalse(page.all("script") + page.all("link") + page.all("a"))

    def test_adaptive_plate_without_exact_solution(self) -> None:
        self.solve("Problem=plate", "Functions/Source=1", "Mesh/Strategy=adaptive", "Mesh/Cycles=3")
        self.assertEqual(self.report().titles[:5], [
            "Error estimate against the unknowns", "Solution, Clough–Tocher",
            *(f"Moment M{axes}, Clough–Tocher" for axes in ("xx", "yy", "xy"))])

    def test_supports_and_totals_of_a_plate(self) -> None:
        self.solve("Problem=plate", "Functions/Source=1.25", "Plate/Point supports=1, 1",
                   "Boundary conditions/Clamped=left: 0")
        page = self.report()
        self.assertIn("Thick lines are clamped; squares are point supports.", page.pictures[0][0])
        self.assertEqual(page.texts.count("1.25"), 5)
        self.assertIn("Reactions", page.texts)

    def test_a_fit_shows_its_curve_its_points_and_their_residuals(self) -> None:
        (self.root / "data.csv").write_text("".join(
            f"{k * 0.618 % 1},{k / 200},{(k * 0.618 % 1) ** 2 + k % 3 / 50}\n" for k in range(200)))
        self.solve("Problem=fit", "Fit/Data file=data.csv")
        page = self.report()
        self.assertEqual(page.titles[:4], ["Cross-validated error against λ", *(
            f"{title}, Clough–Tocher" for title in ("Solution", "Data", "Data less the surface"))])
        self.assertIn("200 points", page.pictures[3][0])
        self.assertIn("Cross-validated error", page.texts)

    def test_modes_have_their_frequencies(self) -> None:
        self.solve("Problem=vibration", "Mesh/Refinements=3", "Eigenvalues/Count=2",
                   "Boundary conditions/Simply supported=all: 0")
        page = self.report()
        self.assertEqual(page.titles[:2], ["Mode 1, Clough–Tocher", "Mode 2, Clough–Tocher"])
        self.assertIn("Frequency 3.141", page.pictures[0][0])
        self.assertIn("Eigenvalue", page.texts)

    def test_a_run_in_time_has_its_curves_and_a_strip_of_pictures(self) -> None:
        (self.root / "probes.csv").write_text("0.5,0.5\n0.25,0.5\n")
        self.solve("Problem=equation", "Equation/Analysis=transient", "Time/Outputs=10",
                   "Equation/Weak form=(u_t - x)*test(u) + u_x*test(u_x) + u_y*test(u_y)",
                   "Results/Integrals=heat = u", "Output/Probe file=probes.csv")
        page = self.report()
        self.assertEqual(page.titles[0], "heat against the time")
        self.assertIn("max(u) against the time", page.titles)
        self.assertIn("(0.25, 0.5)", page.labels("u at the probes against the time"))
        first = page.titles.index("u at the probes against the time") + 1
        self.assertEqual([caption for caption, _ in page.pictures[first:first + 6]],
                         [f"u at t = {k / 5:g}." for k in range(6)])
        (self.folder / "history-clough-tocher.csv").write_text("t,heat\n0")
        self.assertIn("history-clough-tocher.csv is not drawn", self.report().text)

    def test_zero_on_a_distant_thin_site_with_basis_functions(self) -> None:
        self.solve("Problem=projection", "Functions/Exact solution=0",
                   "Mesh/Rectangle=512345, 5412345, 513345, 5412346",
                   "Output/Basis functions=512845, 5412345.5")
        page = self.report()
        self.assertEqual(page.titles[2:5], ["Function 3 of point 1, Clough–Tocher",
                                            "Solution, Clough–Tocher", "Error, Clough–Tocher"])
        for caption, _ in page.pictures:
            self.assertIn("different scales", caption)

    def test_parts_of_a_parallel_file_give_the_same_picture(self) -> None:
        self.solve("Functions/Source=1")
        whole = self.report().pictures[0]
        stem = "solution-clough-tocher-0"
        (self.folder / f"{stem}.vtu").rename(self.folder / f"{stem}.1.vtu")
        (self.folder / f"{stem}.pvtu").write_text(
            f'<VTKFile><PUnstructuredGrid><Piece Source="{stem}.1.vtu"/></PUnstructuredGrid>'
            "</VTKFile>")
        summary = self.folder / "summary.json"
        summary.write_text(summary.read_text().replace(".vtu", ".pvtu"))
        self.assertEqual(self.report().pictures[0], whole)


class Summaries(InFolder):
    def test_rates_skip_zero_and_null_errors(self) -> None:
        self.summarize(*(entry(k, l2_error=2 ** (-3.25 * k), h1_error=0, max_error=error)
                         for k, error in enumerate([0.5, None, 0])))
        page = self.report()
        self.assertEqual(page.texts.count("3.25"), 2)
        self.assertEqual(page.titles, ["Max error against h", "L² error against h"])
        self.assertIn("Last order: Clough–Tocher 3.25", page.text)
        self.assertIn("H¹ error: zero or undefined", page.text)
        self.assertNotRegex(page.text, r"\b(nan|inf)\b")

    def test_caption_and_table_agree_where_the_cells_do_not_quadruple(self) -> None:
        self.summarize(*({**entry(k, l2_error=2 ** (-4.03 * k)), "cells": 3 ** k} for k in (0, 1)))
        page = self.report()
        self.assertIn("4.03", page.texts)
        self.assertIn("Last order: Clough–Tocher 4.03", page.text)

    def test_sweep_runs_along_the_parameter_with_most_values(self) -> None:
        self.summarize(*(entry(variant={"Fit/Noise": noise, "Fit/Smoothing": str(value)},
                               smoothing=value, condition_number=1 / value)
                         for noise in ("0", "0.25") for value in (1e-4, 1e-2, 1)))
        page = self.report()
        self.assertEqual(page.titles, ["Condition number against Fit/Smoothing"])
        self.assertLessEqual({"Noise = 0", "Noise = 0.25", "10⁻⁴"},
                             set(page.labels(page.titles[0])))

    def test_users_text_stays_text_in_a_page_of_several_folders(self) -> None:
        self.summarize(entry(warnings=[MARKUP]), subfolder="run10", warnings=["<b>bold</b>"])
        self.summarize(*(entry(k, variant={"F/f": value}, l2_error=0.1 ** k)
                         for value in (MARKUP, "$a$") for k in range(2)), subfolder='run9 <i>"')
        (self.folder / "no results").mkdir()
        page = self.report()
        self.assertFalse(page.all("script") + page.all("b") + page.all("i"))
        self.assertLessEqual({MARKUP, "<b>bold</b>"}, set(page.texts))
        self.assertLessEqual({f"f = {MARKUP}", "f = $a$"}, set(page.labels("L² error against h")))
        self.assertIn("$a$", page.labels("L² error against F/f"))
        self.assertLess(page.texts.index('run9 <i>"'), page.texts.index("run10"))
        self.assertEqual([link["href"] for link in page.all("a")],
                         ["#" + section["id"] for section in page.all("section")])
        self.assertEqual(len(page.all("section")), 2)

    def test_files_that_cannot_be_drawn_leave_a_sentence(self) -> None:
        self.summarize(entry(0, files={"solution": "cut.vtu", "mesh": "gone.csv"}),
                       entry(1, files={"solution": "huge.vtu"}))
        (self.folder / "cut.vtu").write_text("<VTKFile><Unstr")
        with open(self.folder / "huge.vtu", "wb") as huge:
            huge.truncate(50_000_000)
        page = self.report()
        for sentence in ("huge.vtu is too large", "cut.vtu is not drawn", "gone.csv is not drawn"):
            self.assertIn(sentence, page.text)


class Commands(InFolder):
    def assert_refused(self, message: str, *command: str | Path) -> None:
        done = self.call(*command)
        self.assertEqual((done.returncode, done.stdout, done.stderr.count("\n")), (2, "", 1))
        self.assertIn(message, done.stderr)

    def test_bad_input(self) -> None:
        self.assert_refused("Cannot read results", LAUNCHER, "results")
        self.assert_refused("no summary.json", LAUNCHER, ".")
        self.summarize(entry())
        self.assert_refused("Cannot write", LAUNCHER, "results", "-o", "missing/page.html")
        for text, message in (("{", "not a summary"), ('{"format": 2}', "has format 2")):
            (self.folder / "summary.json").write_text(text)
            self.assert_refused(message, LAUNCHER, "results")
        self.assertEqual(os.listdir(self.folder), ["summary.json"])
        self.assert_refused("positive integer", RUN_ALL, "-n", "0")

    def test_installed_and_linked_with_an_unfit_python_first_on_the_path(self) -> None:
        prefix = self.root / "a prefix"
        shutil.copytree(LAUNCHER.with_name("macrofe_report"),
                        prefix / "share/macrofe/macrofe_report")
        (prefix / "bin").mkdir()
        (self.root / "link").symlink_to(shutil.copy(LAUNCHER, prefix / "bin"))
        (prefix / "bin/python3").write_text("#!/bin/sh\nexit 1\n")
        (prefix / "bin/python3").chmod(0o755)
        (self.root / "numpy.py").write_text("raise ImportError")
        self.summarize(entry())
        done = self.call("./link", "results", "-o", "page.html",
                         PATH=f"{prefix}/bin:{os.environ['PATH']}")
        self.assertEqual(done.stdout, f"{self.root}/page.html\n", done.stderr)
        self.assertIn("Poisson's problem", Page(self.root / "page.html").text)

        done = self.call("./link", "results", MACROFE_PYTHON=f"{prefix}/bin/python3")
        self.assertEqual(done.returncode, 1)
        self.assertIn("python3-matplotlib", done.stderr)

    def test_run_all_runs_each_file_and_stops_at_a_failure(self) -> None:
        self.summarize(entry())
        program = self.root / "stand in"
        program.write_text('#!/bin/sh\ntest -f "$1" && mkdir -p "$3" && cp results/* "$3"\n')
        program.chmod(0o755)
        done = self.call(RUN_ALL, "all runs", MACROFE=str(program))
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertLessEqual({file.stem for file in RUN_ALL.parent.glob("*.prm")},
                             set(Page(self.root / "all runs/report.html").texts))

        done = self.call(RUN_ALL, MACROFE="false")
        self.assertEqual(done.returncode, 1)
        self.assertIn("no report was made", done.stderr)


if __name__ == "__main__":
    unittest.main()
