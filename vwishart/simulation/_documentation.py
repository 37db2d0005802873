"""The descriptions of the arguments that many simulations share, so that each docstring has them in full."""

import re
import textwrap
from collections.abc import Callable
from typing import Any

_RNG = """\
rng : int or numpy.random.Generator, optional
    The seed. A generator is advanced by one draw.
workers : int, optional
    The number of threads, or −1 for one on each processor that this process may use. The result does not depend
    on it."""

_RUN_WARNINGS = """\
AccuracyWarning
    If the kernel's covariance may have a relative error over 1e-9, `stderr` is not reached within `paths`, or the
    tail of what is averaged is too heavy for a standard error."""

SHARED = {
    "rng": _RNG,
    "paths": """\
paths : int, optional
    The number of paths. With `stderr` it is a cap on that number, 10⁸ by default.""",
    "state": """\
t : float, default 0
    The time to start from, in years.
forward : number, array, function or Curve, optional
    The conditional mean g_t of X, one curve. It is required when t > 0.""",
    "assets_state": """\
t : float, default 0
    The time to start from, in years.
forward : number, array, function or Curve, optional
    The conditional mean g_t of the volatility X, one curve, and not the assets' prices, which are `spot`. It is
    required when t > 0.""",
    "antithetic": """\
antithetic : bool, default False
    Whether to pair each path with its mirror image, which has the opposite noise.""",
    "scheme": """\
scheme : {"exact", "hybrid"}, default "exact"
    How the kernel's noise is drawn: exactly in law, or in near-linear time for long grids of equal steps. The
    hybrid scheme takes scalar convolution kernels, and leaves out at most 0.2% of a variance.""",
    "bias": """\
bias : bool, default True
    Whether to estimate the bias of the time grid. Each path is then also stepped with its volatility held for two
    and four steps at a time, and the payoff is evaluated again, on arrays of the same shape. Where that
    cannot show the bias, a second run measures it on a finer grid.""",
    "run": f"""\
sampling : {{"random", "sobol"}}, default "random"
    With "sobol", scrambled Sobol points drive the directions that matter the most, and the standard error comes
    from at least 16 independent scrambles.
stderr : float, optional
    A standard error to reach, in place of a fixed number of paths. Every entry of the result must reach it.
{_RNG}
executor : concurrent.futures.Executor or distributed.Client, optional
    Where to draw the blocks of paths, in place of threads. The result does not depend on it.
progress : bool or callable, optional
    Whether to show a progress bar, or a function of (done, total) paths. By default a long run shows one in a
    terminal or notebook.""",
    "path_warnings": """\
AccuracyWarning
    If the kernel's covariance may have a relative error over 1e-9.""",
    "run_warnings": _RUN_WARNINGS,
    "asset_warnings": f"""\
{_RUN_WARNINGS}
    Also if the steps are so long that `bias` cannot be trusted.""",
    "forward_warning": """\
UserWarning
    If `forward` looks like the assets' prices.""",
}


def with_shared_arguments[F: Callable[..., Any]](function: F) -> F:
    """Replace each line `{name}` of the docstring by that entry of `SHARED`."""

    def entry(line: re.Match[str]) -> str:
        return textwrap.indent(SHARED[line[2]], line[1])

    if function.__doc__ is not None:
        function.__doc__ = re.sub(r"^( *)\{(\w+)\}$", entry, function.__doc__, flags=re.MULTILINE)
    return function
