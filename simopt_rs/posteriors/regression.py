"""Shrunken regressions of every alternative on the few best-sampled ones."""

from typing import NamedTuple

import numpy as np

from simopt_rs._types import Floats, Ints
from simopt_rs.pairing import Pairing, Runs, equal_stretches

#: The most alternatives that serve as controls.
HUBS = 8
#: A regression needs this many observations for each control.
_PER_CONTROL = 2
#: Prior ratios of signal to noise, from no dependence to an exact linear one.
_STRENGTHS = np.array([0, 1, 4, 16, 64, 256, 1e3, 1e4, 1e5, 1e7, 1e10])
_TINY = np.finfo(float).tiny


class Fit(NamedTuple):
    """The regressions, with rows in the samples' own order.

    A row's error is the average of its residuals plus `beta` times the errors of the hubs.
    """

    means: Floats
    #: The rows that serve as controls.
    hubs: Ints
    #: Each row's error as a combination of the hubs' residual averages, its own average aside.
    loadings: Floats
    #: Residuals in the layout of the samples, scaled so that their squares sum to a variance.
    residuals: Floats
    #: The products of each row's residuals with each hub's.
    products: Floats
    #: The variance that comes of having estimated the coefficients.
    overfit: Floats
    dof: Floats


def fit_controls(pairing: Pairing) -> Fit:
    """Regress each row on the hubs that have more observations, on the scenarios it has."""
    rows = pairing.rows
    order = np.lexsort((rows.mean, -rows.n))
    runs = Runs.of(rows.n[order])
    counts = runs.lengths
    size, width = len(order), max(1, min(HUBS, int((counts > counts[-1]).sum())))
    positions = runs.positions(pairing.runs.starts[order])
    data = pairing.values[positions] - runs.spread(rows.mean[order])

    # Rows of equal count share their design matrix, and lie together as a block of `data`.
    groups = equal_stretches(counts)
    starts, lengths = runs.starts.tolist(), counts.tolist()
    blocks = [
        data[starts[a] : starts[a] + (b - a) * lengths[a]].reshape(b - a, -1) for a, b in groups
    ]
    usable = [min(a, width, lengths[a] // _PER_CONTROL) for a, _ in groups]
    reach = lengths[min(1, size - 1)]

    def hub_matrix() -> Floats:
        matrix = np.zeros((width + 1, reach))
        matrix[0] = 1
        for hub in range(width):
            count = min(reach, lengths[hub])
            matrix[hub + 1, :count] = data[starts[hub] : starts[hub] + count]
        return matrix

    design = hub_matrix()
    grams, cross = np.zeros((len(groups), width + 1, width + 1)), np.zeros((size, width))
    for gram, (a, b), block, k in zip(grams, groups, blocks, usable, strict=True):
        if k:
            controls = design[: k + 1, : lengths[a]]
            gram[: k + 1, : k + 1] = controls @ controls.T
            cross[a:b, :k] = block @ controls[1:].T

    group_of = np.arange(len(groups)).repeat([b - a for a, b in groups])
    group_counts = counts[[a for a, _ in groups]]
    offsets = (grams[:, 0, 1:] / group_counts[:, None])[group_of]
    ridge = _shrink(grams, group_counts, group_of, cross, rows.squares[order])
    beta = ridge.beta

    # The hubs correct one another in turn, from the best sampled down.
    propagation = np.linalg.inv(np.eye(width) - beta[:width])
    intercepts = -(beta * offsets).sum(axis=1)
    loadings = beta @ propagation
    corrections = intercepts + loadings @ intercepts[:width]

    coefficients = np.column_stack([intercepts, beta])
    for (a, b), block, k in zip(groups, blocks, usable, strict=True):
        if k:
            block -= coefficients[a:b, : k + 1] @ design[: k + 1, : lengths[a]]
    scale = counts * (counts - 1.0)
    data /= runs.spread(np.sqrt(scale))
    design = hub_matrix()[1:]
    products = np.concatenate(
        [block[:, :reach] @ design[:, : block.shape[1]].T for block in blocks]
    )
    in_sample = runs.sum(data * data)
    products[0, 0] = in_sample[0]

    shifts = np.einsum("rk,rkc->rc", corrections[:width] - offsets, ridge.basis)
    leverage = (ridge.shrinkage * shifts**2).sum(axis=1)
    # In-sample residuals are too small only as far as the controls bring new scenarios.
    novelty = 1 - counts / counts[0]
    noise = ridge.unexplained / (counts - 1)
    overfit = noise * leverage + novelty * np.maximum(noise / counts - in_sample, 0)
    dof = counts - 1 - novelty * ridge.shrinkage.sum(axis=1)

    back = np.argsort(order)
    residuals = np.empty_like(data)
    residuals[positions] = data
    return Fit(
        rows.mean + corrections[back],
        order[:width],
        loadings[back],
        residuals,
        products[back],
        overfit[back],
        dof[back],
    )


class _Ridge(NamedTuple):
    beta: Floats
    #: For each row, the combinations of controls that are orthonormal on its scenarios.
    basis: Floats
    #: The share of the least-squares coefficient that is kept along each of them.
    shrinkage: Floats
    #: The sum of squares left, including the prior's penalty.
    unexplained: Floats


def _shrink(grams: Floats, counts: Ints, group_of: Ints, cross: Floats, squares: Floats) -> _Ridge:
    """Bayesian regression on the controls' principal components, averaged over prior strengths.

    The data choose each row's strength, so controls that explain nothing cost almost nothing.
    """
    sums, raw = grams[:, 0, 1:], grams[:, 1:, 1:]
    centred = raw - sums[:, :, None] * sums[:, None, :] / counts[:, None, None]
    spread = centred.diagonal(axis1=1, axis2=2)
    varies = spread > 1e-10 * raw.diagonal(axis1=1, axis2=2)
    unit = varies / np.sqrt(np.maximum(spread, _TINY))
    values, vectors = np.linalg.eigh(centred * unit[:, :, None] * unit[:, None, :])
    kept = values > 1e-9
    values = np.where(kept, values, 1)
    basis = (unit[:, :, None] * vectors * (kept / np.sqrt(values))[:, None, :])[group_of]

    # The prior favours the leading components, which are what the alternatives have in common.
    shape = kept * (values / values[:, -1:]) ** 2
    signal = _STRENGTHS[:, None] * shape[:, None, :]
    complexity = np.log1p(signal).sum(axis=2)[group_of]
    shares = (signal / (1 + signal))[group_of]
    projections = np.einsum("rk,rkc->rc", cross, basis)
    left = squares[:, None] - np.einsum("rsc,rc->rs", shares, projections**2)
    left = np.maximum(left, 1e-14 * squares[:, None] + _TINY)
    evidence = -0.5 * (complexity + (counts[group_of, None] - 1) * np.log(left))
    weights = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    shrinkage = np.einsum("rs,rsc->rc", weights, shares)
    beta = np.einsum("rkc,rc->rk", basis, shrinkage * projections)
    return _Ridge(beta, basis, shrinkage, np.where(squares > 0, (weights * left).sum(axis=1), 0))
