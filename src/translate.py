"""Translate Cython files to C, many in one process.

Cython takes ten times as long to start as to translate a typical file of the core, so the build calls this once
for each folder. Translations are stored under a digest of all that they depend on. A rebuild therefore redoes only
what changed, even from the new folders that pip makes for every install. VWISHART_BUILD_CACHE moves the store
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

ROOT = Path(__file__).resolve().parents[1]
SCRIPTS = [ROOT / "src" / "translate.py", ROOT / "src" / "clones.py"]
SEARCHED = [Path(), *sorted(path.parent.relative_to(ROOT) for path in ROOT.glob("src/*/meson.build"))]
CIMPORT = re.compile(r"^\s*(?:from\s+([\w.]+)\s+cimport|cimport\s+([\w.]+))", re.MULTILINE)

# The typed memoryviews of all bindings are compiled once, into this module.
VIEWS = "vwishart._core._views"

# These are set here because a file's own header does not reach inline functions in a .pxd.
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "cpow": True,
    "auto_pickle": False,
    "emit_code_comments": False,
}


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


def run_cython(source: Path | None, target: Path) -> None:
    """Translate a source, or with None write the module that holds the memoryviews."""
    from Cython.Compiler import Main, Options  # slow, and not needed if every translation is stored

    options = Options.CompilationOptions(
        Options.default_options,
        include_path=[str(folder) for folder in SEARCHED],
        compiler_directives=dict(DIRECTIVES),
        language_level=3,
        output_file=str(target),
    )
    if source is None:
        from Cython.Build.SharedModule import generate_shared_module

        options.shared_c_file_path, options.module_name = str(target), VIEWS
        failed = generate_shared_module(options)[0] is not None
    elif source.parts[0] == "vwishart":
        options.shared_utility_qualified_name = VIEWS
        failed = Main.compile_single(str(source), options, ".".join(source.with_suffix("").parts)).num_errors > 0
    else:
        failed = Main.compile_single(str(source), options, source.stem).num_errors > 0
    if failed:
        target.unlink(missing_ok=True)
        sys.exit(f"Cython could not translate {source or VIEWS}")


def translate(source: Path | None, target: Path, store: Path) -> list[Path]:
    """Bring `target` up to date, and return the files that it depends on."""
    needed = dependencies(source) if source else []
    stored = store / f"{target.stem}-{digest(needed)}.c"
    if not stored.exists():
        partial = stored.with_suffix(f".{os.getpid()}.c")
        run_cython(source, partial)
        partial.write_text(with_dispatch(partial.read_text(encoding="utf-8")), encoding="utf-8")
        partial.replace(stored)
    # A target that would not change keeps its date, so that it is not compiled again.
    if not target.exists() or target.read_bytes() != stored.read_bytes():
        target.write_bytes(stored.read_bytes())
    return needed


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
    needed = set(SCRIPTS)
    for source, target in zip(sources, targets, strict=True):
        needed.update(ROOT / path for path in translate(source, target, store))
    depfile.write_text(f"{escaped(arguments.targets[0])}: {' '.join(map(escaped, sorted(needed)))}\n")


if __name__ == "__main__":
    main()
