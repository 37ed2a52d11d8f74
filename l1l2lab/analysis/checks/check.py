"""What a check is, and what it can find."""

from dataclasses import dataclass

from ..analysis import Analysis
from ..settings import Remedies


@dataclass(frozen=True, eq=False)
class Outcome:
    """`button` names the `remedy`, and holds no user's text, since it is read as Markdown.

    `doubts` lists what a failure undermines: "intervals", "flags". The picture shows the residuals
    against a column of X, or against "fitted", "rows", "normal" or "distance".
    """

    text: str
    remedy: Remedies | None = None
    button: str = ""
    doubts: tuple[str, ...] = ()
    against: int | str = "fitted"
    ok: bool = False
    judged: bool = True
    name: str = ""
    fault: str = ""


class Check:
    """Asks whether its `fault` holds. One that `rests_on_flags` waits while those are misshapen."""

    name: str
    fault: str
    passed: str
    rests_on_flags = False
    for_linear: tuple[bool, ...] = (True, False)  # the kinds of model that it is for

    def test(self, analysis: Analysis) -> Outcome | None:
        """None if it passes."""
        raise NotImplementedError
