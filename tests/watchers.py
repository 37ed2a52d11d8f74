"""Watchers that hand one kind of report to a function, for the work inside a `with` block."""

from l1l2core.checkpoints import Watcher, watched_by


def _watching(method, function):
    watcher = Watcher()
    setattr(watcher, method, function)
    return watched_by(watcher)


def at_checkpoints(function):
    return _watching("checkpoint", function)


def watched(function):
    return _watching("note_count", function)


def admitted_by(function):
    return _watching("admit", function)
