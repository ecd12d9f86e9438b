"""Measures macrofe beside its peers. Prints Markdown tables, and writes plots and all figures."""

import argparse
import json
from pathlib import Path

from running import Runner
from sections import SECTIONS


def main() -> None:
    parser = argparse.ArgumentParser(prog="run", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--programs", type=Path, required=True, help="the build's bin folder")
    parser.add_argument("--output", type=Path, default=Path("output/benchmark"))
    parser.add_argument("--repeats", type=int, default=5, help="rounds for each median")
    parser.add_argument("--lanes", type=int, choices=(2, 4, 8), default=8,
                        help="the widest vectors to use: 2 for SSE2, 4 for AVX2, 8 for AVX-512")
    arguments = parser.parse_args()
    for name in set(arguments.sections) - set(SECTIONS):
        parser.error(f"there is no section {name}")
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")

    arguments.output.mkdir(parents=True, exist_ok=True)
    runner = Runner(arguments.programs.resolve(), arguments.output, arguments.repeats)
    runner.environment["MACROFE_LANES"] = str(arguments.lanes)
    for name in arguments.sections or SECTIONS:
        print(f"\n## {name}", flush=True)
        SECTIONS[name](runner)
        (arguments.output / "figures.json").write_text(json.dumps(runner.records, indent=1))
    print(f"\nThe plots and all figures are in {arguments.output}.")


if __name__ == "__main__":
    main()
