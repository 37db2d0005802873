"""Cython's compiler, driven so that many small files cost little more than one large one."""

import os
import re
import sys
import traceback
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import NamedTuple, NoReturn

from Cython.Build.SharedModule import generate_shared_module
from Cython.Compiler import Errors, Main, Options, Pipeline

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
    "binding": False,
    "emit_code_comments": False,
}
# Passes over the tree for what the core cannot contain: Python objects, closures, buffers, fused types, OpenMP and
# C++. They change nothing in its C, and would take a sixth of the time.
IDLE_IN_THE_CORE = {
    "TrackNumpyAttributes",
    "ParallelRangeTransform",
    "WithTransform",
    "AdjustDefByDirectives",
    "MarkClosureVisitor",
    "AutoCpdefFunctionDefinitions",
    "DecoratorTransform",
    "AutoTestDictTransform",
    "EmbedSignature",
    "MarkParallelAssignments",
    "IntroduceBufferAuxiliaryVars",
    "InlineDefNodeCalls",
    "FindInvalidUseOfFusedTypes",
    "CreateClosureClasses",
    "CalculateQualifiedNamesTransform",
    "ConsolidateOverflowCheck",
    "DropRefcountingTransform",
    "CoerceCppTemps",
}
WORD = re.compile(r"\w+")
INLINE = re.compile(r"^cdef inline [^(]*?(\w+)\((.*?)(?=^cdef |\Z)", re.MULTILINE | re.DOTALL)


class Job(NamedTuple):
    source: Path
    headers: list[Path]  # every .pxd of the project that it needs
    target: Path

    @property
    def is_binding(self) -> bool:
        return self.source.parts[0] == "vwishart"

    @property
    def module(self) -> str:
        return ".".join(self.source.with_suffix("").parts) if self.is_binding else self.source.stem


def _options(searched: list[Path], target: Path, with_views: bool = False) -> Options.CompilationOptions:
    return Options.CompilationOptions(
        Options.default_options,
        include_path=[str(folder) for folder in searched],
        compiler_directives=dict(DIRECTIVES),
        language_level=3,
        output_file=str(target),
        shared_utility_qualified_name=VIEWS if with_views else None,
    )


def write_views(target: Path) -> bool:
    options = _options([], target)
    options.shared_c_file_path, options.module_name = str(target), VIEWS
    return generate_shared_module(options)[0] is None


def _words_reached(source: Path, headers: Collection[Path]) -> set[str]:
    """The words of a source, and of every inline function that it may call."""
    bodies: dict[str, set[str]] = {}
    for header in headers:
        for name, body in INLINE.findall(header.read_text(encoding="utf-8")):
            bodies.setdefault(name, set()).update(WORD.findall(body))
    reached = set(WORD.findall(source.read_text(encoding="utf-8")))
    while called := reached & set(bodies):
        for name in called:
            reached |= bodies.pop(name)
    return reached


def _in_children(jobs: list[Callable[[], bool]]) -> list[bool]:
    """Run each job on a copy of this process, which keeps its changes to itself. Each processor takes one."""
    running: dict[int, int] = {}
    succeeded = [False] * len(jobs)

    def wait() -> None:
        child, status = os.wait()
        succeeded[running.pop(child)] = status == 0

    for index, job in enumerate(jobs):
        if len(running) == (os.process_cpu_count() or 1):
            wait()
        child = os.fork()
        if child == 0:
            _finish(job)
        running[child] = index
    while running:
        wait()
    return succeeded


def _finish(job: Callable[[], bool]) -> NoReturn:
    succeeded = False
    try:
        succeeded = job()
    except Exception:
        traceback.print_exc()
    finally:
        sys.stderr.flush()
        os._exit(0 if succeeded else 1)


def _afresh(job: Job, searched: list[Path]) -> bool:
    options = _options(searched, job.target, job.is_binding)
    return Main.compile_single(str(job.source), options, job.module).num_errors == 0


def _skip_idle_passes() -> None:
    """For the rest of this process."""
    whole = Pipeline.create_pyx_pipeline

    def shorter(*arguments: object) -> list[object]:
        return [stage for stage in whole(*arguments) if type(stage).__name__ not in IDLE_IN_THE_CORE]

    Pipeline.create_pyx_pipeline = shorter


def _with_headers_read(job: Job, searched: list[Path], context: Main.Context) -> bool:
    # Cython copies in the inline functions of every .pxd that it has read, whether or not they are called.
    reached, names = _words_reached(job.source, job.headers), {header.stem for header in job.headers}
    context.pxds = {name: read for name, read in sorted(context.pxds.items()) if name in names}
    for functions, _ in context.pxds.values():
        functions.stats = [function for function in functions.stats if function.entry.name in reached]
    if not job.is_binding:
        _skip_idle_passes()
    options = _options(searched, job.target, job.is_binding)
    return Main.run_pipeline(str(job.source), options, job.module, context).num_errors == 0


def write_all(jobs: list[Job], searched: list[Path]) -> list[bool]:
    """Translate files of the core, or else bindings. Each .pxd is read only once, since that is half the work.

    Translating a file changes what Cython has read, so that happens in a fork.
    """
    if not hasattr(os, "fork"):
        return [_afresh(job, searched) for job in jobs]
    first = _afresh(jobs[0], searched)  # which fills Cython's own caches, for the forks to inherit
    context = Main.Context.from_options(_options(searched, jobs[0].target, jobs[0].is_binding))
    Errors.init_thread()
    for header in sorted({header for job in jobs[1:] for header in job.headers if header.parts[0] == "src"}):
        context.find_module(header.stem)
    if Errors.get_errors_count():
        return [False] * len(jobs)
    return [first, *_in_children([partial(_with_headers_read, job, searched, context) for job in jobs[1:]])]
