"""The transform, by each representation."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from baselines import cholesky_time, paper_scheme, paper_scheme_time
from harness import heading, near, optional, row, seconds
from scipy import integrate

import vwishart as vw

BASELINE = "baseline"


def cold(kind):
    return seconds(lambda i: vw.VolterraWishart(kind(near(0.1, i))).laplace(1.0, 1.0), 1.5)


def fredholm():
    heading("The transform")
    base, X = paper_scheme_time(), vw.VolterraWishart(vw.FractionalBrownian(0.1))
    exact = X.log_laplace(1, 1, method=vw.Galerkin(1e-11))
    errors = f"errors {abs(X.log_laplace(1, 1) / exact - 1):.0e} and {abs(paper_scheme(0.1) / exact - 1):.0e}"
    row("Cold, fBm, H near 0.1", cold(vw.FractionalBrownian), BASELINE, base, errors)
    time = cold(vw.RiemannLiouville)
    row("Cold, Riemann–Liouville", time, BASELINE, base)
    row("The same", time, "floor: LAPACK's Cholesky of 24 unknowns", cholesky_time(24))
    w, nystrom = np.linspace(0.01, 10, 10_000), vw.Nystrom(1000)
    for kind in (vw.FractionalBrownian, vw.RiemannLiouville):
        time = seconds(lambda i, kind=kind: vw.VolterraWishart(kind(near(0.1, i))).laplace(w, 1.0))
        row(f"10,000 w in [0.01, 10], {kind.__name__}", time, "one baseline call", base)
    time = seconds(
        lambda i: vw.VolterraWishart(vw.FractionalBrownian(near(0.1, i))).laplace(1, 1, method=nystrom), 1.5
    )
    row("`Nystrom(1000)`, fBm", time, BASELINE, base)
    row("The same", time, "floor: its Cholesky", cholesky_time(1000))
    time = seconds(
        lambda i: vw.VolterraWishart(vw.Convolution(lambda x: x**-0.4 * np.exp(-near(2, i) * x), 0.1)).laplace(
            1, 1
        )
    )
    row("Cold, a user's τ^−0.4·e^−2τ", time, BASELINE, base)
    if fastgl := optional("fastgl"):
        theirs = seconds(lambda i: fastgl.roots_legendre(10_000))
        row("`gauss_legendre(10_000)`", seconds(lambda i: vw.gauss_legendre(10_000)), "fastgl", theirs)

    times, rng = np.linspace(0.5, 1.5, 64), np.random.default_rng(0)
    rough = vw.VolterraWishart(vw.RiemannLiouville(0.1), 0.2)
    operator, form = rough.fredholm(1, 1.5, t=0.5), rng.normal(size=(64, 64))
    simulated = rough.simulate_joint([0.5], 100_000, tenors=times - 0.5, rng=0).forwards[:, 0]
    for name, values in (("simulated", simulated), ("white-noise", rng.normal(0.2, 0.1, simulated.shape))):
        curves, out = vw.Curve(times, values), np.empty_like(values)
        theirs = seconds(lambda i, values=values, out=out: np.matmul(values, form, out=out))
        row(
            f"100,000 {name} curves on 64 points",
            seconds(lambda i, c=curves: operator.laplace(c)),
            "one `dgemm`",
            theirs,
        )


def neighbours():
    heading("Other kernels and curves, cold, H near 0.1")
    base, RL, Process = cold(vw.RiemannLiouville), vw.RiemannLiouville, vw.VolterraWishart
    knots, levels, season = (
        [0, 0.25, 0.5, 1],
        [0.2, 0.22, 0.19, 0.2],
        vw.DampedOscillation(0.1, 2 * np.pi, 0, 0.03),
    )
    kinks, steps = vw.Curve(knots, levels), vw.Curve(knots, levels, kind="step")
    jobs = {
        "Tempered": lambda H: Process(vw.TemperedFractional(H, 2.0), 0.2).laplace(1.0, 1.0),
        "Mittag-Leffler": lambda H: Process(vw.MittagLeffler(H, 2.0), 0.2).laplace(1.0, 1.0),
        "Shifted by a week": lambda H: Process(vw.ShiftedFractional(H, 1 / 52), 0.2).laplace(1.0, 1.0),
        "Plus an exponential": lambda H: Process(RL(H) + vw.Exponential(2.0), 0.2).laplace(1.0, 1.0),
        "fBm at t = 0.5": lambda H: Process(vw.FractionalBrownian(H)).laplace(1.0, 1.5, t=0.5, forward=0.2),
        "A curve with kinks": lambda H: Process(RL(H, 0.3), kinks).laplace(1.0, 1.0),
        "A curve with jumps": lambda H: Process(RL(H, 0.3), steps).laplace(1.0, 1.0),
        "fBm on a curve with jumps": lambda H: Process(vw.FractionalBrownian(H), steps).laplace(1.0, 1.0),
        "Plus a yearly season, over 50 years": lambda H: Process(RL(H, 0.03) + season, 0.15).laplace(1.0, 50.0),
        "The gradient in H, scale, 4 knots, w and T": lambda H: Process(RL(H, 0.3), kinks).sensitivities(1.0, 1.0),
    }
    for name, job in jobs.items():
        row(name, seconds(lambda i, job=job: job(near(0.1, i))), "Riemann–Liouville", base)
    rates = np.geomspace(0.1, 1e3, 1000)
    X = Process(vw.SumOfExponentials(rates**0.4 / 500, rates), steps)
    time = seconds(lambda i: X.laplace(near(1, i), 1.0, method=vw.Riccati()))
    row("`Riccati()` on 1,000 states and a curve with jumps", time, "Riemann–Liouville", base)


def riccati():
    heading("The Riccati equations")
    rates = np.geomspace(0.1, 1e4, 20)
    weights, sums = 0.2 * rates**0.4, rates[:, None] + rates

    def slope(_, y):
        Gamma = y[1:].reshape(20, 20)
        pulled = Gamma @ weights
        return np.r_[weights @ pulled, (2 * np.outer(pulled, pulled) - 1 - sums * Gamma).ravel()]

    def solve(method):
        return integrate.solve_ivp(slope, (0, 1), np.zeros(401), method, rtol=1e-8, atol=1e-11).y[0, -1]

    def ours(i):
        return vw.VolterraWishart(vw.SumOfExponentials(weights * (1 + 1e-12 * i), rates)).log_laplace(1.0, 1.0)

    methods = ("LSODA", "BDF", "Radau", "RK45", "DOP853")
    theirs, best = min((seconds(lambda i, m=m: solve(m), 0, 1), m) for m in methods)
    row(
        "20 factors, rates 0.1 to 1e4",
        seconds(ours),
        f"`solve_ivp`, {best}",
        theirs,
        f"they differ by {abs(solve(best) / ours(0) - 1):.0e}",
    )
    time = seconds(
        lambda i: vw.VolterraWishart(vw.RiemannLiouville(near(0.1, i))).laplace(1, 1, method=vw.Riccati())
    )
    row("Cold, Riemann–Liouville, H near 0.1", time, BASELINE, paper_scheme_time())


GROWTH = """
import sys, time, numpy as np, vwishart as vw
def status(name):
    return int(next(line for line in open("/proc/self/status") if line.startswith(name)).split()[1])
d, m, batch = map(int, sys.argv[1:])
kernel = vw.Diagonal(*(vw.RiemannLiouville(0.1 + 0.2 * i / d) for i in range(d)))
X, w = vw.VolterraWishart(kernel, 0.1, m), 0.5 * (np.eye(d) + 1 / d)
forward = vw.Curve([0, 0.5, 1], 0.1 + 0.01 * np.sin(np.arange(batch * 3 * d * m)).reshape(batch, 3, d, m))
before, times = status("VmRSS"), []
for _ in range(5):
    start = time.perf_counter()
    X.laplace(w, 1.0, forward=forward)
    times.append(time.perf_counter() - start)
print(min(times), status("VmHWM") - before)
"""


def growth():
    heading("Growth in d, m and the batch of curves")
    cases = [
        (2, 1, 1),
        (20, 1, 1),
        (2, 10, 1),
        (2, 100, 1),
        (2, 1000, 1),
        (2, 1, 10**3),
        (2, 1, 10**4),
        (2, 1, 10**5),
    ]
    for sizes in cases:
        output = subprocess.check_output(
            [sys.executable, "-c", GROWTH, *map(str, sizes)], cwd=Path(__file__).parent
        ).split()
        row(
            "d = {}, m = {}, batch {:,}".format(*sizes),
            float(output[0]),
            note=f"peak memory +{int(output[1]) / 1024:.1f} MB",
        )


THREADED = """
import numpy as np, vwishart as vw
from harness import near, seconds
rates, T = np.geomspace(0.1, 1e4, 20), np.linspace(0.25, 30, 120)
def rough(i, scale=1.0):
    return vw.VolterraWishart(vw.RiemannLiouville(near(0.1, i), scale), 0.15)
for job in (
    lambda i: rough(i).laplace(1.0, 1.0),
    lambda i: rough(i).laplace(30.0, 1.0),
    lambda i: vw.QuadraticShortRate(rough(i, 0.03), 1).bond(T),
    lambda i: vw.VolterraWishart(vw.SumOfExponentials(0.2 * rates**0.4, rates)).laplace(near(1, i), 1.0),
    lambda i: vw.VolterraWishart(vw.TemperedFractional(near(0.1, i), 2)).laplace(1.0, 1.0),
    lambda i: vw.SteinStein(rough(i).kernel, 0.2, 0, 0, 0.2, -0.7).price(1, 1, 1),
):
    print(seconds(job))
"""


def threading():
    heading("With BLAS's default threads")
    default = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    command, folder = [sys.executable, "-c", THREADED], Path(__file__).parent
    times = [map(float, subprocess.check_output(command, cwd=folder, env=env).split()) for env in (default, None)]
    jobs = ("Transform", "Transform, w = 30", "Yield curve", "20 factors", "Tempered kernel", "Option")
    for job, threaded, single in zip(jobs, *times, strict=True):
        row(job, threaded, "one thread", single)
