"""The output folder when a run fails, is interrupted or is killed; rasters; repeated warnings."""

import os
import signal
import subprocess
import time
import unittest

from harness import PROGRAM, ProgramTest, warns
from meshes import squares

LONG_RUN = ("--set=Functions/Source={" + "|".join(["1"] * 3000) + "}", "--set=Mesh/Subdivisions=40")


class OutputFolder(ProgramTest):
    def contents(self):
        return {path.relative_to(self.output): path.is_file() and path.read_bytes()
                for path in self.output.rglob("*")}

    def unfinished(self):
        return list(self.output.glob(".unfinished-*"))

    def start_long_run(self, ranks=1):
        launcher = [os.environ.get("MPIEXEC", "mpirun"), "-n", str(ranks)] if ranks > 1 else []
        before = set(self.output.glob(".unfinished-*/new/variant-1"))
        job = subprocess.Popen([*launcher, PROGRAM, *LONG_RUN], cwd=self.folder,
                               stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL,
                               preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
        self.addCleanup(job.wait)
        self.addCleanup(job.terminate)
        while set(self.output.glob(".unfinished-*/new/variant-1")) <= before:
            self.assertIsNone(job.poll())
            time.sleep(0.02)
        return job

    def test_a_file_that_cannot_take_its_place_leaves_all_as_it_was(self):
        self.solve("Functions/Exact solution=x", "Mesh/Cycles=2", fields=True)
        for name, ranks in (("mesh-clough-tocher-1.csv", 1), ("parameters.prm", 3)):
            (self.output / name).unlink()
            (self.output / name).mkdir()
            before = self.contents()
            done = self.start("Functions/Exact solution=y", "Mesh/Cycles=3", ranks=ranks)
            self.assertEqual(done.returncode, 1)
            self.assertEqual(done.stderr.count(name), 1, done.stderr)
            self.assertEqual(self.contents(), before)
            (self.output / name).rmdir()
        self.write("output/variant-1", "a file in the way of a folder")
        before = self.contents()
        self.assertEqual(self.start("Functions/Exact solution={x|y|x*y}").returncode, 1)
        self.assertEqual(self.contents(), before)

    def test_an_interrupted_run_leaves_nothing(self):
        self.solve("Functions/Exact solution=x")
        before = self.contents()
        for number, ranks in ((signal.SIGINT, 1), (signal.SIGTERM, 1), (signal.SIGINT, 3)):
            job = self.start_long_run(ranks)
            job.send_signal(number)
            self.assertNotEqual(job.wait(60), 0)
            self.assertEqual(self.contents(), before)

    def test_a_later_run_clears_up_after_dead_jobs_only(self):
        self.start_long_run()
        living, = self.unfinished()
        dead = self.start_long_run()
        dead.kill()
        dead.wait()
        elsewhere = self.output / ".unfinished-123456"
        elsewhere.mkdir()
        (elsewhere / "owner").write_text("another host\n")
        self.assertEqual(len(self.unfinished()), 3)
        self.solve("Functions/Exact solution=x")
        self.assertCountEqual(self.unfinished(), [living, elsewhere])

    def test_a_job_that_died_between_its_renames_is_completed(self):
        job = self.start_long_run()
        job.kill()
        job.wait()
        staging, = self.unfinished()
        (staging / "old").mkdir()
        (staging / "new" / "summary.json").write_text("{}")
        self.solve("Functions/Exact solution=x")
        self.assertEqual(self.unfinished(), [])
        self.assertTrue((self.output / "variant-0" / "solution-clough-tocher-0.vtu").exists())


class Files(ProgramTest):
    def raster(self):
        return (self.output / "raster-clough-tocher.asc").read_text().splitlines()

    def test_each_value_of_a_raster_has_a_decimal_point(self):
        self.solve("Problem=projection", "Functions/Exact solution=3e9", "Output/Raster=0.5")
        self.assertEqual(self.raster()[6:], ["3000000000.0 3000000000.0"] * 2)

    def test_evaluate_gives_the_raster_of_a_mapped_run(self):
        self.write("mesh.msh", squares(1, place=lambda x, y: (1e3 * x, 1e3 * y)))
        self.solve("Mesh/File=mesh.msh", "Mesh/Map=1e-3*x + 1e-7*y^2; 2e-3*y", "Output/Save=true",
                   "Functions/Exact solution=x + y", "Output/Raster=0.05")
        solved = self.raster()
        (self.output / "solution-clough-tocher.macrofe").rename(self.folder / "u.macrofe")
        self.solve("Problem=evaluate", "Evaluate/File=u.macrofe", "Output/Raster=0.05", ranks=3)
        self.assertEqual(self.raster()[:2], solved[:2])
        self.assert_close(*([float(word) for line in raster[6:] for word in line.split()]
                            for raster in (self.raster(), solved)), 1e-8)

    @warns("looks like longitudes")
    def test_evaluate_keeps_the_joined_longitudes_of_a_fit(self):
        places = [(177 + 0.3 * i, -18 + 0.4 * j) for i in range(21) for j in range(8)]
        self.write_rows("sea.csv", [(x - 360 * (x > 180), y, x + y) for x, y in places])
        self.write("probes.csv", "name,lat,lon\na,-17,178\nb,-16,-179\n")
        self.solve("Problem=fit", "Fit/Data file=sea.csv", "Fit/Smoothing=1", "Output/Save=true")
        (self.output / "solution-clough-tocher.macrofe").rename(self.folder / "sea.macrofe")
        self.solve("Problem=evaluate", "Evaluate/File=sea.macrofe", "Output/Probe file=probes.csv",
                   ranks=3)
        self.assert_close(self.probed(), [161, 165], 1e-7)

    @warns("5 line loads lie on the plate only in part")
    def test_a_warning_comes_once_with_its_count_and_first_places(self):
        loads = "; ".join(f"0.5, 0.{k}, 1.5, 0.{k}, 1" for k in range(3, 8))
        self.solve("Problem=plate", f"Plate/Line loads={loads}", "Mesh/Subdivisions=16",
                   "Mesh/Cycles=2")
        self.assertRegex(self.done.stderr,
                         r"^Warning: [^\n]*\(0.5, 0.3\)[^\n]* and 2 more[^\n]*\n$")

    @warns("may be off by 100 % or more")
    def test_an_error_beyond_all_measure_has_no_figure(self):
        self.solve("Problem=plate", "Functions/Source=1", "Mesh/Subdivisions=1")


if __name__ == "__main__":
    unittest.main()
