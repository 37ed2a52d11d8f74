"""The table of fits. The pages, the report and the command loop over it."""

from dataclasses import dataclass

from l1l2core.losses import LOSSES, Loss


@dataclass(frozen=True)
class FitKind:
    """A `cross_check` has no certificate, and is shown only where it disagrees or is asked for."""

    key: str
    label: str
    colour: str
    dash: str
    loss: Loss
    cross_check: bool = False


# Okabe and Ito's colour-blind-safe hues and a violet, which read on white and on black.
FITS = [
    FitKind("l1l2", "ℓ1□ℓ2", "#1A85D0", "solid", LOSSES["l1l2"]),
    FitKind("l1", "ℓ1", "#009E73", "dash", LOSSES["l1"]),
    FitKind("lse", "Least squares", "#D55E00", "dot", LOSSES["lse"]),
    FitKind("mm", "Cross-check fit", "#9467BD", "dashdot", LOSSES["mm"], cross_check=True),
]


def fit_kind(key: str) -> FitKind:
    return next(kind for kind in FITS if kind.key == key)


def fit_label(key: str, converged: bool = True) -> str:
    return marked_if_unconverged(fit_kind(key).label, converged)


def name_in_a_sentence(key: str) -> str:
    return {"lse": "least squares", "mm": "MM"}.get(key) or fit_label(key)


def marked_if_unconverged(text: str, converged: bool) -> str:
    return text if converged else f"{text} (not converged)"
