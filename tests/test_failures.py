"""After a failed allocation, an interrupt or a failed callback, each object answers as a new one would."""

import faults
import numpy as np
import pytest

import vwishart as vw

KERNEL = vw.TemperedFractional(0.3, 1.0, 0.03)


def process(kernel=KERNEL):
    return vw.VolterraWishart(kernel, 0.15)


def fitted(kernel=KERNEL):
    return vw.QuadraticShortRate(process(kernel), 1.0).fit([1, 5], [0.97, 0.85])


def ask_operator(operator):
    return np.r_[operator.log_laplace(0.2), operator.psi(0.5, 0.3), operator.Lambda(1.0)]


# Each is a way to make an object from a kernel, and questions for it.
OBJECTS = {
    "process": (process, lambda X: np.r_[X.laplace([1, 2], 1), X.simulate([0.5, 1], 1, rng=0)[0]]),
    "law": (lambda kernel: process(kernel).integral(1, 1), lambda law: np.r_[law.sf(0.03), law.moment(0.5)]),
    "operator": (lambda kernel: process(kernel).fredholm(1, 1), ask_operator),
    "conditional mean": (lambda kernel: process(kernel).forward_curve([0.5], [0.2]), lambda seen: seen([1, 2])),
    "fitted rates": (fitted, lambda model: np.r_[model.bond(3), model.forward_rates(2), model.caplet(0.03, 1, 2)]),
    "smile": (lambda kernel: vw.SteinStein(kernel, 0.2, 0, -1, 2, -0.5), lambda model: model.price(1, 1, 1)),
}


@pytest.mark.parametrize(("make", "ask"), OBJECTS.values(), ids=OBJECTS)
def test_failed_allocations_and_interrupts(make, ask):
    faults.assert_recovers(lambda: make(KERNEL), ask, most=15)


class Fragile:
    """A kernel's function that counts its calls, and fails on one of them."""

    calls, fatal = 0, None

    def __call__(self, lag):
        self.calls += 1
        if self.calls == self.fatal:
            raise KeyboardInterrupt
        return 0.03 * np.exp(-lag)


@pytest.mark.parametrize(("make", "ask"), OBJECTS.values(), ids=OBJECTS)
def test_failed_callbacks(make, ask):
    def new():
        function = Fragile()
        subject = make(vw.Convolution(function))
        function.calls = 0
        return function, subject

    function, subject = new()
    expected = ask(subject)
    for k in np.unique(np.linspace(1, function.calls, min(function.calls, 6)).astype(int)):
        function, subject = new()
        function.fatal = k
        with pytest.raises(KeyboardInterrupt):
            ask(subject)
        np.testing.assert_array_equal(ask(subject), expected)
