"""Compiling and running the programs in tests/c.

libvwishart is installed under VWISHART_PREFIX, and perhaps again with sanitizers under VWISHART_SANITIZED.
For another processor, VWISHART_CC is the compiler and VWISHART_RUNNER the emulator, each with its arguments.
"""

import os
import subprocess
from pathlib import Path

import numpy as np

HERE = Path(__file__).parents[1] / "c"
PREFIX = Path(os.environ["VWISHART_PREFIX"])
COMPILER = os.environ.get("VWISHART_CC", "cc").split()
RUNNER = os.environ.get("VWISHART_RUNNER", "").split()
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-g"]
BUILDS = {"release": (PREFIX, [])}
if "VWISHART_SANITIZED" in os.environ:
    BUILDS["sanitized"] = Path(os.environ["VWISHART_SANITIZED"]), ["-fsanitize=address,undefined"]
# Nothing but these is in the programs' environment.
SETTINGS = {"OPENBLAS_NUM_THREADS": "1", "ASAN_OPTIONS": "detect_leaks=1", "UBSAN_OPTIONS": "halt_on_error=1"}


def run(*command, env=None):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=env)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def flags(prefix, *options):
    env = {**os.environ, "PKG_CONFIG_PATH": str(prefix / "lib" / "pkgconfig")}
    found = run("pkg-config", "--cflags", "--libs", *options, "vwishart", env=env)
    return [*found.split(), f"-Wl,-rpath,{prefix / 'lib'}", "-lm"]


def execute(name, build, folder, *arguments, static=False):
    prefix, extra = BUILDS[build]
    libraries = flags(prefix, "--static")
    if static:
        libraries = ["-l:libvwishart.a" if flag == "-lvwishart" else flag for flag in libraries]
        libraries.append("-Wl,--wrap=malloc")
    run(*COMPILER, *STRICT, *extra, HERE / f"{name}.c", "-o", folder / name, "-pthread", *libraries)
    return run(*RUNNER, folder / name, *arguments, env=SETTINGS)


def reported(name, build, folder, *arguments):
    """The numbers that a program printed with `report`, by name."""
    lines = map(str.split, execute(name, build, folder, *arguments).splitlines())
    return {label: np.array(values, dtype=float) for label, *values in lines}
