"""Varied analyses whose whole JSON is kept in tests/fixtures/pinned.

After a deliberate change, `python -m tests.lab.pinned NAME…` writes those files again.
"""

import json
import shlex
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

from l1l2lab.commands.cli import main
from tests.screens import as_file, dose_screen, kinetic_plate
from tests.support import EXAMPLES, FAULTS, FIXTURES

PINNED = FIXTURES / "pinned"
COMMANDS = {
    "plane": "stackloss.csv",
    "plane-auto": "stackloss.csv --y stack.loss --auto",
    "plane-questions": "stackloss.csv --sigma 2 --level 0.9 --predict '70; 20; 85' --exclude 5",
    "stars-auto": "starsCYG.csv --auto",
    "stars-guard": "starsCYG.csv --guard --show-mm",
    "telef-auto": "telef.csv --auto",
    "hills-weights": "hills.csv --y time --x dist --weights 1/dist --no-intercept",
    "interaction": "Puromycin.csv --y rate --x log(conc)*state",
    "shared": "Puromycin.csv --curve saturation --by state --share km --derive 'r = vmax/km'",
    "groups-auto": "Puromycin.csv --by state --auto",
    "groups-lines": "opposed_groups.csv --by batch --against A",
    "groups-curves": "five_drugs.csv --by drug --curve logistic --fix bottom=0",
    "groups-gaps": "empty_group_cells.csv --by Drug --auto",
    "spread-auto": "growing_spread.csv --auto --invert 300 --limits 0.05",
    "log-auto": "log_response.csv --auto --predict 5",
    "curve-auto": "enzyme.csv --auto --predict 3 --compare a*tanh(x/k)",
    "polynomial-auto": "sorted_curve.csv --auto",
    "ceiling-auto": "ceiling.csv --auto",
    "clusters-auto": "shuffled_clusters.csv --auto",
    "wandering-auto": "random_walk.csv --auto",
    "serial": "weak_slope.csv --errors serial --window 3:",
    "skewed": "skewed.csv",
    "rounded": "rounded.csv",
    "decay-log": "decay.csv --y log(signal) --x t",
    "typed-formula": "decay.csv --curve a*exp(-x/tau)+c --column 'half = signal/2' --y half",
    "censored": "censored.csv",
    "unknowns": "unknown_slip.csv",
    "elisa-auto": "elisa.csv --auto",
    "plate": "plate.csv --curve logistic --subtract-blank",
    "addition": "standard_addition.csv --correct 4:signal=0.9",
    "bars": "error_column.csv --sd stretch_err --trust-sd",
    "york": "pearson_york.csv --y y --x x --sd y_sd --x-sd x_sd",
    "agreement": "replicates.csv --y rep2 --x rep1 --agreement --bias-at 5 --auto",
    "wide": "wide_replicates.csv --limits 0.01",
    "screen": "screen.csv --by compound --curve logistic --against 'drug 0' --least-effect 5",
    "screen-auto": "screen.csv --by compound --auto",
    "traces-auto": "traces.csv --auto",
    "doses-auto": "replicate_column.csv --auto",
    "hook-auto": "hook.csv --auto",
    **{path.stem: path.name for path in sorted(FIXTURES.glob("analysis-v[1-4]*.json"))},
}
COMMANDS = {name: line for name, line in COMMANDS.items() if not name.endswith(".expected")}
MADE_UP = {"screen.csv": lambda: dose_screen(10), "traces.csv": lambda: kinetic_plate(3, 4)}


def json_of(name):
    file, *options = shlex.split(COMMANDS[name])
    if "--auto" not in options and not file.endswith(".json"):
        options.append("--no-auto")
    with TemporaryDirectory() as folder, redirect_stdout(StringIO()) as printed:
        if file in MADE_UP:
            Path(folder, file).write_bytes(as_file(MADE_UP[file]()))
        paths = (place / file for place in (Path(folder), EXAMPLES, FAULTS, FIXTURES))
        assert main(["fit", str(next(filter(Path.exists, paths))), "--json", *options]) == 0
    return json.loads(printed.getvalue())


if __name__ == "__main__":
    for name in sys.argv[1:]:
        text = json.dumps(json_of(name), ensure_ascii=False)
        (PINNED / f"{name}.json").write_text(text + "\n", "utf-8")
