"""Thirty sessions at once on a local server, each moving σ every two to four seconds for a minute.

They speak the browser's websocket protocol, so the delay is the server's: from the move to the
end of the page's run. Three such crowds come and go, to show whether memory levels off.
"""

import asyncio
import random
import sys
from collections.abc import Iterator
from pathlib import Path
from subprocess import Popen
from time import perf_counter

import numpy as np
import psutil
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.Slider_pb2 import Slider
from websockets.asyncio.client import ClientConnection, connect
from websockets.typing import Subprotocol

from tests.browser.harness import ROOT, app_server

from .common import print_row

_SESSIONS, _SECONDS, _CROWDS = 30, 60, 3


def servers() -> Iterator[tuple[Path, tuple[str, Popen[bytes]]]]:
    """This checkout's app, then that of each one named on the command line."""
    for checkout in (ROOT, *map(Path, sys.argv[1:])):
        python = sys.executable if checkout == ROOT else checkout / ".venv" / "bin" / "python"
        print(f"\n{checkout}")
        with app_server((python, "-m", "l1l2lab", "app", "--port"), checkout) as server:
            yield checkout, server


def connection(url: str) -> connect:
    address = f"{url.replace('http', 'ws')}/_stcore/stream"
    return connect(address, subprotocols=[Subprotocol("streamlit")], max_size=None, proxy=None)


async def next_message(socket: ClientConnection) -> ForwardMsg:
    """Raises if the page shows an error."""
    message = ForwardMsg.FromString(await asyncio.wait_for(socket.recv(decode=False), 60))
    element = message.delta.new_element
    if element.HasField("exception") or "notice error" in element.html.body:
        raise RuntimeError(element)
    return message


async def run_page(socket: ClientConnection, request: BackMsg) -> tuple[Slider, str]:
    """Returns the σ slider and the page's text."""
    await socket.send(request.SerializeToString())
    slider, text = Slider(), ""
    while True:
        element = (message := await next_message(socket)).delta.new_element
        slider = element.slider if element.HasField("slider") else slider
        text += element.html.body
        if message.HasField("script_finished"):
            return slider, text


async def _session(url: str, dice: random.Random) -> list[float]:
    await asyncio.sleep(dice.uniform(0, 3))
    delays = []
    async with connection(url) as socket:
        request = BackMsg()
        request.rerun_script.page_name = "Fit"
        slider, _ = await run_page(socket, request)
        move = request.rerun_script.widget_states.widgets.add(id=slider.id)
        leaving = perf_counter() + _SECONDS
        while perf_counter() < leaving:
            await asyncio.sleep(dice.uniform(2, 4))
            move.string_array_value.data[:] = [sigma := dice.choice(slider.options[:23])]
            started = perf_counter()
            _, text = await run_page(socket, request)
            delays.append(1000 * (perf_counter() - started))
            assert f"σ = {sigma}, set by hand" in text
    return delays


async def _crowds(url: str, server: psutil.Process) -> None:
    def megabytes() -> str:
        return f"{server.memory_info().rss / 2**20:.0f}"

    for crowd in range(1, _CROWDS + 1):
        before = megabytes()
        visits = (_session(url, random.Random(100 * crowd + i)) for i in range(_SESSIONS))
        results = await asyncio.gather(*visits, return_exceptions=True)
        during = megabytes()
        delays = [delay for result in results if isinstance(result, list) for delay in result]
        errors = [result for result in results if not isinstance(result, list)]
        await asyncio.sleep(70)  # Streamlit keeps a departed session for a minute
        quantiles = (f"{value:.0f}" for value in np.quantile(delays, [0.5, 0.95]))
        print_row([crowd, len(delays), errors or 0, *quantiles, before, during, megabytes()])


def main() -> None:
    print_row(
        [
            "crowd",
            "moves",
            "errors",
            "median (ms)",
            "95% (ms)",
            "MB before",
            "MB at the end",
            "MB after",
        ],
        header=True,
    )
    with app_server() as (url, process):
        asyncio.run(_crowds(url, psutil.Process(process.pid)))


if __name__ == "__main__":
    main()
