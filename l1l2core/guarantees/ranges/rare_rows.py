"""Proofs that a level with few rows does not void.

A few wrong responses can send such a level's own coefficient anywhere, so no ball holds the whole
fit. But its rows can push the other coefficients no harder than wrong rows can. So the level's
columns are taken out, and its rows count as wrong from the start. Their pushes must balance within
the level, so only the part of each row that differs from the level's others counts at all.
"""

import numpy as np

from ...design import Design
from ...fits import fit_l1, fit_l1l2
from ...linalg import blocked_qr, typical_size
from ...validation import Floats, InputError, Mask
from .automatic import AutomaticSigma
from .frame import Absent, Frame
from .signs import Sign, sign_counts
from .threat import Threat

_ZERO = 1e-12


def prove_despite_rare_rows(threat: Threat, is_rare: Mask, rows: Floats, signs: list[Sign]) -> None:
    """Raise the proven counts of those `rows` that the other rows determine without the rare."""
    frame, design = threat.frame, threat.frame.design
    X, to_coef = frame.A, design.root_inverse_gram
    if not frame.fit.converged or design.n - is_rare.sum() <= design.p:
        return
    _, sizes, turned = np.linalg.svd(blocked_qr(X[~is_rare], np.ones(design.p)))
    # Only the rare rows feel a move along `own`. The other rows determine those along `shared`.
    shared, own = turned[sizes > 1e3 * _ZERO].T, turned[sizes <= 1e3 * _ZERO].T
    directions = rows @ to_coef
    is_free = np.linalg.norm(directions @ own, axis=1) <= 1e3 * _ZERO * np.linalg.norm(
        directions, axis=1
    )
    if not (own.size and is_free.any()):
        return
    reduced, level = X @ shared, X[is_rare] @ own
    reduced[is_rare] -= level @ np.linalg.lstsq(level, reduced[is_rare])[0]
    is_kept = ~is_rare | (np.linalg.norm(reduced, axis=1) > _ZERO)
    # The rare rows keep their residuals, so that the smaller problem has the same fit.
    y = frame.y.copy()
    y[is_rare] = frame.fit.residual[is_rare] + reduced[is_rare] @ (frame.fit.fitted @ X @ shared)
    try:
        smaller = _threat_of(threat, Design(reduced[is_kept]), y[is_kept], is_kept)
    except InputError:
        return
    exact = own.shape[1] if is_rare.sum() == own.shape[1] else 0
    smaller.frame.absent = Absent(int((~is_kept).sum()), own.shape[1], exact)
    spent = int((is_rare & is_kept).sum())  # So many of the wrong rows are taken already.
    found = sign_counts(smaller, directions[is_free] @ shared)
    for j, each in zip(np.flatnonzero(is_free).tolist(), found, strict=True):
        if signs[j].has_sign:
            signs[j].survives_held = max(signs[j].survives_held, each.survives_held - spent)
            if smaller.rule or not threat.rule:
                signs[j].survives = max(signs[j].survives, each.survives - spent)


def _threat_of(whole: Threat, design: Design, y: Floats, is_kept: Mask) -> Threat:
    frame = Frame(design, y, fit_l1l2(design, y, whole.frame.unit), whole.frame.budget)
    # Where most fitted values are zero, σ's floor comes from the largest, which may be a rare one.
    if whole.rule is None or typical_size(whole.rule.l1.fitted) == 0:
        return Threat(frame)
    weights = whole.rule.root_weights[is_kept]
    rule = AutomaticSigma(y / weights, fit_l1(design, y), weights, whole.rule.multiple, whole.rule)
    return Threat(frame, rule)
