import os
import subprocess
import sys

import pytest

from tests.support import EXAMPLES, ROOT

COMMAND = [sys.executable, "-m", "l1l2lab", "fit", EXAMPLES / "stackloss.csv", "--y", "stack.loss"]

pytestmark = pytest.mark.slow


def test_a_legacy_code_page_gets_plain_letters():
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    text = subprocess.check_output([*COMMAND, "--details"], cwd=ROOT, env=env).decode("cp1252")
    assert "l1l2" in text and "sigma = " in text and "\\u" not in text


def test_a_closed_pipe_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(COMMAND, cwd=ROOT, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
