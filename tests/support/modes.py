"""The cosine modes by their definition, against which the analysis is tested."""

import numpy as np


def cosine_modes(theta, length, count):
    """a_n = √(2/L) ∫ θ cos(nπs/L) ds for n = 1…count, from θ at the middles of equal pieces."""
    points = theta.shape[-1]
    n = np.arange(1, count + 1)
    transform = np.fft.rfft(np.asarray(theta, float), 2 * points)[..., 1 : count + 1]
    sums = (transform * np.exp(-0.5j * np.pi * n / points)).real
    return np.asarray(sums * np.sqrt(2 * np.asarray(length))[..., None] / points)
