"""Translate Cython files to C, many in one process.

Cython takes ten times as long to start as to translate a typical file of the core, so the build calls this once
for the whole core. Translations are stored under a digest of all that they depend on. A rebuild therefore redoes
only what changed, even from the new folders that pip makes for every install. VWISHART_BUILD_CACHE moves the store
out of the build folder, so that several builds can share it.
"""

import argparse
import gc
import hashlib
import importlib.util
import os
import re
import sys
from functools import cache
from pathlib import Path

from clones import with_dispatch
from python_free import without_python

ROOT = Path(__file__).resolve().parents[1]
SCRIPTS = sorted(ROOT.glob("src/*.py"))
SEARCHED = [Path(), *sorted(path.parent.relative_to(ROOT) for path in ROOT.glob("src/*/meson.build"))]
CIMPORT = re.compile(r"^\s*(?:from\s+([\w.]+)\s+cimport|cimport\s+([\w.]+))", re.MULTILINE)


@cache
def cimports(source: Path) -> frozenset[Path]:
    """The project's .pxd files that a source names itself."""
    names = [first or second for first, second in CIMPORT.findall(source.read_text(encoding="utf-8"))]
    candidates = [folder / f"{name.replace('.', '/')}.pxd" for name in names for folder in SEARCHED]
    return frozenset(path for path in [source.with_suffix(".pxd"), *candidates] if path.exists())


def dependencies(source: Path) -> list[Path]:
    found, waiting = set(), {source}
    while waiting:
        path = waiting.pop()
        found.add(path)
        waiting |= cimports(path) - found
    return sorted(found)


@cache
def toolchain() -> bytes:
    """What changes a translation apart from its sources: Cython's version, and these scripts."""
    spec = importlib.util.find_spec("Cython")
    if spec is None or spec.origin is None:
        sys.exit("building vwishart needs Cython")
    return Path(spec.origin).with_name("Shadow.py").read_bytes() + b"".join(path.read_bytes() for path in SCRIPTS)


def digest(paths: list[Path]) -> str:
    state = hashlib.sha256(toolchain())
    for path in paths:
        state.update(path.as_posix().encode() + path.read_bytes())
    return state.hexdigest()[:24]


def write_c(missing: dict[Path, Path | None]) -> None:
    """Fill places in the store, each from its source. None stands for the module that holds the memoryviews."""
    import run_cython  # slow, and not needed if every translation is stored

    drafts = {stored: stored.with_suffix(f".{os.getpid()}.c") for stored in missing}
    jobs, succeeded = {}, {}
    for stored, source in missing.items():
        if source is None:
            succeeded[stored] = run_cython.write_views(drafts[stored])
        else:
            headers = [path for path in dependencies(source) if path != source]
            jobs[stored] = run_cython.Job(source, headers, drafts[stored])
    if jobs:
        succeeded.update(zip(jobs, run_cython.write_all(list(jobs.values()), SEARCHED), strict=True))

    for stored in filter(succeeded.get, missing):
        code = with_dispatch(drafts[stored].read_text(encoding="utf-8"))
        in_core = stored in jobs and not jobs[stored].is_binding
        try:
            drafts[stored].write_text(without_python(code) if in_core else code, encoding="utf-8")
        except ValueError as error:
            print(f"{missing[stored]}: {error}", file=sys.stderr)
        else:
            drafts[stored].replace(stored)
    if failed := [str(source) for stored, source in missing.items() if not stored.exists()]:
        sys.exit(f"could not translate {', '.join(failed)}")


def translate(sources: dict[Path, Path | None], store: Path) -> set[Path]:
    """Bring each target up to date with its source, and return the files that they depend on."""
    needed = {target: dependencies(source) if source else [] for target, source in sources.items()}
    places = {target: store / f"{target.stem}-{digest(paths)}.c" for target, paths in needed.items()}
    if missing := {stored: sources[target] for target, stored in places.items() if not stored.exists()}:
        write_c(missing)
    for target, stored in places.items():
        # A target that would not change keeps its date, so that it is not compiled again.
        if not target.exists() or target.read_bytes() != stored.read_bytes():
            target.write_bytes(stored.read_bytes())
    return {ROOT / path for paths in needed.values() for path in paths}


def escaped(path: Path) -> str:
    return str(path).replace(" ", "\\ ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sources", type=Path, nargs="*", default=[], help="none, for the memoryviews' module")
    parser.add_argument("--targets", type=Path, nargs="+", required=True)
    parser.add_argument("--depfile", type=Path, required=True)
    arguments = parser.parse_args()
    sources = [source.resolve().relative_to(ROOT) for source in arguments.sources] or [None]
    targets = [target.resolve() for target in arguments.targets]
    depfile = arguments.depfile.resolve()
    store = Path(os.environ.get("VWISHART_BUILD_CACHE") or targets[0].parent / "translations").resolve()
    store.mkdir(parents=True, exist_ok=True)

    gc.disable()  # Cython's trees are cyclic and stay alive, so collections only cost time
    os.chdir(ROOT)  # paths in the generated C are then the same in every checkout
    needed = translate(dict(zip(targets, sources, strict=True)), store) | set(SCRIPTS)
    depfile.write_text(f"{escaped(arguments.targets[0])}: {' '.join(map(escaped, sorted(needed)))}\n")


if __name__ == "__main__":
    main()
