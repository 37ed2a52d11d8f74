"""A whole feature in one file: the share of the responses above a cut-off."""

from l1l2lab.reading.values.typed import read_number
from l1l2lab.report.document import Line, Option, Section
from l1l2lab.report.tables.summary import Summary

CUT_OFF = Option(
    "cut_off", "Count the responses above", lambda text: read_number(text, "The cut-off")
)


def counts(subject):
    if (cut_off := CUT_OFF.value_in(subject.analysis.spec)) is None:
        return {}
    is_above = subject.analysis.observed > cut_off
    return {"above": int(is_above.sum()), "below": int((~is_above).sum())}


def blocks(subject):
    if found := counts(subject):
        yield Line("info", f"{found['above']} responses are positive.")
        yield Summary(["Side of the cut-off", "Rows"], list(found.items()))


POSITIVES = Section("Positives", blocks, counts, options=(CUT_OFF,))
