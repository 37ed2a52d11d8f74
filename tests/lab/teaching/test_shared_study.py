from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

from l1l2core import Study, run_study
from l1l2core.simulation import study as studies
from l1l2lab.teaching.shared_study import shared_study


def test_five_visitors_at_once_compute_each_block_once(monkeypatch):
    settings = {"ks": (1, 4), "reps": 10, "seed": 77, "n": 30, "p": 3}
    expected, computed, run_block = run_study(Study(**settings)), [], studies.run_block
    monkeypatch.setattr(
        studies, "run_block", lambda *task: computed.append(task) or run_block(*task)
    )

    def watch(_):
        shared = shared_study(Study(**settings))
        while len(shared.blocks) < shared.study.block_count:
            shared.advance(0.005, nullcontext)
        return studies.summarise(shared.blocks)

    with ThreadPoolExecutor(5) as pool:
        assert list(pool.map(watch, range(5))) == [expected] * 5
    assert len(computed) == 12
