"""What the document is made of. The terminal, the page, the report and the JSON only render it.

The document is a list of sections, each of which gives blocks for people and fields for programs.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from ..diagnostics.checks.check import Outcome
from ..models.analysis import Analysis
from ..models.fit_set import FitSet
from ..reading.table import Guess
from ..spec.spec import Spec
from .tables.summary import Summary

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True)
class Line:
    """A piece of text whose `kind` is headline, info, good, warning, error, quiet or paragraph.

    It can offer an `option` with its value, which the terminal words as a flag.
    """

    kind: str
    text: str
    option: tuple[str, str] | None = None


@dataclass(frozen=True)
class Chart:
    """A chart is drawn only by a renderer that can show it."""

    name: str
    draw: Callable[[], "Figure"]


@dataclass(frozen=True)
class Finding:
    """A failed check. The terminal words its remedy as a flag, and the page as a button."""

    outcome: Outcome
    is_first: bool
    picture: Chart


@dataclass(frozen=True)
class Gallery:
    """Small pictures in SVG, each under its caption in HTML."""

    pictures: list[tuple[str, str]]


@dataclass(frozen=True)
class Code:
    source: str


Block = Line | Summary | Chart | Finding | Guess | Gallery | Code


class Detail(IntEnum):
    BRIEF = 0  # the terminal and the page
    MORE = 1  # the terminal with --details
    FULL = 2  # the report


@dataclass(frozen=True)
class Subject:
    """What a section is about: the fit of one `level`, or without one all the `fits` together."""

    fits: FitSet
    level: str | None = None
    detail: Detail = Detail.BRIEF

    @property
    def analysis(self) -> Analysis:
        return self.fits.first if self.level is None else self.fits.fits[self.level]


@dataclass(frozen=True)
class Option:
    """A feature's own option. It is a flag, a keyword of `fit`, and a field on the Fit page.

    `parse` makes its value from the text that the user gave, or raises an InputError.
    """

    name: str
    label: str
    parse: Callable[[str], Any]

    def value_in(self, spec: Spec) -> Any:
        """Return the option's value, or None if it is not given."""
        text = dict(spec.questions.options).get(self.name)
        return None if text is None else self.parse(text)

    def set_in(self, spec: Spec, text: str) -> Spec:
        """Return the spec with this text for the option. An empty one takes the option out."""
        options = [each for each in spec.questions.options if each[0] != self.name]
        if text.strip():
            self.parse(text)
            options.append((self.name, text.strip()))
        return replace(spec, questions=replace(spec.questions, options=tuple(options)))


class Download(NamedTuple):
    """A table that the page offers as one CSV for all groups."""

    name: str
    table_of: Callable[[Analysis], Summary | None]


@dataclass(frozen=True, eq=False)
class Section:
    """One part of the document. Each function is called only by a renderer that needs it.

    `blocks` are for people, and a section without any is left out. `fields` go into the JSON, where
    lists of one name are joined. `methods` is its part of the methods paragraph.

    A screen is too long to show each group in full. It shows only what `is_asked_for`.

    On the Fit page, the section stands under the "answer" or under the "chart". With no `place` it
    has a tab or a page of its own.
    """

    title: str = ""
    blocks: Callable[[Subject], Iterable[Block | None]] = lambda _: ()
    fields: Callable[[Subject], dict[str, Any]] = lambda _: {}
    methods: Callable[[Subject], str] = lambda _: ""
    options: tuple[Option, ...] = ()
    asked_by: Callable[[Spec], object] = lambda _: False
    place: Literal["answer", "chart"] | None = "chart"
    download: Download | None = None

    def blocks_of(self, subject: Subject) -> list[Block]:
        blocks = (each for each in self.blocks(subject) if each is not None)
        return [each for each in blocks if not isinstance(each, Line) or each.text]

    def is_asked_for(self, spec: Spec) -> bool:
        given = dict(spec.questions.options)
        return bool(self.asked_by(spec)) or any(each.name in given for each in self.options)


def lines(kind: str, texts: Iterable[str]) -> list[Block]:
    return [Line(kind, text) for text in texts]


def named(name: str, table: Summary | None) -> Summary | None:
    """Return the table with the name by which the style sheets know it."""
    return table and replace(table, name=name)
