"""Second answers that need no reference. Each is a value and its error, as a check's `truth` returns."""

import math

import numpy as np

import vwishart as vw

SHORTER_STEPS = (1, 1 / 10, 1 / 100)
SETTLED = 0.02  # of a derivative: differences that move by more as the step is halved say nothing of their error


def within(values, low, high):
    """The nearest values that keep to the bounds."""
    return np.clip(values, low, high), 0.0


def claimed(values, rtol, atol=0.0):
    """Another call's values, with the tolerance that it met."""
    return values, np.maximum(rtol * np.abs(values), atol)


def differences(function, step):
    """Derivatives at 0 of a function that returns (value, error), by Richardson's rule on ever shorter steps."""
    for share in SHORTER_STEPS:
        steps = share * step / np.array([1, 2, 4])
        pairs = [(function(h), function(-h)) for h in steps]
        coarse, middle, fine = ((up[0] - down[0]) / (2 * h) for (up, down), h in zip(pairs, steps, strict=True))
        noise = 2 * np.max([side[1] for pair in pairs for side in pair], axis=0) / steps[-1]
        first, second = (4 * middle - coarse) / 3, (4 * fine - middle) / 3
        settled = np.abs(coarse - fine) <= SETTLED * np.abs(fine) + noise
        truncation = np.where(settled, 2 * np.abs(second - first), math.inf)
        yield second, truncation + noise
        if np.all(truncation <= noise):
            return


def entry_of(draw, model, names=None):
    """One entry of one parameter: its name, index and value, and the model as a function of a change in it."""
    name = draw.pick(*(names or model.parameters))
    given = model.parameters[name]
    values = np.array(given.values if isinstance(given, vw.Curve) else given, dtype=float)
    index = tuple(int(draw.rng.integers(length)) for length in values.shape)

    def moved(change):
        changed = values.copy()
        changed[index] += change
        is_curve = isinstance(given, vw.Curve)
        return model.replace(
            **{name: vw.Curve(given.times, changed, kind=given.kind) if is_curve else changed[()]}
        )

    return name, index, float(values[index]), moved


def step_for(name, value, T):
    """A step that is short beside the distance over which a result changes with this parameter."""
    if name.endswith("hurst"):
        return 0.02 * min(value, 1 - value)
    if name.endswith("frequency"):
        return 0.02 * min(value, 1 / T)
    return 0.02 * (abs(value) or 0.05)
