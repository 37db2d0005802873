"""The same jobs from C and from Python."""

import subprocess
import tempfile
from pathlib import Path

from harness import heading, near, row, seconds
from models import STRIKES

import vwishart as vw
from transform import cold


def embedding(prefix):
    heading("From C")
    library = next(Path(prefix).resolve().rglob("libvwishart.so")).parent
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder) / "embedding", Path(__file__).with_suffix(".c")
        flags = [f"-I{prefix}/include", f"-L{library}", f"-Wl,-rpath,{library}", "-lvwishart", "-lm"]
        subprocess.run(["cc", "-O2", source, "-o", program, *flags], check=True)
        *from_c, bonds, planned_bonds, for_transform, for_bonds, for_smile = map(
            float, subprocess.check_output(program).split()
        )
    X = vw.VolterraWishart(vw.FractionalBrownian(0.1))
    from_python = {
        "Cold transform, fBm": cold(vw.FractionalBrownian),
        "Planned transform, a new w": seconds(lambda i: X.laplace(near(1, i), 1.0)),
        "Cold smile": seconds(
            lambda i: vw.SteinStein(vw.RiemannLiouville(near(0.1, i)), 0.2, 0.0, 0.0, 0.2, -0.7).price(
                STRIKES, 1.0, 100.0
            )
        ),
    }
    notes = "", f"workspace {for_transform / 1e6:.2g} MB", f"a plan's workspace is {for_smile / 1e6:.2g} MB"
    for (job, theirs), ours, note in zip(from_python.items(), from_c, notes, strict=True):
        row(job, ours, "Python", theirs, note)
    row(
        "120 planned yields, a new curve",
        planned_bonds,
        "`vw_bonds`",
        bonds,
        f"workspace {for_bonds / 1e6:.2g} MB",
    )
