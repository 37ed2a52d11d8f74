import json

import numpy as np
import pandas as pd
import pytest

from l1l2lab.commands.cli import main


@pytest.fixture
def frame():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.uniform(1, 3, (50, 4)), columns=[*"acwy"])
    return frame.assign(g=random.choice([*"BCA"], 50))


@pytest.fixture
def fit_json(capsys):
    def run(*arguments):
        assert main(["fit", "--json", *map(str, arguments)]) == 0
        return json.loads(capsys.readouterr().out)

    return run
