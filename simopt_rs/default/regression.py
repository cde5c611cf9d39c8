"""Ridge regressions of every alternative on the *references*, the few best-sampled ones."""

from typing import NamedTuple

import numpy as np

from simopt_rs.core.samples.pairing import Pairing, Segments, equal_stretches
from simopt_rs.core.types import Floats, Ints
from simopt_rs.default import constants
from simopt_rs.default.controls import Controls

_TINY = np.finfo(float).tiny


class Fit(NamedTuple):
    """The regressions, with rows in the samples' own order.

    A row's error is the average of its residuals plus β times the errors of the references.
    """

    means: Floats
    #: The rows that serve as controls.
    references: Ints
    #: Each row's error as a combination of the references' mean residuals, its own one aside.
    loadings: Floats
    #: Residuals in the layout of the samples, scaled so that their squares sum to a variance.
    residuals: Floats
    #: The products of each row's residuals with each reference's.
    products: Floats
    #: The variance that comes of having estimated the coefficients.
    overfit: Floats
    dof: Floats
    #: Whether luck, or an output of known mean, has served as a control.
    uses_controls: bool


def fit_controls(pairing: Pairing, controls: Controls) -> Fit:
    """Regress each row on the references that have more observations, on the scenarios it has.

    Luck is then regressed out of what is left of the best-sampled rows, and the others gain
    through the references.
    """
    uses_controls = controls.available and int(pairing.counts.max()) >= constants.LUCK_SCENARIOS
    rows = _Rows(pairing, chained=uses_controls)
    counts, width = rows.counts, rows.width
    design = rows.design()
    pooled_beta = rows.remove_pooled_slope(design)
    grams, cross = rows.products(design)
    group_counts = counts[[group.first for group in rows.groups]]
    group_of = np.arange(len(grams)).repeat([len(group.block) for group in rows.groups])
    ridge = _shrink(grams, group_counts, group_of, cross, rows.segments.sum(rows.data**2))

    offsets = rows.reference_offsets(design, group_counts)[group_of]
    intercepts = -(ridge.beta * offsets).sum(axis=1)
    rows.become_residuals(np.column_stack([intercepts, ridge.beta]), design)
    beta = ridge.beta + pooled_beta
    intercepts = -(beta * offsets).sum(axis=1)
    # The references correct one another in turn, from the best sampled down.
    loadings = beta @ np.linalg.inv(np.eye(width) - beta[:width])
    removed = np.zeros(len(counts))
    kept = np.ones(len(counts))
    if uses_controls:
        removed, kept = rows.remove_luck(controls)
    rows.data /= rows.segments.spread(np.sqrt(counts * (counts - 1.0)))
    intercepts -= removed
    corrections = intercepts + loadings @ intercepts[:width]

    in_sample = rows.segments.sum(rows.data**2)
    products = rows.products_with_references()
    products[0, 0] = in_sample[0]  # The longest row alone has scenarios beyond the overlap.

    # The coefficients' error grows with the distance of a row's scenarios from the controls' means.
    shifts = np.einsum("rk,rkc->rc", corrections[:width] - offsets, ridge.basis)
    leverage = (ridge.shrinkage * shifts**2).sum(axis=1)
    noise = kept * ridge.unexplained / (counts - 1)
    # In-sample residuals are too small only as far as the controls bring new scenarios.
    novelty = 1 - counts / counts[0] * kept[:2].min()
    understated = np.maximum(noise / counts - in_sample, 0)
    overfit = noise * leverage + novelty * understated
    effective_controls = ridge.shrinkage.sum(axis=1)
    dof = counts - 1 - novelty * effective_controls

    back = rows.order.argsort()
    residuals = np.empty_like(rows.data)
    residuals[rows.positions] = rows.data
    return Fit(
        means=pairing.rows.mean + corrections[back],
        references=rows.order[:width],
        loadings=loadings[back],
        residuals=residuals,
        products=products[back],
        overfit=overfit[back],
        dof=dof[back],
        uses_controls=bool(uses_controls),
    )


class _Group(NamedTuple):
    """Rows of equal count. They share their design matrix."""

    first: int
    controls: int
    #: A view of their data, a row each.
    block: Floats


class _Rows:
    """A working copy of the centred samples, longest row first, so that the references lead."""

    def __init__(self, pairing: Pairing, chained: bool) -> None:
        """If `chained`, a row is also regressed on the earlier references of its own count."""
        moments = pairing.rows
        self._dust = 1e-12 * moments.squares
        self.order = np.lexsort((moments.mean, -moments.n))
        self.counts = counts = moments.n[self.order]
        self.segments = Segments.of(counts)
        self.positions = self.segments.positions(pairing.segments.starts[self.order])
        self.data = pairing.values[self.positions] - self.segments.spread(moments.mean[self.order])
        if chained:
            candidates = len(counts) - 1
        else:
            candidates = int((counts > counts[-1]).sum())
        self.width = max(1, min(constants.REFERENCES, candidates))
        self._starts = self.segments.starts.tolist()
        self._lengths = counts.tolist()
        #: The most scenarios that two rows share.
        self.overlap: int = self._lengths[min(1, len(counts) - 1)]
        self.groups = []
        # Chained references each have controls of their own, and so a group of their own.
        if chained:
            singled_out = self.width
        else:
            singled_out = 0
        apart = np.minimum(np.arange(len(counts)), singled_out)
        for a, b in equal_stretches(counts - apart):
            start, length = self._starts[a], self._lengths[a]
            block = self.data[start : start + (b - a) * length].reshape(b - a, length)
            pooled = (
                a >= self.width
                and len(counts) - self.width >= constants.POOLED_SLOPE_ROWS
                and length < constants.OWN_SLOPE_SCENARIOS
            )
            if pooled:
                controls = 0
            else:
                controls = min(a, self.width, length // constants.OBSERVATIONS_PER_CONTROL)
            self.groups.append(_Group(a, controls, block))

    def design(self) -> Floats:
        """A row of ones, then the references' data, padded with zeros."""
        matrix = np.zeros((self.width + 1, self.overlap))
        matrix[0] = 1
        for reference in range(self.width):
            start = self._starts[reference]
            count = min(self.overlap, self._lengths[reference])
            matrix[reference + 1, :count] = self.data[start : start + count]
        return matrix

    def remove_pooled_slope(self, design: Floats) -> Floats:
        """Take from the rows behind the references their common response to the leading reference.

        A few scenarios say little about one row's coefficients, but many rows together say a lot.
        The other references stay out: they were chosen for their luck on those very scenarios,
        and averaging them would keep that bias while hiding its size.
        Returns that part of the coefficients.
        """
        pooled_beta = np.zeros((len(self.counts), self.width))
        others = [group for group in self.groups if group.first >= self.width]
        if len(self.counts) - self.width < constants.POOLED_SLOPE_ROWS:
            return pooled_beta
        leading = [design[1, : group.block.shape[1]] for group in others]
        factors = [values - values.mean() for values in leading]
        spread = sum(len(g.block) * (f @ f) for g, f in zip(others, factors, strict=True))
        if spread > self._dust.max():
            response = sum(g.block.sum(axis=0) @ f for g, f in zip(others, factors, strict=True))
            slope = response / spread
            for group, factor in zip(others, factors, strict=True):
                group.block[:] -= slope * factor
            pooled_beta[self.width :, 0] = slope
        return pooled_beta

    def products(self, design: Floats) -> tuple[Floats, Floats]:
        """Each group's Gram matrix of its design, and each row's products with its controls."""
        grams = np.zeros((len(self.groups), len(design), len(design)))
        cross = np.zeros((len(self.counts), self.width))
        for gram, (first, controls, block) in zip(grams, self.groups, strict=True):
            if controls:
                own = design[: controls + 1, : block.shape[1]]
                gram[: controls + 1, : controls + 1] = own @ own.T
                cross[first : first + len(block), :controls] = block @ own[1:].T
        return grams, cross

    def reference_offsets(self, design: Floats, counts: Ints) -> Floats:
        """How far each reference's average on its first so many scenarios is from that on all."""
        last = np.minimum(counts, self.overlap) - 1
        totals = design[1:].cumsum(axis=1)[:, last].T
        return np.asarray(totals / counts[:, None])

    def products_with_references(self) -> Floats:
        """The products of each row's data with each reference's, on their shared scenarios."""
        references = self.design()[1:]
        return np.concatenate(
            [
                block[:, : self.overlap] @ references[:, : block.shape[1]].T
                for _, _, block in self.groups
            ]
        )

    def become_residuals(self, coefficients: Floats, design: Floats) -> None:
        for first, controls, block in self.groups:
            if controls:
                own = coefficients[first : first + len(block), : controls + 1]
                block -= own @ design[: controls + 1, : block.shape[1]]

    def remove_luck(self, controls: Controls) -> tuple[Floats, Floats]:
        """Correct the residuals. Give the change in each mean, and the share of variance kept."""
        removed = np.zeros(len(self.counts))
        kept = np.ones(len(self.counts))
        lead = None
        for place, row in enumerate(self.order[: constants.LUCK_ROWS].tolist()):
            residuals = self.data[self._starts[place] :][: self._lengths[place]]
            before = residuals @ residuals
            if len(residuals) >= constants.LUCK_SCENARIOS and before > self._dust[row]:
                if lead is None:
                    lead = row
                removed[place] = controls.remove(row, lead, residuals)
                kept[place] = min(float(residuals @ residuals / before), 1.0)
        return removed, kept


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
    # The principal components of the correlations, without the controls that do not vary.
    sums, raw = grams[:, 0, 1:], grams[:, 1:, 1:]
    centred = raw - sums[:, :, None] * sums[:, None, :] / counts[:, None, None]
    spread = centred.diagonal(axis1=1, axis2=2)
    varies = spread > 1e-10 * raw.diagonal(axis1=1, axis2=2)
    unit = varies / np.sqrt(np.maximum(spread, _TINY))
    values, vectors = np.linalg.eigh(centred * unit[:, :, None] * unit[:, None, :])
    kept = values > 1e-9
    values = np.where(kept, values, 1)
    whitening = kept / np.sqrt(values)
    basis = (unit[:, :, None] * vectors * whitening[:, None, :])[group_of]

    # The prior favours the leading components, which are what the alternatives have in common.
    shape = kept * (values / values[:, -1:]) ** 2
    signal = np.array(constants.PRIOR_STRENGTHS)[:, None] * shape[:, None, :]
    complexity = np.log1p(signal).sum(axis=2)[group_of]
    shares = (signal / (1 + signal))[group_of]

    # The marginal likelihood of each strength. Axes are row, strength, component and control (k).
    projections = np.einsum("rk,rkc->rc", cross, basis)
    left = squares[:, None] - np.einsum("rsc,rc->rs", shares, projections**2)
    left = np.maximum(left, 1e-14 * squares[:, None] + _TINY)
    evidence = -0.5 * (complexity + (counts[group_of, None] - 1) * np.log(left))
    weights = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)

    shrinkage = np.einsum("rs,rsc->rc", weights, shares)
    beta = np.einsum("rkc,rc->rk", basis, shrinkage * projections)
    unexplained = np.where(squares > 0, (weights * left).sum(axis=1), 0)
    return _Ridge(beta, basis, shrinkage, unexplained)
