"""Every use of Streamlit's Python internals; test_internals.py fails when one moves."""

import asyncio
import gc
import socket
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from functools import cache, partial
from threading import Thread
from time import sleep
from typing import Any

import pyarrow
from starlette import requests
from starlette.datastructures import FormData, Headers, UploadFile
from starlette.formparsers import MultiPartParser
from streamlit import config, net_util, runtime
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.web.cli import main
from streamlit.web.server.starlette import starlette_server
from threadpoolctl import threadpool_limits

from l1l2core import InputError

from .admission import Claim, NoRoom

_REFUSED = "refused/"
_POLL_SECONDS = 0.25
_HANDING_OVER_SECONDS = 5
_SWEEP_SECONDS = 2
_SWITCH_SECONDS = 0.001


def keep_private() -> None:
    # Starlette would spill any upload above 1 MB into a temporary file.
    MultiPartParser.spool_max_size = 2**62
    # Streamlit would ask outside hosts for its own address, at start and on a foreign Origin.
    vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)


class _AdmittingParser(MultiPartParser):
    """Takes in an upload once there is memory for it. One that is refused arrives empty."""

    refusal = ""

    async def parse(self) -> FormData:
        size, claim = int(self.headers.get("content-length", 0)), Claim(is_passing=True)
        try:
            while not claim.try_to_grow(2 * size):  # The body is buffered, and then copied.
                await asyncio.sleep(_POLL_SECONDS)
        except NoRoom as error:
            self.refusal = str(error)
            claim.release()
        try:
            form = await super().parse()
        finally:
            # By then the file's session has claimed it.
            asyncio.get_running_loop().call_later(_HANDING_OVER_SECONDS, claim.release)
        for file in form.values():
            if self.refusal and isinstance(file, UploadFile):
                file.headers = Headers({"content-type": _REFUSED + self.refusal})
        return form

    def on_part_data(self, data: bytes, start: int, end: int) -> None:
        if not self.refusal:
            super().on_part_data(data, start, end)


@cache
def prepare_process() -> None:
    """Set up this process once: keep it private, guard its memory, and limit BLAS.

    Every page calls this, because `streamlit run` does not come through `serve`.
    """
    keep_private()
    vars(requests).update(MultiPartParser=_AdmittingParser)
    # Sessions already run side by side; BLAS threads on top would fight them for the cores.
    threadpool_limits(1)
    # A thread that wants the interpreter waits this long for a busy one, after each of its reads.
    sys.setswitchinterval(_SWITCH_SECONDS)
    if runtime.exists() and hasattr(runtime.get_instance(), "_session_mgr"):
        Thread(target=_release_departed, daemon=True).start()


class Sweeper:
    """A sweeper frees the memory of sessions that have ended.

    Streamlit drops an expired session only when asked about sessions, and leaves cycles.

    Its main loop also holds on to the last session that it served, so each is emptied here.
    """

    def __init__(self, manager: Any) -> None:
        self.manager = manager
        self.known = dict[str, Any]()
        self.absent = set[str]()

    async def sweep(self) -> bool:
        """Empty the sessions that have departed, and return whether there were any.

        This runs on the server's own loop, where no session can come, return or end meanwhile.
        """
        present = {info.session.id: info.session for info in self.manager.list_sessions()}
        self.known |= present
        # One that is reconnecting can be on neither list for a moment, but not twice.
        departed = self.absent - present.keys()
        self.absent = self.known.keys() - present.keys() - departed
        for name in departed:
            # One that fails to close must not keep the others, or all later ones, in memory.
            with suppress(Exception):
                _empty(self.known.pop(name))
        return bool(departed)


def _release_departed() -> None:
    server: Any = runtime.get_instance()
    sweeper, loop = Sweeper(server._session_mgr), server._get_async_objs().eventloop
    while not loop.is_closed():
        sleep(_SWEEP_SECONDS)
        with suppress(RuntimeError), closing(sweeper.sweep()) as sweep:  # The loop may have closed.
            if asyncio.run_coroutine_threadsafe(sweep, loop).result():
                return_free_memory()


def return_free_memory() -> None:
    """Hand back to the system what is no longer used, which the allocators would hold on to."""
    gc.collect()
    pyarrow.default_memory_pool().release_unused()


def _empty(session: Any) -> None:
    try:
        session.shutdown()
    finally:
        session.session_state.__init__()  # clearing would keep the callbacks
        session._fragment_storage.clear()


def _answer_at_once() -> None:
    """Turn off Nagle's algorithm on the server's socket.

    Streamlit leaves it on, which holds the end of each answer back for 40 ms.
    """
    bind = vars(starlette_server).get("_bind_socket")

    def bind_without_delay(*arguments: Any, **options: Any) -> socket.socket:
        listener = bind(*arguments, **options)  # type: ignore[misc]
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return listener

    if bind:
        vars(starlette_server).update(_bind_socket=bind_without_delay)


def serve() -> None:
    """Start the Streamlit server. This is what `l1l2 app` runs."""
    keep_private()
    _answer_at_once()
    # The theme is looked up afresh for every run, though nothing here can change it.
    config.get_options_for_section = cache(config.get_options_for_section)
    main(prog_name="streamlit")


def presence() -> Callable[[], bool]:
    """Return a test, for any thread, of whether this run's session is still connected."""
    context = get_script_run_ctx(suppress_warning=True)
    if context is None or not runtime.exists():
        return lambda: True
    return partial(runtime.get_instance().is_active_session, context.session_id)


def drop_earlier_downloads() -> None:
    """Free the files that were made for downloads. Streamlit's first sweep only marks them."""
    for _ in range(2):
        runtime.get_instance().media_file_mgr.remove_orphaned_files()


def taken_content(file: Any) -> bytes:
    """Return an uploaded file's bytes, of which Streamlit then keeps no copy."""
    context = get_script_run_ctx()
    if context and isinstance(context.uploaded_file_mgr, MemoryUploadedFileManager):
        context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)
    if file.type.startswith(_REFUSED):
        raise InputError(file.type.removeprefix(_REFUSED))
    return file.getvalue()
