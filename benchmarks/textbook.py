"""The answer on the real tables in ../shared/data/textbook, by the rules of its README."""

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


def judged(answer: Any) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the JSON of each fit of one table, and what is wrong with them."""
    result = l1l2lab.fit(FOLDER / answer.file, x=answer.x, y=answer.y, time_limit=0.01)
    whole, faults = result.to_dict(), []
    fits = list(whole["groups"].values()) if "groups" in whole else [whole]
    by = [name for name, role in whole["roles"].items() if role == "group"]
    table = pd.read_csv(FOLDER / answer.file)
    cases = pd.DataFrame({answer.x: _numbers(answer.at)})
    if by:
        cases = cases.merge(table[by].dropna().drop_duplicates(), how="cross")
    predicted = result.predict(cases).l1l2.groupby(cases[answer.x]).mean().to_numpy()
    tolerance = float(answer.tolerance) * (1.5 if by else 1)
    if np.abs(predicted - _numbers(answer.fitted)).max() > tolerance:
        faults.append("predictions")
    roles = {whole["roles"][name] for name in answer.groups.split(";") if name}
    if answer.groups and not roles & {"group", "subject", "predictor"}:
        faults.append("groups")
    if answer.series != "True" and "serial" in " ".join(gathered(fits, "remedies")):
        faults.append("serial errors")
    wrong = set(_numbers(answer.wrong_rows))
    if len(wrong & gathered(fits, "flagged_rows")) < 0.75 * len(wrong):
        faults.append("wrong rows missed")
    allowed = max(1, len(table) / 50) if len(table) >= 15 else 0
    if len(gathered(fits, "rows_set_aside") - wrong) > allowed:
        faults.append("good rows set aside")
    return fits, faults


def gathered(fits: list[dict[str, Any]], field: str) -> set[Any]:
    return {item for each in fits for item in each[field]}


def main() -> None:
    if not FOLDER.is_dir():
        sys.exit(f"The tables are not in {FOLDER}.")
    print_row(["table", "remedies", "checks that fail", "in doubt", "wrong"], header=True)
    right = doubted = 0
    for answer in answers():
        fits, faults = judged(answer)
        doubts = {name for each in fits for name, holds in each["in_doubt"].items() if holds}
        failed = {check["name"] for each in fits for check in each["checks"] if not check["ok"]}
        remedies = "; ".join([f"{len(fits)} fit(s)", *fits[0]["remedies"]])
        print_row([answer.file, remedies, *map(", ".join, (failed, doubts, faults))])
        right += not faults
        doubted += bool(doubts)
    print(f"\n{right} of {len(answers())} are right, and {doubted} end in doubt.")


if __name__ == "__main__":
    main()
