"""Refit an empirical threshold of the core: build a copy at each of several values, and run the sweep on it.

It needs the build's tools and the tests' packages, as for an editable install. The checkout is not changed.
"""

import argparse
import os
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SOURCES = ("src", "vwishart", "meson.build", "meson.options")

sys.path.insert(0, str(ROOT / "tests" / "support"))  # for the class of the sweep's outcomes


def copy_sources(copy):
    for name in SOURCES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, copy / name)
    quietly("meson", "setup", copy / "build", copy, "-Dextension=true")


def quietly(*command):
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode != 0:
        sys.exit(result.stdout + result.stderr)


def swept(copy, entries, seeds):
    """The sweep's outcomes on the copy, as it stands."""
    quietly("meson", "compile", "-C", copy / "build")
    for module in (copy / "build" / "vwishart" / "_core").glob("*.so"):
        shutil.copy(module, copy / "vwishart" / "_core")
    saved = copy / "outcomes.pickle"
    saved.unlink(missing_ok=True)
    command = [sys.executable, ROOT / "bench" / "accuracy.py", *entries, "--seeds", str(seeds), "--save", saved]
    # It fails if a case is silently wrong, which is a finding here.
    result = subprocess.run(command, env={**os.environ, "PYTHONPATH": str(copy)}, capture_output=True, text=True)
    if not saved.exists():
        sys.exit(result.stderr)
    return pickle.loads(saved.read_bytes())


def summary(outcomes):
    judged = [one.excess for one in outcomes if one.verdict in ("within", "wrong")]
    counts = [sum(one.verdict == verdict for one in outcomes) for verdict in ("wrong", "warned")]
    seconds = sum(one.seconds for one in outcomes)
    return f"{len(outcomes)} | {max(judged, default=0):.3g} | {counts[0]} | {counts[1]} | {seconds:.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="the .pyx file that defines it")
    parser.add_argument("name")
    parser.add_argument("--times", type=float, nargs="+", default=[0.25, 0.5, 1, 2], help="multiples of its value")
    parser.add_argument("--entries", nargs="*", default=[], help="words that pick entries of the sweep")
    parser.add_argument("--seeds", type=int, default=100)
    arguments = parser.parse_args()
    text = arguments.file.read_text(encoding="utf-8")
    definition = re.search(rf"^cdef const double {re.escape(arguments.name)} = ([-+.e\d]+)", text, re.MULTILINE)
    if definition is None:
        parser.error(f"{arguments.file} does not define {arguments.name} as a number")

    print("| Value | Cases | Worst unwarned error ÷ tolerance | Silently wrong | Warned | Seconds |")
    print("|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        copy_sources(copy)
        for factor in arguments.times:
            value = factor * float(definition[1])
            changed = text[: definition.start(1)] + repr(value) + text[definition.end(1) :]
            (copy / arguments.file.resolve().relative_to(ROOT)).write_text(changed, encoding="utf-8")
            print(f"| {value:g} | {summary(swept(copy, arguments.entries, arguments.seeds))} |", flush=True)


if __name__ == "__main__":
    main()
