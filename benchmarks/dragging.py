"""Thirty visitors who all drag a point at once, and five who run the experiment at once.

Like a browser, each dragger sends its newest position when the last answer is in, at most once a
frame. The delay is from sending to the answer that holds the fits of that position. Takes other
CHECKOUTS, each with its .venv, as peers.
"""

import asyncio
import json
import math
from time import perf_counter

import numpy as np
import psutil
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import ClientConnection

from l1l2lab.teaching.lessons import LESSONS
from tests.browser.harness import ROOT

from .common import print_row
from .visitors import connection, next_message, servers

_SECONDS, _FRAME = 20, 1 / 60


async def _board(socket: ClientConnection, request: BackMsg) -> ForwardMsg:
    """Run the page, and return the message that carries the board."""
    await socket.send(request.SerializeToString())
    board = ForwardMsg()
    while not (message := await next_message(socket)).HasField("script_finished"):
        if message.delta.new_element.bidi_component.component_name == "l1l2_board":
            board = message
    return board


async def _dragger(url: str, number: int, start: asyncio.Barrier) -> list[float]:
    async with connection(url) as socket:
        request = BackMsg()
        request.rerun_script.SetInParent()
        board = await _board(socket, request)
        request.rerun_script.fragment_id = board.delta.fragment_id
        widgets = request.rerun_script.widget_states.widgets
        state = widgets.add(id=board.delta.new_element.bidi_component.id)
        points, delays = [list(point) for point in LESSONS["play"].points], list[float]()
        await start.wait()
        leaving = perf_counter() + _SECONDS
        while (started := perf_counter()) < leaving:
            # Sideways too, so that m(X) is new every time.
            angle = started + number
            points[number % len(points)] = [5 + 4 * math.cos(angle), 5 + 4 * math.sin(angle)]
            edit = {"points": points, "mine": None, "edits": len(delays) + 1, "resets": 0}
            state.json_value = json.dumps({"edit": edit})
            board = await _board(socket, request)
            delays.append(1000 * (perf_counter() - started))
            assert json.loads(board.delta.new_element.bidi_component.json)[0]["points"] == points
            await asyncio.sleep(started + _FRAME - perf_counter())
    return delays


async def _watcher(url: str) -> float:
    async with connection(url) as socket:
        request, started = BackMsg(), perf_counter()
        request.rerun_script.page_name = "Experiment"
        await socket.send(request.SerializeToString())
        while (button := (await next_message(socket)).delta.new_element.button).label != "Run":
            pass
        request.rerun_script.widget_states.widgets.add(id=button.id, trigger_value=True)
        await socket.send(request.SerializeToString())
        while "Done in" not in (await next_message(socket)).delta.new_element.progress.text:
            pass
        return perf_counter() - started


async def _measure(url: str, server: psutil.Process, is_ours: bool) -> None:
    print_row(["draggers", "moves", "errors", "median (ms)", "95% (ms)", "CPU a move (ms)"], True)
    for count in (1, 30):
        start, before = asyncio.Barrier(count), sum(server.cpu_times()[:2])
        visits = (_dragger(url, number, start) for number in range(count))
        results = await asyncio.gather(*visits, return_exceptions=True)
        delays = [delay for result in results if isinstance(result, list) for delay in result]
        errors = [result for result in results if not isinstance(result, list)]
        assert delays, errors
        cpu = 1000 * (sum(server.cpu_times()[:2]) - before) / len(delays)
        figures = (f"{value:.1f}" for value in (*np.quantile(delays, [0.5, 0.95]), cpu))
        print_row([count, len(delays), errors or 0, *figures])
    if is_ours:
        seconds = await asyncio.gather(*(_watcher(url) for _ in range(5)))
        print(f"\nFive visitors to Experiment: the last had all curves after {max(seconds):.1f} s.")


def main() -> None:
    for checkout, (url, process) in servers():
        asyncio.run(_measure(url, psutil.Process(process.pid), checkout == ROOT))


if __name__ == "__main__":
    main()
