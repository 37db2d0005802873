"""One kernel of every kind. The functions are at module level so that the kernels pickle."""

import math

import numpy as np

import vwishart as vw

MIX = np.array([[0.8, 0.3], [-0.2, 0.6]])


def tempered(lag):
    return lag**-0.3 * np.exp(-lag)


def modulated(t, s):
    return (t - s) ** -0.2 * (1 + 0.5 * np.sin(t)) / (1 + s)


def rotating(lag):
    return np.array([[math.cos(lag), 0.3], [lag, math.exp(-lag)]])


def gamma_density(x):
    return x**-0.3 * np.exp(-x / 5)


KERNELS = {
    "constant": vw.Constant(0.7),
    "constant matrix": vw.Constant(MIX),
    "exponential": vw.Exponential(1.5, 0.8),
    "explosive": vw.Exponential(-0.5),
    "defective": vw.Exponential([[1.0, 1.0], [0.0, 1.0]], MIX),
    "signed sum": vw.SumOfExponentials([1.0, -0.6, 2.0], [0.0, 2.0, 25.0]),
    "matrix sum": vw.SumOfExponentials([MIX, MIX.T], [0.5, 6.0]),
    "oscillation": vw.DampedOscillation(0.5, 4.0, 0.3),
    "humped": vw.Humped(0.3, 1.2, 0.9),
    "rough": vw.RiemannLiouville(0.1, 0.6),
    "smooth": vw.RiemannLiouville(0.8),
    "rough fBm": vw.FractionalBrownian(0.15),
    "smooth fBm": vw.FractionalBrownian(0.85, 0.7),
    "bridge": vw.BrownianBridge(2.5, 0.9),
    "tempered": vw.TemperedFractional(0.2, 2.0),
    "shifted": vw.ShiftedFractional(0.1, 0.05),
    "shifted below zero": vw.ShiftedFractional(-0.2, 0.1),
    "Mittag-Leffler": vw.MittagLeffler(0.2, 1.5),
    "smooth Mittag-Leffler": vw.MittagLeffler(0.8, 3.0),
    "mixture": vw.ExponentialMixture(gamma_density) * 0.3,
    "convolution": vw.Convolution(tempered, 0.2),
    "matrix convolution": vw.Convolution(rotating),
    "volterra": vw.Volterra(modulated, 0.3),
    "diagonal": vw.Diagonal(vw.RiemannLiouville(0.2), vw.FractionalBrownian(0.7)),
    "sum": vw.RiemannLiouville(0.3) + 0.5 * vw.Exponential(2.0),
    "left product": MIX @ vw.Diagonal(vw.RiemannLiouville(0.25), vw.Exponential(1.0)),
    "right product": vw.Diagonal(vw.RiemannLiouville(0.25), vw.Exponential(1.0)) @ MIX,
    "star": vw.RiemannLiouville(0.2).star(vw.Exponential(1.0)),
}


def weight_for(kernel):
    return 0.8 if kernel.dim == 1 else np.array([[1.0, 0.4], [0.4, 0.7]])
