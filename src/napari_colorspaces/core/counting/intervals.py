"""95% intervals of shares, which hold for few points and for rare phases too."""

from __future__ import annotations

import numpy as np

from napari_colorspaces.core.arrays import Array

Z = 1.959964
_HALVINGS = 30


def _likeliest(hits: Array, points: Array, pull: Array) -> Array:
    """The strata's likeliest shares p under a Lagrange term: x/p − (n − x)/(1 − p) = pull."""
    b = points + pull
    root = np.sqrt(np.maximum(b * b - 4 * pull * hits, 0))
    # Two forms of one root, each for where the other would divide 0 by 0.
    shares = np.where(b > 0, 2 * hits / (b + root), (b - root) / (2 * pull))
    return np.asarray(np.clip(shares, 0, 1))


def _deviance(seen: Array, expected: Array) -> Array:
    return np.where(seen > 0, 2 * seen * np.log(seen / expected), 0)


def stratified(hits: Array, points: Array, weights: Array) -> tuple[Array, Array]:
    """The ends of Σ weights · hits / points, for each row of `hits` (phases, strata).

    It holds every share that the score test or the likelihood-ratio test accepts. The first alone
    fails for rare phases, and the second for small strata. Both, unlike the usual variance, allow
    for errors in a stratum where none was seen.
    """
    estimate = (hits / points) @ weights
    signs = np.array([1, -1])[:, None]
    near, far = np.full((2, len(hits)), -10.0), np.full((2, len(hits)), 30.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(_HALVINGS):
            middle = (near + far) / 2
            pull = signs * np.exp(middle)
            shares = _likeliest(hits, points, pull[..., None] * weights)
            ends, expected = shares @ weights, points * shares
            ratio = _deviance(hits, expected) + _deviance(points - hits, points - expected)
            accepted = np.minimum(pull * (estimate - ends), ratio.sum(axis=-1)) < Z * Z
            near, far = np.where(accepted, middle, near), np.where(accepted, far, middle)
    return np.minimum(ends[0], estimate), np.maximum(ends[1], estimate)


def student(freedom: int) -> float:
    """How many standard errors reach each end, with so many degrees of freedom."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))
