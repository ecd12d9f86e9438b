"""Lets one rank run out of memory in a chosen stage of a run; see failing_memory.cc."""

import re

from harness import PROGRAM, ProgramTest

SOURCE = "Functions/Source=1"
CLAMPED = "Boundary conditions/Clamped=all: 0"
EXACT = "Functions/Exact solution=sin(x)*y"
PROBLEMS = {
    "poisson": (EXACT, "Mesh/Refinements=5", "Output/Save=true", "Output/Raster=0.05"),
    "projection": (EXACT, "Mesh/Refinements=4"),
    "plate": (SOURCE, CLAMPED, "Mesh/Refinements=4", "Mesh/Strategy=adaptive", "Mesh/Cycles=2"),
    "immersed": (SOURCE, "Mesh/Refinements=4",
                 "Immersed/Boundary curves=0.5 + 0.4*cos(2*pi*t); 0.5 + 0.4*sin(2*pi*t)"),
    "fit": (EXACT, "Fit/Sample grid=30", "Fit/Smoothing=auto", "Mesh/Refinements=3"),
    "vibration": (CLAMPED, "Mesh/Refinements=3"),
    "buckling": (CLAMPED, "Mesh/Refinements=3", "Plate/Membrane forces=-1; 0; 0"),
    "membrane": ("Mesh/Refinements=3",),
    "evaluate": ("Evaluate/File=saved.macrofe", "Output/Raster=0.05"),
}


class LoneFailureTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.solve(*PROBLEMS["poisson"], fields=True)
        (self.folder / "saved.macrofe").write_bytes(
            (self.output / "solution-clough-tocher.macrofe").read_bytes())

    def run_with(self, problem, *failure):
        return self.execute(
            "env", "MACROFE_FAILURE=" + " ".join(map(str, failure)),
            PROGRAM.with_name("macrofe-with-failures"),
            *[f"--set={s}" for s in (f"Problem={problem}", *PROBLEMS[problem])],
            ranks=3, timeout=120)

    def stages_of(self, problem, rank):
        """The number and the large allocations of the first stage of each name. A stretch between
        two is named after both."""
        done = self.run_with(problem, rank)
        self.assertEqual(done.returncode, 0, done.stderr)
        found = re.findall(r"^stage (\d+) (\d+) (.*)$", done.stderr, re.MULTILINE)
        names = ["start"] + [name for _, _, name in found] + ["end"]
        stages = {}
        for k, (number, count, name) in enumerate(found):
            key = f"{names[k]} - {names[k + 2]}" if name == "-" else name
            stages.setdefault(key, (int(number), int(count)))
        return stages

    def results(self):
        return {path: path.read_bytes() for path in self.output.glob("*") if path.is_file()}

    def check_failure(self, problem, rank, stage, share):
        """The failure comes after that share of the stage's large allocations."""
        before = self.results()
        done = self.run_with(problem, rank, stage[0], int(share * stage[1]))
        self.assertEqual(done.returncode, 1, done.stderr)
        self.assertEqual(done.stderr.count("Error: "), 1, done.stderr)
        self.assertIn("Error: Out of memory", done.stderr)
        self.assertEqual(self.results(), before)
