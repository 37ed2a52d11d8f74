"""The app as it is installed and hosted."""

import base64
import hashlib
import json
import math
import os
import re
import shutil
import subprocess
import sys
import zipfile
from contextlib import contextmanager
from urllib.error import HTTPError

import pytest
from playwright.sync_api import expect

from tests.browser.harness import (
    app_server,
    choose,
    fetch,
    free_port,
    go_to,
    other_data,
    running,
    upload,
)
from tests.browser.kept import ENGEL, agree_to_keep, confirm, ready, recent
from tests.support import ROOT, missing_tool

LARGE_CSV = b"x,y\n" + b"".join(b"%d.25,%d.5\n" % (i, i * i % 1009) for i in range(150_000))
PLATE = "Run;7\nBlock;60 °C\n\nWell;Quantity;Cq\n" + "".join(
    f"A{i};{10 ** (i // 3)};{35 - 3.3 * (i // 3) + 0.04 * (i * i % 5):.2f}\n".replace(".", ",")
    for i in range(15)
)


@contextmanager
def behind_nginx(url, folder):
    """The manual's recipe at /robust for lab and guest. It is also served at /other."""
    nginx = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if not nginx:
        missing_tool("nginx is not installed")
    port, secret = free_port(), base64.b64encode(hashlib.sha1(b"key").digest()).decode()
    (folder / "users").write_text(f"lab:{{SHA}}{secret}\nguest:{{SHA}}{secret}\n")
    location = (ROOT / "docs" / "nginx.conf").read_text()
    location = location.replace("http://127.0.0.1:8501", url.removesuffix("/robust"))
    location = location.replace("/etc/nginx/l1l2.htpasswd", str(folder / "users"))
    other = location.replace("/robust/ {", "/other/ {").replace(
        url.removesuffix("/robust"), f"{url}/"
    )
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} http {{ access_log off;"
        + "".join(f"{kind}_temp_path {folder / kind};" for kind in kinds)
        + f"server {{ listen 127.0.0.1:{port}; location = /up {{ return 200; }}\n"
        + f"{location}\n{other} }} }}"
    )
    proxy = f"http://localhost:{port}"
    with running([nginx, "-e", "stderr", "-c", folder / "nginx.conf"], f"{proxy}/up"):
        yield proxy


def test_each_login_and_sub_path_of_one_browser_has_its_own_work(visit, tmp_path):
    with app_server(base="/robust") as (url, _), behind_nginx(url, tmp_path) as proxy:
        page = visit("about:blank", wait=False)

        def log_in(name, path="robust"):
            # Chromium takes a login from an address, and then uses it for the whole site.
            page.goto(f"{proxy.replace('//', f'//{name}:key@')}/{path}/_stcore/health")
            page.goto(f"{proxy}/{path}/Data")
            ready(page)
            return page.inner_text("body") + str(recent(page))

        log_in("lab")
        upload(page, "mine.csv", ENGEL)
        agree_to_keep(page)
        assert "mine.csv" not in log_in("guest")
        upload(page, "guests.csv", ENGEL)
        agree_to_keep(page)
        confirm(page, page.get_by_role("button", name="Forget my data"))
        assert "mine.csv" not in log_in("lab", "other")
        assert "mine.csv: 235 rows" in log_in("lab")


def test_behind_nginx_with_a_sub_path_and_a_login(visit, tmp_path):
    (spool := tmp_path / "spool").mkdir()
    with (
        app_server(base="/robust", TMPDIR=str(spool)) as (url, _),
        behind_nginx(url, tmp_path) as proxy,
    ):
        with pytest.raises(HTTPError, match="401"):
            fetch(f"{proxy}/robust/")
        page = visit(
            f"{proxy}/robust/Data", http_credentials={"username": "lab", "password": "key"}
        )
        # A folder's time changes when a file is made in it, even one deleted at once.
        folders = (spool, tmp_path / "client_body", tmp_path / "proxy")
        before = [folder.stat().st_mtime_ns for folder in folders]
        upload(page, "large.csv", LARGE_CSV)
        assert [folder.stat().st_mtime_ns for folder in folders] == before
        go_to(page, "Fit")
        expect(page.locator(".notice.quiet").last).to_contain_text("large.csv: 150,000 rows")
        go_to(page, "Playground")
        page.get_by_role("button", name="Share a link").click()
        expect(page.get_by_test_id("stCode")).to_contain_text(f"{proxy}/robust")


def test_long_work_is_capped_for_each_visitor(visit):
    with app_server(L1L2_WORK_SECONDS="1") as (url, _):
        page = visit(f"{url}/Experiment")
        page.get_by_role("button", name="Run").click()
        expect(page.locator(".notice.error")).to_contain_text("1 seconds of long work")
        other = visit(f"{url}/Theorems")
        other.get_by_role("button", name="Break it").click()
        expect(other.locator("[class*=st-key-attack_] .js-plotly-plot")).to_have_count(2)


def test_the_wheel_works_outside_the_checkout(visit, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site := tmp_path / "site")
    env = {"PYTHONPATH": str(site)}

    def python(*arguments):
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | env, text=True)

    assert str(site) in python("-c", "import l1l2lab; print(l1l2lab.__file__)")
    assert (site / "l1l2core" / "py.typed").exists() and (site / "l1l2lab" / "py.typed").exists()
    (tmp_path / "plate.txt").write_text(PLATE, "cp1252")
    options = "--y", "Cq", "--x", "log(Quantity)", "--report", "command.html", "--json"
    options += "--time-limit", "60"  # A search that is cut short can end with other counts.
    keywords = "y='Cq', x=['log(Quantity)'], report='call.html', time_limit=60"
    call = f"l1l2lab.fit('plate.txt', {keywords}).to_dict()"
    printed = json.loads(python("-m", "l1l2lab", "fit", "plate.txt", *options))
    assert printed == json.loads(python("-c", f"import json, l1l2lab; print(json.dumps({call}))"))
    assert printed["coef"]["l1"][1] == pytest.approx(-3.3 / math.log(10), rel=0.02)
    tables = [
        re.findall("<table>.*?</table>", (tmp_path / name).read_text("utf-8").split("<body>")[-1])
        for name in ("command.html", "call.html")
    ]
    assert tables[0] == tables[1] != []

    (tmp_path / "random.py").write_text("raise SystemExit('a file of the user was run')")
    with app_server(cwd=tmp_path, **env) as (url, _):
        page = visit(f"{url}/Data")
        expect(page.get_by_test_id("stSidebarNav")).to_have_count(0)  # the settings came along
        other_data(page, "Example")
        choose(page, "A classic data set", "starsCYG")
        expect(page.get_by_text("Rousseeuw and Leroy")).to_be_visible()
        page.keyboard.press("Escape")
        go_to(page, "Fit")
        expect(page.locator(".notice.warning").last).to_contain_text("resists only errors in y")
        go_to(page, "Playground")
        expect(page.locator(".handle")).to_have_count(12)


def test_an_upload_that_the_server_cannot_hold_is_refused_in_plain_words(visit):
    with app_server(L1L2_MEMORY_MB="700") as (url, _):
        page = visit(f"{url}/Data")
        upload(page, "mine.csv", ENGEL)
        upload(page, "vast.csv", b"1,2\n" * 8_000_000)
        expect(page.locator(".notice.error")).to_contain_text("vast.csv: This needs about 61 MB")
        expect(page.locator(".summary-line").first).to_contain_text("mine.csv")
