"""Redraw the tutorial's pictures, by running its snippets in this folder."""

import os
import re
from pathlib import Path

import matplotlib

if __name__ == "__main__":
    matplotlib.use("Agg")
    matplotlib.rcParams.update({"figure.figsize": (6.4, 3.4), "figure.constrained_layout.use": True})
    os.chdir(Path(__file__).parent)
    snippets = re.findall(r"```python\n(.*?)```", Path("tutorial.md").read_text(encoding="utf-8"), re.DOTALL)
    exec("\n".join(snippets), {})
