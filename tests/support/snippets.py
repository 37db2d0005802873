"""Running the Python in a page of the manual."""

import ast
import re

import pytest

SHOWN = re.compile(r"  # (-?\d+\.(\d+))$")
EXTRAS = {
    "vw.plot.": "matplotlib",
    "matplotlib": "matplotlib",
    "distributed": "distributed",
    "QuantLib": "QuantLib",
}


def run_snippets(text):
    """Run a page's snippets in order. An expression with a number in its comment must give that number."""
    namespace = {}
    for snippet in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        for marker, needed in EXTRAS.items():
            if marker in snippet:
                pytest.importorskip(needed)
        for statement in ast.parse(snippet).body:
            code, shown = ast.unparse(statement), SHOWN.search(snippet.splitlines()[statement.end_lineno - 1])
            if shown is None:
                exec(code, namespace)
                continue
            half_a_digit = 0.51 * 10 ** -len(shown[2])
            assert eval(code, namespace) == pytest.approx(float(shown[1]), abs=half_a_digit), code
    return namespace
