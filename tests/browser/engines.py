"""Two ways to build the Dockerfile and run its image: Docker, and Buildah where no engine runs.

Each has `build`, `serving` and `execute`. A `user` of None is the image's own.
"""

import json
import os
import platform
import shutil
import subprocess
import sys
from contextlib import contextmanager
from secrets import token_hex

import psutil
import pytest

from tests.browser.harness import ROOT, running

IMAGE = "l1l2lab-test"
_APT_SETTINGS = ("Check-Date", "Check-Valid-Until", "http", "https")


def output(*command):
    done = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, text=True, check=True)
    return done.stdout.strip()


def run(*command):
    subprocess.run(list(map(str, command)), check=True)


def _as_user(user):
    return ["--user", user] if user else []


def _health_url(port):
    return f"http://localhost:{port}/_stcore/health"


def docker_answers():
    if not shutil.which("docker"):
        return False
    return subprocess.run(["docker", "info"], capture_output=True).returncode == 0


class Docker:
    """The real base image, run under the restrictions of compose.yaml."""

    def build(self):
        run("docker", "build", "--tag", IMAGE, ROOT)
        self.config = json.loads(output("docker", "image", "inspect", IMAGE))[0]["Config"]

    @contextmanager
    def serving(self, port, user):
        self.container = f"{IMAGE}-{token_hex(4)}"
        command = ["docker", "run", "--rm", "--name", self.container, *_as_user(user)]
        command += ["--publish", f"127.0.0.1:{port}:8501"]
        command += ["--memory", "4g", "--memory-swap", "4g"]
        command += ["--read-only", "--tmpfs", "/tmp:size=64m,mode=1777"]
        command += ["--cap-drop", "ALL", "--security-opt", "no-new-privileges:true", IMAGE]
        try:
            with running(command, _health_url(port)):
                yield
        finally:
            subprocess.run(["docker", "rm", "--force", self.container], capture_output=True)

    def execute(self, *command):
        return output("docker", "exec", self.container, *command)


class Buildah:
    """A chroot on a stand-in base, for a machine that has no engine and reaches no registry.

    The stand-in is this machine's Debian release with Debian's Python. Packages come by this
    machine's own apt and pip settings. `cache` keeps them, and `scratch` holds the images.
    """

    def __init__(self, cache, scratch):
        lacking = [tool for tool in ("buildah", "mmdebstrap") if not shutil.which(tool)]
        if lacking or os.geteuid() != 0:
            pytest.fail(
                "No Docker engine answers. Start one, or on Debian install buildah and "
                "mmdebstrap and run this as root.",
                pytrace=False,
            )
        self.cache = cache
        self.scratch = scratch
        self.buildah = ["buildah", "--storage-driver", "vfs"]
        self.buildah += ["--root", scratch / "images", "--runroot", scratch / "state"]

    def build(self):
        base = output(*self.buildah, "from", "scratch")
        run(*self.buildah, "add", "--quiet", base, self._base_archive(), "/")
        run(*self.buildah, "config", "--env", "PATH=/usr/sbin:/usr/bin:/sbin:/bin", base)
        wheels = self._wheels_for(base)
        run(*self.buildah, "commit", "--quiet", "--rm", base, "stand-in")
        # Only Docker's format has a place for the health check.
        options = ["--isolation", "chroot", "--format", "docker", "--pull-never"]
        options += ["--from", "localhost/stand-in", "--volume", f"{wheels}:/wheels:ro"]
        run(*self.buildah, "bud", *options, "--tag", IMAGE, ROOT)
        described = json.loads(output(*self.buildah, "inspect", "--type", "image", IMAGE))
        self.config = described["Docker"]["config"]
        self.container = output(*self.buildah, "from", "--pull-never", IMAGE)

    def _base_archive(self):
        release = platform.freedesktop_os_release()["VERSION_CODENAME"]
        archive = self.cache / f"{release}.tar"
        if archive.exists():
            return archive
        line = "deb $(REPO_URI) $(RELEASE) $(COMPONENT)"
        sources = output("apt-get", "indextargets", "--format", line, "Origin: Debian")
        if not sources:
            pytest.fail("apt knows no Debian mirror. Run apt-get update.", pytrace=False)
        settings = self.scratch / "apt.conf"
        names = [f"Acquire::{name}" for name in _APT_SETTINGS]
        settings.write_text(output("apt-config", "dump", "--no-empty", *names) + "\n")
        pip_settings = self.scratch / "pip.conf"
        pip_settings.write_text("[global]\nno-index = true\nfind-links = /wheels\n")
        options = ["--variant=apt", "--include=ca-certificates,passwd,python3-venv"]
        options += ["--include=python-is-python3", f"--aptopt={settings}"]
        options += [f"--customize-hook=upload {pip_settings} /etc/pip.conf"]
        # A run that is stopped must not leave half an archive for the next one.
        draft = self.cache / "draft.tar"
        run("mmdebstrap", *options, release, draft, *sorted(set(sources.splitlines())))
        return draft.replace(archive)

    def _wheels_for(self, base):
        banner = output(*self.buildah, "run", "--isolation", "chroot", base, "python", "--version")
        wheels = self.cache / "wheels"
        options = ["--quiet", "--only-binary", ":all:", "--python-version", banner.split()[1]]
        options += ["--dest", wheels, "--requirement", ROOT / "requirements.txt"]
        options += ["--constraint", ROOT / "constraints.txt"]
        run(sys.executable, "-m", "pip", "download", *options)
        return wheels

    @contextmanager
    def serving(self, port, user):
        # A chroot shares this machine's network, so the port is set and not published.
        self.inside = [*self.buildah, "run", "--isolation", "chroot", *_as_user(user)]
        self.inside += ["--env", f"STREAMLIT_SERVER_PORT={port}"]
        self.inside += ["--mount", "type=tmpfs,target=/tmp,tmpfs-size=64m,tmpfs-mode=1777"]
        self.inside += [self.container, "--"]
        with running([*self.inside, *self.config["Cmd"]], _health_url(port)) as process:
            try:
                yield
            finally:
                # Buildah does not pass a signal on to what it has started.
                for child in psutil.Process(process.pid).children(recursive=True):
                    if child.name().startswith("python"):
                        child.terminate()
                process.wait(30)

    def execute(self, *command):
        return output(*self.inside, *command)
