import os
import subprocess
import sys

import pytest

from l1l2lab.commands.cli import main
from tests.support import EXAMPLES, ROOT

TELEF = EXAMPLES / "telef.csv"
EARLIER = '{"format":"l1l2-analysis"}'
OUTPUTS = [("--save", "a.json"), ("--report", "a.html"), ("--figure", "a.svg")]


@pytest.mark.parametrize(("flag", "name"), OUTPUTS)
@pytest.mark.slow
def test_a_write_that_fails_leaves_the_earlier_file(flag, name, tmp_path):
    resource = pytest.importorskip("resource")
    (earlier := tmp_path / name).write_text(EARLIER)
    done = subprocess.run(
        [sys.executable, "-m", "l1l2lab", "fit", TELEF, "--time-limit", "0.01", flag, earlier],
        cwd=ROOT,
        capture_output=True,
        text=True,
        env=os.environ | {"MPLCONFIGDIR": str(tmp_path.parent), "PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)),
    )
    assert done.returncode == 2 and f"cannot use {earlier}" in done.stderr
    assert earlier.read_text() == EARLIER and list(tmp_path.iterdir()) == [earlier]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_latin_1_file_name_reaches_every_output(tmp_path):
    (source := tmp_path / os.fsdecode(b"caf\xe9.csv")).write_bytes(TELEF.read_bytes())
    flags = [part for flag, name in OUTPUTS for part in (flag, str(tmp_path / name))]
    assert main(["fit", str(source), "--time-limit", "0.01", *flags]) == 0
    assert "caf\ufffd.csv" in (tmp_path / "a.html").read_text("utf-8")


def test_two_outputs_to_one_path_are_refused(tmp_path, capsys):
    (tmp_path / "sub").mkdir()
    paths = str(tmp_path / "out"), str(tmp_path / "sub" / ".." / "out")
    assert main(["fit", str(TELEF), "--save", paths[0], "--report", paths[1]]) == 2
    assert "Two outputs" in capsys.readouterr().err and not (tmp_path / "out").exists()
