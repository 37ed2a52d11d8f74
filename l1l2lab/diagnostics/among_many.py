"""The remedies of a large screen, in which some groups fail a check by chance alone."""

import math

from scipy.special import bdtrc

from l1l2core.selection import tuning

from ..common.stages import stage
from ..models.analysis import Analysis
from ..models.fit_set import FitSet
from ..spec.remedies import Remedy
from .diagnosis import quick_diagnoses
from .shapes.noise import growing_spread

# Even noise seems to grow in at most this share of the groups.
_FALSE_SPREADS = 0.01
_BEYOND_CHANCE = 0.01  # a p-value


@stage()
def quick_remedies(fits: FitSet) -> dict[Analysis, list[Remedy]]:
    """Return what the quick checks offer each group, less weights that chance has suggested.

    False weights make good rows look like outliers. So a spread must show in more groups than
    chance explains, or clearly enough for the count of groups. Otherwise it stays a doubt.
    """
    analyses = list(fits.fits.values())
    found = dict(zip(analyses, quick_diagnoses(analyses), strict=True))
    uneven = [each for each in analyses if "spread" in found[each].failed]
    count = len(uneven) + sum(bool(each.model.formula.spread) for each in analyses)
    tested = sum("spread" in each.judged for each in found.values())
    is_common = bdtrc(count - 1, max(tested, count), _FALSE_SPREADS) < _BEYOND_CHANCE
    bar = tuning.MARGIN + 2 * math.log(len(analyses))
    remedies = {each: found[each].remedies for each in analyses}
    for each in () if is_common else uneven:
        growing = growing_spread(each, is_quick=True)
        if growing and growing.wins and growing.gain < bar:
            others = (outcome for outcome in found[each].failures if outcome.name != "spread")
            remedies[each] = [outcome.remedy for outcome in others if outcome.remedy]
    return remedies
