"""The question, the role of each column, and what was chosen for the user."""

from collections.abc import Iterator
from typing import Any

from ...question.roles import roles_in
from ..document import Block, Line, Section, Subject
from ..sentences.question import choice_sentences, job_of, question_sentence


def _blocks(subject: Subject) -> Iterator[Block]:
    fits = subject.fits
    yield Line("question", question_sentence(fits))
    if fits.spec.auto:
        yield Line("info", " ".join(choice_sentences(fits).values()))


def _fields(subject: Subject) -> dict[str, Any]:
    fits = subject.fits
    return {"job": job_of(fits), "roles": roles_in(fits.own_table, fits.applied)}


QUESTION = Section(blocks=_blocks, fields=_fields)
