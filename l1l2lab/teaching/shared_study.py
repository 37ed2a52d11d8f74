"""Studies that all sessions share. One is seeded and holds no one's data, so one run serves."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import lru_cache
from threading import Lock
from time import thread_time

from l1l2core import Study
from l1l2core.simulation.study import Block, remaining_blocks

_FINDING = Lock()


@dataclass(eq=False)
class SharedStudy:
    """This is one run of a study that sessions share.

    `blocks` only grows, so its length is a state.
    """

    study: Study
    blocks: list[Block] = field(default_factory=list)
    seconds: float = 0.0
    _turn: Lock = field(default_factory=Lock)

    def advance(self, seconds: float, permit: Callable[[], AbstractContextManager[None]]) -> None:
        """Work for about so long under the `permit`, or wait while another session does."""
        if not self._turn.acquire(timeout=seconds):
            return
        try:
            with permit():
                started = thread_time()  # This clock stands still while the job waits.
                for block in remaining_blocks(self.study, self.blocks):
                    self.blocks.append(block)
                    if thread_time() > started + seconds:
                        break
                self.seconds += thread_time() - started
        finally:
            self._turn.release()


_shared = lru_cache(maxsize=16)(SharedStudy)


def shared_study(study: Study) -> SharedStudy:
    with _FINDING:
        return _shared(study)
