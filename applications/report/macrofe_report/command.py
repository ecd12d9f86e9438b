"""The command line."""

from __future__ import annotations

import argparse
import contextlib
import os
import sys
from pathlib import Path

from .page import page_of
from .results import BadInput, read_folders


def write_whole(path: Path, text: str) -> None:
    """A reader sees the old page or the new one, never a part."""
    temporary = path.parent / f".macrofe-report-{os.getpid()}.tmp"
    try:
        temporary.write_text(text, encoding="utf-8", errors="replace")
        temporary.replace(path)
    except OSError as error:
        raise BadInput(f"Cannot write {path}: {error.strerror}. Choose another place with -o.")
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="macrofe-report",
        description="Makes one self-contained HTML page from results of macrofe "
        "and prints its path.",
        epilog="MACROFE_PYTHON names the interpreter; without it, the first python3 that has "
        "matplotlib is taken. Exit status: 0 done, 2 bad input, 1 any other failure.")
    parser.add_argument("folder", type=Path, metavar="FOLDER",
                        help="an output folder, or a folder whose subfolders are output folders")
    parser.add_argument("-o", "--output", type=Path, metavar="PAGE",
                        help="the file to write (default: FOLDER/report.html)")
    arguments = parser.parse_args()
    page = Path(os.path.abspath(arguments.output or arguments.folder / "report.html"))

    try:
        experiments = read_folders(arguments.folder)
        if os.path.exists(page) and not os.path.isfile(page):
            raise BadInput(f"{page} is not a regular file. Name the page itself with -o.")
        write_whole(page, page_of(arguments.folder, experiments))
    except BadInput as error:
        print(f"{parser.prog}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    sys.stdout.buffer.write(os.fsencode(page) + b"\n")
    return 0
