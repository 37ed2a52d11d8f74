"""Differences within subjects that have both levels.

The one fit has no term for the subjects. So where some lack a level, its own difference would hold
what those subjects differ by anyway.
"""

import numpy as np

from l1l2core.validation import Floats, Mask

from ...models.analysis import Analysis

_FEWEST_PAIRS = 3


def within_subjects(analysis: Analysis, first: Mask, second: Mask) -> Floats | None:
    """Return what each subject with rows of both kinds adds to the fit's difference of them.

    Return None if such subjects are too few. An outlier does not count, unless all of its subject's
    rows are outliers: then it is the subject that differs, and pairing takes that out.
    """
    model, flagged = analysis.model, analysis.outliers.flagged
    subjects = np.unique(model.values(str(model.inputs.cluster)), return_inverse=True)[1]
    counts = ~flagged | (np.bincount(subjects, ~flagged) == 0)[subjects]
    residual, means = analysis.data.y - analysis.fitted(), []
    for rows in (first, second):
        weights = rows * counts * np.square(model.precision)
        with np.errstate(invalid="ignore"):
            means.append(np.bincount(subjects, weights * residual) / np.bincount(subjects, weights))
    changes = means[1] - means[0]
    changes = changes[~np.isnan(changes)]
    return changes if len(changes) >= _FEWEST_PAIRS else None
