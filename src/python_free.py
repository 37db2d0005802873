"""Cut Cython's C for a file of the core down to what runs without Python.

What goes is the module's initialiser, its support code and Python.h, which are most of the text and a third of the
time to compile it. What stays relies on base/python_free.h. This reads the markers in Cython's output, which is
why its version is bounded.
"""

import re

SECTION = re.compile(r"^/\* #### Code section: (\w+) ### \*/$", re.MULTILINE)
UTILITY = re.compile(r"^/\* ([A-Za-z_]\w*)(?:\.\w+)?(?: \(used by .*\))? \*/$", re.MULTILINE)
INCLUDES = re.compile(r"^/\* Early includes \*/$(.*?)^#ifdef _OPENMP", re.MULTILINE | re.DOTALL)
COMPLEX_HEADER = re.compile(r"^/\* Header\.proto \*/$.*", re.MULTILINE | re.DOTALL)
PYTHON_CALL = re.compile(r"\b(?:Py[A-Z][A-Za-z]*_\w+|__Pyx_Py\w+|__pyx_mstate\w*)")

KEPT_SECTIONS = {"numeric_typedefs", "type_declarations", "string_decls", "late_includes", "module_code"}
# Sections of support code, and its pieces that are plain C: complex numbers, whole powers and absolute values.
UTILITY_SECTIONS = {"complex_type_declarations", "utility_code_proto", "utility_code_def"}
KEPT_UTILITIES = {"Declarations", "RealImag", "Arithmetic", "IntPow", "abs_longlong", "pretend_to_initialize"}


def _named_parts(pattern: re.Pattern[str], text: str) -> list[tuple[str, str]]:
    """Each marker's name with the text that follows it."""
    _, *parts = pattern.split(text)
    return list(zip(parts[::2], parts[1::2], strict=True))


def _declarations(text: str) -> str:
    """The module's own declarations, which come after those of Cython's support code."""
    return text[text.index("/* Module declarations from") :]


def without_python(code: str) -> str:
    """Raises `ValueError` if the file's own code needs an interpreter."""
    preamble = code[: code.index("/* #### Code section:")]
    kept = ['#include "python_free.h"', *INCLUDES.findall(preamble), *COMPLEX_HEADER.findall(preamble)]
    for name, text in _named_parts(SECTION, code):
        if name in KEPT_SECTIONS:
            kept.append(text)
        elif name == "module_declarations":
            kept.append(_declarations(text))
        elif name in UTILITY_SECTIONS:
            kept += [body for utility, body in _named_parts(UTILITY, text) if utility in KEPT_UTILITIES]
    result = "\n".join(kept)
    if call := PYTHON_CALL.search(result):
        raise ValueError(f"it needs Python, for {call[0]}; see the rules of the core in docs/architecture.md")
    return result
