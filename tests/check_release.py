"""Programs written for the release still work. `.ci/run` unpacks that commit under VWISHART_RELEASE."""

import importlib
import os
import re
import runpy
import sys
from pathlib import Path

import pytest
from c_programs import PREFIX, SETTINGS, run
from snippets import run_snippets

RELEASE = Path(os.environ["VWISHART_RELEASE"])
PAGES = [RELEASE / "README.md", *sorted((RELEASE / "docs").glob("*.md"))]
MODULES = [
    ".".join(path.relative_to(RELEASE).with_suffix("").parts)
    for path in sorted((RELEASE / "vwishart").rglob("*.py"))
    if not any(part.startswith("_") for part in path.relative_to(RELEASE).parts)
]


@pytest.fixture(autouse=True)
def headless(monkeypatch, tmp_path):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_manual_runs_and_shows_the_right_numbers(page):
    run_snippets(page.read_text())


def test_its_tables_are_unchanged(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["paper_tables.py"])
    runpy.run_path(str(RELEASE / "examples" / "paper_tables.py"), run_name="__main__")
    assert "0.50066443" in capsys.readouterr().out


@pytest.mark.parametrize("name", MODULES)
def test_its_modules_hold_the_public_names_that_they_defined(name):
    package = importlib.import_module("vwishart")
    source = (RELEASE / f"{name.replace('.', '/')}.py").read_text()
    # A function of `self` is a model's method, which may share a public function's name.
    definitions = re.findall(r"^(?:class|def) (\w+)\b(?!\(\s*self\b)", source, re.MULTILINE)
    for defined in set(definitions) & set(package.__all__):
        module = importlib.import_module(name)
        assert getattr(module, defined) is getattr(module if module is package.plot else package, defined)


@pytest.mark.parametrize(
    ("source", "output"),
    [("examples/c/transform.c", "0.50066443"), ("tests/c/host_lapack.c", ""), ("tests/c/threads.c", "")],
)
def test_its_c_programs_run_with_its_header(source, output, tmp_path):
    library = [
        f"-L{PREFIX / 'lib'}",
        f"-Wl,-rpath,{PREFIX / 'lib'}",
        "-lvwishart",
        "-lopenblas",
        "-lm",
        "-pthread",
    ]
    run("cc", f"-I{RELEASE / 'src' / 'include'}", RELEASE / source, "-o", tmp_path / "program", *library)
    assert output in run(tmp_path / "program", env=SETTINGS)
