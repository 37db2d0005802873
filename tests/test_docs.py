"""Every Python snippet in the docs, and every example, runs. The API page is complete."""

import re
import runpy
import sys
from pathlib import Path

import pytest
from snippets import run_snippets

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.fixture(autouse=True)
def headless(monkeypatch, tmp_path):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_snippets_run_and_show_the_right_numbers(page):
    text = page.read_text()
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    run_snippets(text)


def test_the_api_page_is_current():
    page = runpy.run_path(str(ROOT / "docs" / "make_api.py"))["page"]()
    assert (ROOT / "docs" / "api.md").read_text() == page, "run python docs/make_api.py"


def run_example(name, monkeypatch, capsys, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    return capsys.readouterr().out


def test_tables(monkeypatch, capsys):
    output = run_example("paper_tables.py", monkeypatch, capsys)
    assert all(number in output for number in ("0.59301", "0.51331", "0.50066443", "0.1592312", "0.1749568644"))


def test_experiment(monkeypatch, capsys):
    rows = run_example("paper_monte_carlo.py", monkeypatch, capsys, "--paths", "20000").splitlines()[1:6]
    assert len(rows) == 5
    for _, value, stderr, exact in (map(float, row.split()[:4]) for row in rows):
        assert abs(value - exact) < 4 * stderr


def test_figures(monkeypatch, capsys, tmp_path):
    pytest.importorskip("matplotlib")
    run_example("paper_figures.py", monkeypatch, capsys, str(tmp_path))
    assert len(list(tmp_path.glob("*.png"))) == 5


def test_calibration(monkeypatch, capsys, tmp_path):
    pytest.importorskip("matplotlib")
    output = run_example("calibration.py", monkeypatch, capsys, str(tmp_path / "fit.png"))
    assert float(re.search(r"rmse ([\d.]+)", output)[1]) < 2e-3 and (tmp_path / "fit.png").exists()
