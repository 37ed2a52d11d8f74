"""The flags of `l1l2 fit`. Each is a keyword of `l1l2lab.fit`."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from l1l2core.curves.catalogue import CURVES
from l1l2core.inference.errors import ERRORS

from ..analysis.fits import FITS
from ..reading.options import AS_WRITTEN, CHOICES, SEPARATORS

_SWITCH: dict[str, Any] = {"action": "store_true"}
_MANY: dict[str, Any] = {"action": "append"}


def add_fit_options(parser: argparse.ArgumentParser) -> None:
    def section(title: str) -> Callable[..., object]:
        return parser.add_argument_group(title).add_argument

    parser.add_argument(
        "file",
        type=Path,
        nargs="+",
        metavar="FILE",
        help=(
            "a table, a plate or a saved analysis; - for standard input. Several are fitted as "
            "groups"
        ),
    )
    add = section("the model")
    add(
        "--y",
        metavar="COL",
        help=(
            "COL, log(COL), log10(COL), sqrt(COL), 1/COL or COL^2; default: the last number column"
        ),
    )
    add(
        "--x",
        metavar="COL",
        **_MANY,
        help=(
            "as --y, or category(COL), or A*B. COL^3 is powers 1 to 3, COL**3 the third alone; "
            "repeatable"
        ),
    )
    add(
        "--curve",
        metavar="SHAPE",
        help=f"{', '.join(CURVES)}, or a formula such as a*exp(-x/tau)+c",
    )
    add("--fix", metavar="NAME=VALUE", **_MANY, help="hold a parameter of the curve; repeatable")
    add("--start", metavar="NAME=VALUE", **_MANY, help="never needed; it joins the search")
    add("--share", metavar="NAME", **_MANY, help="one value for all groups of --by; repeatable")
    add("--no-intercept", **_SWITCH, help="fit through the origin")
    add("--weights", metavar="COL", help="a column of inverse variances, or 1/COL, or 1/COL^2")
    add("--sd", metavar="COL", help="a column of standard deviations")
    add("--by", metavar="COL", help="one fit a group")
    add("--sigma", type=float, metavar="S", help="the threshold; default: 1.96 × the noise sd")
    add("--auto", **_SWITCH, help="apply the best explanation, and the remedy of each failed check")
    add("--errors", choices=tuple(ERRORS), help="what the intervals allow for")
    add("--cluster", metavar="COL", help="cluster the errors by this column")
    add("--guard", **_SWITCH, help="weight the rows to raise m(X)")
    add(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="for each search for a guarantee; default 2",
    )
    add = section("the rows")
    add("--where", metavar="COL=VALUE", **_MANY, help="also != < <= > >=; repeatable")
    add("--exclude", type=int, metavar="ROW", **_MANY, help="by the file's number; repeatable")
    add("--correct", metavar="ROW:COL=VALUE", **_MANY, help="change a cell; repeatable")
    add("--label", metavar="COL", help="names the rows, and joins the replicates of an unknown")
    add = section("questions")
    add("--predict", metavar="VALUES", **_MANY, help='one case, as "2.5" or "2.5; A"; repeatable')
    add("--invert", metavar="Y", **_MANY, help='read off x; replicates as "1.2; 1.3"; repeatable')
    add("--layout", type=Path, metavar="FILE", help="what is in each well of a plate")
    add(
        "--subtract-blank",
        **_SWITCH,
        help="take the median of the rows with x = 0 off the response",
    )
    add("--dilution", metavar="COL", help="the factors by which the unknowns were diluted")
    add("--x-intercept", **_SWITCH, help="where the line reaches zero, for standard addition")
    add("--derive", metavar="NAME=EXPR", **_MANY, help="a function of the parameters; repeatable")
    add("--unknowns", **_SWITCH, help="read off x for the rows where it is empty")
    add = section("output")
    add("--json", **_SWITCH, help="print JSON")
    add("--show-mm", **_SWITCH, help="show MM also where it agrees")
    add("--report", type=Path, metavar="OUT.html", help="write a self-contained report")
    add("--save", type=Path, metavar="OUT.json", help="save the data and settings")
    add("--figure", type=Path, metavar="OUT.svg", help="write the figure; or OUT.png, at 300 dpi")
    add("--x-title", metavar="TEXT")
    add("--y-title", metavar="TEXT")
    add("--log-axis", choices=("x", "y"), **_MANY)
    add(
        "--draw",
        choices=[kind.key for kind in FITS],
        **_MANY,
        help="the fits in the figure; default l1l2",
    )
    add("--no-equation", **_SWITCH)
    add = section("to override what is detected in the file")
    add("--sheet", metavar="NAME")
    add("--encoding", metavar="NAME")
    add("--separator", metavar="MARK", help=f"one character, or {', '.join(SEPARATORS)}")
    for name, choices in CHOICES.items():
        add(f"--{name.replace('_', '-')}", choices=choices)
    add("--century", type=int, metavar="1900", help="of the earliest two-digit year")
    add("--header-row", type=int, metavar="ROW", help="0 for none")
    add("--first-row", type=int, metavar="ROW")
    add("--last-row", type=int, metavar="ROW")
    add("--number", metavar="COL", **_MANY, help="read as numbers, whatever it looks like")
    add("--missing", metavar="CODE", **_MANY, help="a code for a missing value; repeatable")
    add("--as-written", choices=AS_WRITTEN, **_MANY, help="leave this tidying undone; repeatable")
    add("--visible-only", **_SWITCH, help="skip a workbook's hidden rows")
    add("--stack", **_SWITCH, help="stack replicates that lie side by side")
    add("--turn", **_SWITCH, help="the variables lie in rows")
