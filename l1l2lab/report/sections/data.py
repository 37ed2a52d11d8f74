"""Which rows were fitted, and what to know of how the file was read."""

from collections.abc import Iterator
from typing import Any

from ...diagnostics.diagnosis import diagnose
from ...features.screening.results import common_warnings
from ...reading.account import FEWEST_IN_A_BLOCK
from ...reading.formats.hidden import for_passing_on
from ..document import Block, Detail, Line, Section, Subject, lines
from ..sentences.analysis import cautions, tied_sentence, unit_sentences
from ..sentences.data import data_sentence, inactive_sentences, sigma_sentence, ungrouped_sentences
from ..sentences.explanations import design_sentence
from ..sentences.guesses import all_guesses, guesses, with_options


def _warnings(subject: Subject) -> list[Block]:
    """Return what holds for all groups alike: rows in none, inactive settings, and guesses."""
    fits, found = subject.fits, all_guesses(subject.fits)
    texts = ungrouped_sentences(fits) + inactive_sentences(fits)
    # A report goes to other people, so it names nothing that the workbook hides.
    return [
        *lines("warning", texts),
        *(for_passing_on(found) if subject.detail is Detail.FULL else found),
    ]


def _file_fields(subject: Subject) -> dict[str, Any]:
    fits = subject.fits
    blocks = (each for each in fits.table.unread if each.count >= FEWEST_IN_A_BLOCK)
    design = design_sentence(fits) if fits.fits else ""
    fields = {
        "unread": [{"where": each.where, "count": each.count} for each in blocks],
        "notes": [*inactive_sentences(fits), *filter(None, [design])],
        "warnings": ungrouped_sentences(fits) + common_warnings(fits),
    }
    return fields | {"dropped": _listed(fits.without_group())} if len(fits.ungrouped) else fields


def _listed(dropped: list[tuple[int, str]]) -> list[dict[str, Any]]:
    return [{"row": row, "reason": reason} for row, reason in dropped]


def _rows(subject: Subject) -> Iterator[Block]:
    text = data_sentence(subject.fits, subject.level)
    yield Line("quiet", f"{text} {sigma_sentence(subject.analysis)}.")


def _row_fields(subject: Subject) -> dict[str, Any]:
    analysis, model = subject.analysis, subject.analysis.model
    read = guesses(analysis)
    notes = [
        *unit_sentences(analysis),
        *(each.note for each in diagnose(analysis).outcomes),
        tied_sentence(analysis).strip(),
        *(with_options(guess) for guess in read if not guess.doubtful),
    ]
    return {
        "n_used": len(model.y),
        "n_dropped": model.n_dropped,
        "dropped": _listed(model.dropped()),
        "rows_set_aside": model.table.rows[model.excluded].tolist(),
        "notes": list(filter(None, notes)),
        "warnings": [*(with_options(g) for g in read if g.doubtful), *cautions(analysis)],
    }


WARNINGS = Section(blocks=_warnings, fields=_file_fields)
ROWS = Section("Data", _rows, _row_fields)
