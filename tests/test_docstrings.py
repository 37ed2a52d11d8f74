"""Every public name has a docstring in NumPy's form, whose example runs."""

import doctest
import sys

import pytest

import l1l2core
import l1l2lab
from l1l2lab import estimators

PUBLIC = [getattr(m, name) for m in (l1l2core, l1l2lab, estimators) for name in m.__all__]
PUBLIC = list(dict.fromkeys(filter(callable, PUBLIC)))


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__name__)
def test_the_example_prints_what_it_says(public, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sections = ["Examples"] if isinstance(public, type) else ["Parameters", "Returns", "Examples"]
    assert all(f"{name}\n" in public.__doc__ for name in sections)
    names = {**vars(l1l2core), **vars(sys.modules[public.__module__])}
    example = doctest.DocTestParser().get_doctest(public.__doc__, names, public.__name__, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted and not outcome.failed
