"""`l1l2 app`."""

import os
import socket
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

from l1l2core import InputError

from ..reading.limits import DEFAULTS, limit, uploader_megabytes

_START = "import sys; sys.path.append({root!a}); from l1l2lab.ui.internals import serve; serve()"


def run(arguments: Namespace) -> None:
    package = Path(__file__).parents[1]
    # A wheel carries the pages in _site; a checkout has them beside the package.
    site = package / "_site" if (package / "_site").is_dir() else package.parent
    for name in DEFAULTS:
        limit(name)  # a bad setting stops the start, not a user's page
    host = arguments.host or os.environ.get("STREAMLIT_SERVER_ADDRESS") or "localhost"
    flags = [f"--server.address={host}", f"--server.maxUploadSize={uploader_megabytes()}"]
    if arguments.port is not None:
        flags.append(f"--server.port={arguments.port}")
        _require_free(host, arguments.port)
    # With an arena for each thread, glibc would hold on to what each user once needed.
    os.environ.setdefault("MALLOC_ARENA_MAX", "1")
    # -P keeps the current folder, and any random.py in it, off the import path.
    start = _START.format(root=str(package.parent))
    command = [sys.executable, "-P", "-c", start, "run", str(site / "app.py"), *flags]
    if os.name == "posix":
        os.execv(sys.executable, command)  # the server then gets signals directly
    sys.exit(subprocess.call(command))


def _require_free(host: str, port: int) -> None:
    try:
        socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        ).close()
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Cannot listen on {host}:{port} ({error}). Choose another --port or --host."
        ) from None
