"""What a check is, and what it can find."""

from dataclasses import dataclass
from functools import lru_cache

from l1l2core.validation import Floats

from ...models.analysis import Analysis
from ...spec.remedies import Remedy


@dataclass(frozen=True, eq=False)
class Outcome:
    """An outcome is what one check found.

    The `remedy` is an edit of the spec. Its `button` is read as Markdown, so holds no user's text.
    `doubts` lists what a failure undermines: "intervals", "flags". The picture shows the residuals
    against a column of X, or against "fitted", "rows", "normal" or "distance". With `readings`,
    each a label and a curve, it shows those over the data, and against "groups" it draws the
    levels of `by`, the column for whose levels it offers one fit each. A `note` is shown beside the
    answer although the check has not failed.
    """

    text: str
    remedy: Remedy | None = None
    button: str = ""
    doubts: tuple[str, ...] = ()
    against: int | str = "fitted"
    readings: tuple[tuple[str, Floats, Floats], ...] = ()
    by: str | None = None
    note: str = ""
    ok: bool = False
    judged: bool = True
    name: str = ""
    fault: str = ""


class Check:
    """A check asks whether its `fault` holds.

    One that `waits` is not judged while an earlier failure puts the flags in doubt. With fewer than
    `spare_rows` beyond the parameters, it cannot pass.
    """

    name: str
    fault: str
    passed: str
    topic = ""  # in a list of what was not judged
    waits = True
    spare_rows = 4
    follows_from = ""  # another check, whose failure would explain that of this one
    blocks_no_later_check = False  # its doubt of the flags holds no later check back
    needs_one_group = False  # groups that differ would fake its fault
    acts_on_flags = False  # its remedy leaves the flagged rows out
    for_linear: tuple[bool, ...] = (True, False)  # the kinds of model that it is for
    needs_exact_x = False
    for_treatments = True  # whether it means anything where all predictors are categories

    def __init__(self, is_quick: bool = False) -> None:
        """A check that `is_quick` does without the ranking of the shapes."""
        self.is_quick = is_quick

    def is_for(self, analysis: Analysis) -> bool:
        """Return whether the check has any meaning for this model. If not, it is not listed."""
        model = analysis.model
        has_wrong_x = self.needs_exact_x and model.formula.has_x_errors
        is_idle = model.is_of_treatments and not self.for_treatments
        return model.is_linear in self.for_linear and not (has_wrong_x or is_idle)

    def test(self, analysis: Analysis) -> Outcome | None:
        """Return what the check found, or None if it simply passes."""
        raise NotImplementedError


@lru_cache(256)
def not_judged(check: Check, why: str = "the rows are too few or too alike") -> Outcome:
    text = f"It was not checked whether {check.fault}, because {why}."
    return Outcome(text, ok=True, judged=False, name=check.name, fault=check.fault)


@lru_cache(256)
def passed(check: Check) -> Outcome:
    return Outcome(check.passed, ok=True, name=check.name, fault=check.fault)
