"""An estimate on simulated assets, with a bias that is true.

The bias is extrapolated from coarser grids where they can show it. They cannot if a step is long beside the
model's own time scales, or if the payoff looks at returns over fewer steps than they hold the volatility for. It
is then measured against a finer grid, in a second run whose paths the payoff sees at its own times only.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from vwishart import _accuracy, _checks
from vwishart._types import Array
from vwishart.models.volatility.assets import Assets, Options, planning
from vwishart.simulation.estimate import Estimate
from vwishart.simulation.payoffs import Payoff
from vwishart.simulation.runs import SIGNIFICANT, Job, Run

# Conventions for the finer grid, which keep its run about as long as the first.
SUBSTEPS = (4, 16, 64, 256)  # in each step: the first of these that resolves the model
ERRATIC_SUBSTEPS = 64  # where the finer grid's own bias is erratic too, and so must be a small part of the whole
MAX_FINER_STEPS = 2**16
MAX_FACTORED = 2048  # steps that are planned exactly, in a second or so
QUICKLY_FACTORED = 256  # beyond which the hybrid scheme is tried first
LEAST_FINER_DRAWS = 256
CHEAP_STEPS = 2**19  # over all draws: a short run's finer one may take this many
# The finest grid's coarseness may reach this, since most of the bias is then measured and not extrapolated.
TOLERATED_COARSENESS = 4.0
# How much a payoff may take from prices between the times of the coarsest grid. Both are empirical. A cliquet on
# every step has most of its variance there, a maximum a part of its mean, and an average neither.
VARIANCE_BETWEEN = 0.15  # of the whole
MEAN_BETWEEN = 0.01  # deviations


@np.errstate(over="ignore", invalid="ignore")  # the run itself refuses a payoff that is too large
def _reads_single_steps(payoff: Payoff, paths: Array, smoothed: Array) -> bool:
    values, changed = payoff.tried_on(paths), payoff.tried_on(smoothed)
    if values is None or changed is None:
        return True
    change, variance = changed - values, np.maximum(values.var(axis=0), changed.var(axis=0))
    shift, lost = np.abs(change.mean(axis=0)), change.var(axis=0)
    least_shift = np.maximum(MEAN_BETWEEN * np.sqrt(variance), SIGNIFICANT * np.sqrt(lost / len(change)))
    return bool(np.any((lost > VARIANCE_BETWEEN * variance) | (shift > least_shift)))


class AssetRun:
    """A run on the paths that `plan` gives for a number of steps and the core's options.

    `is_erratic` says whether the bias on some times depends on where in a step a curve jumps.
    """

    def __init__(
        self,
        plan: Callable[[int, Options], Assets],
        steps: int,
        scheme: str,
        run: Run,
        bias: bool,
        is_erratic: Callable[[Array], bool] | None = None,
    ) -> None:
        self.plan, self.run, self.options = plan, run, planning(scheme, run, bias)
        self.assets = plan(steps, self.options)
        self.assets.check_covariance()
        self.erratic = bool(bias) and is_erratic is not None and is_erratic(self.assets.times)

    def monte_carlo(self, payoff: Payoff) -> Estimate:
        """For a function of whole paths."""
        job = partial(Assets.path_job, payoff=payoff, strikes=self.assets.control_strikes(self.run), run=self.run)
        if self.assets.handle.bias_weights and _reads_single_steps(
            payoff, *self.assets.smoothed_pilot(self.run.draws)
        ):
            return self._estimate(job, "the payoff reads single steps")
        return self._estimate(job, None)

    def european(self, payoff: Payoff, along: Array, outputs: int = 8) -> Estimate:
        """For a function of the final prices that has about `outputs` values, and follows Σ along·log S."""
        job = partial(Assets.final_job, payoff=payoff, along=along, run=self.run, outputs=outputs)
        return self._estimate(job, None)

    def _estimate(self, job: Callable[[Assets], Job], doubt: str | None) -> Estimate:
        """`doubt` is a reason not to trust the coarser grids, if the payoff gives one."""
        if not self.options["coarse"] or len(self.assets.times) <= 2:
            return self.run.estimate(job(self.assets))
        if self.erratic:
            doubt = "the mean reversion feeds back a jump of x0 between two steps"
        if self.assets.handle.coarseness > 1 or not self.assets.handle.bias_weights:
            doubt = "a step is long beside the time in which the volatility moves"
        finer = None if doubt is None else self._finer()
        if finer is not None:
            self.assets.handle.drop_coarser_grids()
        outcome = self.run.outcome(job(self.assets))
        if doubt is None:
            if not outcome.unsettled:
                return outcome.estimate
            doubt, finer = "coarser grids disagree about it", self._finer()

        if finer is None or finer.handle.coarseness > TOLERATED_COARSENESS:
            _accuracy.warn(
                f"the bias of steps = {len(self.assets.times) - 1} cannot be trusted, because {doubt}, and no "
                "grid that is fine enough is within reach: compare with more steps, or pass bias=False",
                np.inf,
            )
        if finer is None:
            return outcome.estimate
        draws = outcome.estimate.paths // self.run.versions
        enough = max(draws // (2 * finer.substeps), CHEAP_STEPS // len(finer.times), LEAST_FINER_DRAWS)
        bias, noise = self.run.bias(job(finer), min(draws, enough), outcome)
        return outcome.estimate._with(_bias=_checks.unwrap(bias), _bias_stderr=_checks.unwrap(noise))

    def _finer(self) -> Assets | None:
        """The first finer grid that resolves the model, or else the finest that can be planned."""
        finest = None
        for substeps in SUBSTEPS:
            finer = self._divided(substeps)
            if finer is None:
                break
            if finer.handle.strides[-1] == substeps:
                finest = replace(finer, substeps=substeps)
                if finer.handle.coarseness <= 1 and not (self.erratic and substeps < ERRATIC_SUBSTEPS):
                    break
        return finest

    def _divided(self, substeps: int) -> Assets | None:
        steps = substeps * (len(self.assets.times) - 1)
        options = self.options | {"coarse": substeps}
        schemes = [True] if steps > QUICKLY_FACTORED else []
        if steps <= MAX_FACTORED:
            schemes.append(bool(self.options["hybrid"]))
        for hybrid in schemes if steps <= MAX_FINER_STEPS else []:
            try:
                return self.plan(steps, options | {"hybrid": hybrid})
            except ValueError:  # the scheme does not take this kernel, or so many steps of it
                continue
        return None
