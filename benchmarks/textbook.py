"""`--auto` on the real tables in ../shared/data/textbook, scored by the rules of its README."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import l1l2lab

from .common import print_row

FOLDER = Path(__file__).parents[2] / "shared" / "data" / "textbook"


def answers() -> list[Any]:
    return list(pd.read_csv(FOLDER / "answers.csv", dtype=str, keep_default_na=False).itertuples())


def _numbers(text: str) -> list[float]:
    return [float(each) for each in text.split(";") if each]


def judged(answer: Any) -> tuple[dict[str, Any], list[str]]:
    """Return the JSON for one table, and what is wrong with it."""
    result = l1l2lab.fit(FOLDER / answer.file, x=answer.x, y=answer.y, auto=True, time_limit=0.01)
    found, faults = result.to_dict(), []
    predicted = result.predict({answer.x: _numbers(answer.at)}).l1l2
    if np.abs(predicted - _numbers(answer.fitted)).max() > float(answer.tolerance):
        faults.append("predictions")
    said = " ".join([*found["remedies"], *(c["text"] for c in found["checks"] if not c["ok"])])
    if answer.groups and not any(f"“{name}”" in said for name in answer.groups.split(";")):
        faults.append("groups")
    if answer.series != "True" and any("serial" in remedy for remedy in found["remedies"]):
        faults.append("serial errors")
    wrong = set(_numbers(answer.wrong_rows))
    if len(wrong & set(found["flagged_rows"])) < 0.75 * len(wrong):
        faults.append("wrong rows missed")
    count = found["n_used"] + len(found["rows_set_aside"])
    if len(set(found["rows_set_aside"]) - wrong) > (1 if count >= 15 else 0):
        faults.append("good rows set aside")
    return found, faults


def main() -> None:
    if not FOLDER.is_dir():
        sys.exit(f"The tables are not in {FOLDER}.")
    print_row(["table", "remedies", "checks that fail", "in doubt", "wrong"], header=True)
    right = doubted = 0
    for answer in answers():
        found, faults = judged(answer)
        doubts = [name for name, holds in found["in_doubt"].items() if holds]
        failed = [check["name"] for check in found["checks"] if not check["ok"]]
        print_row(
            [answer.file, "; ".join(found["remedies"]), *map(", ".join, (failed, doubts, faults))]
        )
        right += not faults
        doubted += bool(doubts)
    print(f"\n{right} of {len(answers())} are right, and {doubted} end in doubt.")


if __name__ == "__main__":
    main()
