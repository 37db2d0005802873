"""Spell out, for Clang and GCC 11, the run-time dispatch that later GCCs derive from `target_clones`.

Neither can ask for AVX2 and FMA in one clone, and Clang wants the attribute on a function's definition, which
Cython writes. So each function that a file marks with VW_CLONES becomes a body that is inlined twice, and a test
between the two. Other compilers see the file unchanged. See base/simd.h.
"""

import re

MARKED = re.compile(r"^\s*VW_CLONES\b[^;(]*?(\w+)\s*\(", re.MULTILINE)
DEFINITION = (
    r"^(?P<storage>static )?(?:CYTHON_INLINE )?(?P<result>\w[\w *]*?[ *]){name}\((?P<parameters>.*)\) \{{$"
)
ARGUMENT = re.compile(r"\b__pyx_v_\w+")

TEMPLATE = """\
#ifdef VW_SPELLED_CLONES
VW_BODY {result}{name}_body({parameters});
VW_WIDE {result}{name}_wide({parameters}) {{ {keyword}{name}_body({arguments}); }}
{storage}{result}{name}({parameters}) {{
  if (VW_IS_WIDE) {keyword}{name}_wide({arguments}); else {keyword}{name}_body({arguments});
}}
VW_BODY {result}{name}_body({parameters}) {{
#else
{original}
#endif"""


def _dispatch(name: str, definition: re.Match[str]) -> str:
    return TEMPLATE.format(
        name=name,
        storage=definition["storage"] or "",
        result=definition["result"],
        parameters=definition["parameters"],
        arguments=", ".join(ARGUMENT.findall(definition["parameters"])),
        keyword="" if definition["result"].strip() == "void" else "return ",
        original=definition[0],
    )


def with_dispatch(code: str) -> str:
    """Cython's C for one file, with the dispatch added."""
    for name in dict.fromkeys(MARKED.findall(code)):
        definition = re.search(DEFINITION.format(name=name), code, re.MULTILINE)
        if definition is not None:  # else another file defines it
            code = code[: definition.start()] + _dispatch(name, definition) + code[definition.end() :]
    return code
