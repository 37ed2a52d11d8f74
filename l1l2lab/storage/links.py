"""What a teacher's link holds. It has no field for uploaded data. See docs/formats.md."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any
from urllib.parse import quote_plus, urlencode
from zlib import crc32

from l1l2core import InputError
from l1l2core.validation import as_between, require_choice

from ..editing.consistency import reconciled
from ..models.model import generating_formula
from ..reading.limits import limit
from ..reading.table import Recipe, Table
from ..spec.formula import CurveChoice
from ..spec.spec import Injection, Spec
from ..teaching import datasets
from ..teaching.lessons import LESSONS, SIGMAS, Points
from ..teaching.playground import checked_points
from .migrations import migrated
from .records import restored

VERSIONS = ("1", "2", "3", "4", "5")
FIELDS = ("v", "lesson", "sigma", "points", "data")
_LATER_FIELDS = {"3": ("curve",), "4": ("curve", "more"), "5": ("curve", "more")}
# Web servers refuse an address of about 8,000 characters.
_LONGEST_MORE = 4000


@dataclass(frozen=True)
class Generated:
    recipe: Recipe
    injection: Injection
    sigma: float | None
    multiple: float
    curve: CurveChoice | None = None
    more: str = ""  # JSON of the settings that differ from what the fields above give
    version: int = field(default=5, compare=False)  # the format of those settings

    def opened(self) -> tuple[Table, Spec]:
        table, spec = datasets.generated(self.recipe, self.injection)
        spec = self.applied_to(spec)
        try:
            settings = _as_json(spec) | json.loads(self.more or "{}")
            spec = migrated(settings, self.version).spec
            return table, replace(spec, time_limit=min(spec.time_limit, limit("SEARCH_SECONDS")))
        except InputError:
            raise
        except (AttributeError, KeyError, RecursionError, TypeError, ValueError):
            raise InputError("its settings cannot be read") from None

    def applied_to(self, spec: Spec) -> Spec:
        with_curve = replace(spec, formula=replace(spec.formula, curve=self.curve))
        spec = reconciled(spec, with_curve)[0]
        return replace(spec, sigma=self.sigma, multiple=self.multiple)


@dataclass(frozen=True)
class Link:
    lesson: str
    sigma: float
    points: Points
    data: Generated | None = None


def _as_json(spec: Spec) -> dict[str, Any]:
    return json.loads(json.dumps(asdict(spec)))


def shareable(table: Table, spec: Spec) -> tuple[Generated | None, str]:
    """Return what a link can hold of these data, and a sentence on what it cannot."""
    if table.recipe is None:
        return None, f"“{table.name}” is not in the link. To hand it out, download the analysis."
    injection = replace(spec.injection, planted=())
    curve = spec.formula.by_hand.curve
    data = Generated(table.recipe, injection, spec.sigma, spec.multiple, curve)
    given = _as_json(data.applied_to(Spec(generating_formula(table), injection)))
    wanted = _as_json(spec)
    more = {name: value for name, value in wanted.items() if value != given[name]}
    text = json.dumps(more, separators=(",", ":")) if more else ""
    if len(quote_plus(text)) <= _LONGEST_MORE:
        return replace(data, more=text), ""
    return data, (
        "Your exclusions, corrections and other changes are too many for a link, so it holds the "
        "data as generated. To hand them out, download the analysis."
    )


def link_query(link: Link) -> str:
    wrong_x = [link.data.injection.wrong_x] if link.data and link.data.injection.wrong_x else []
    fields = {
        "v": VERSIONS[-1],
        "lesson": link.lesson,
        "sigma": repr(link.sigma),
        "points": "~".join(f"{x!r}_{y!r}" for x, y in link.points),
    }
    if data := link.data:
        r, i = data.recipe, data.injection
        parts = (r.n, r.p, r.design, r.noise, r.seed, i.noise, i.count, i.kind, i.size, i.seed)
        fields["data"] = "_".join(map(str, (*parts, data.sigma or "auto", data.multiple, *wrong_x)))
    if link.data and link.data.curve:
        fields["curve"] = json.dumps(asdict(link.data.curve), separators=(",", ":"))
    if link.data and link.data.more:
        fields["more"] = link.data.more
    return urlencode(fields | {"check": _checksum(fields)})


def parse_link(query: Mapping[str, str]) -> Link:
    if query.get("v", "1") not in VERSIONS:
        raise InputError("it was made by a later release")
    lesson = query.get("lesson", "play")
    require_choice(lesson, "the lesson", tuple(LESSONS))
    # A link cut short could otherwise open with some points missing, and no sign of it.
    if set(query) & {"points", "data", "sigma", "check"} and query.get("check") != _checksum(query):
        raise InputError("part of it is missing or was changed")
    if "check" not in query:
        return Link(lesson, LESSONS[lesson].sigma, LESSONS[lesson].points)
    try:
        points = checked_points([pair.split("_") for pair in query["points"].split("~")])
        sigma = as_between(float(query["sigma"]), "σ", SIGMAS[0] / 2, 2 * SIGMAS[-1])
        curve = restored(CurveChoice, json.loads(query["curve"])) if "curve" in query else None
        version = int(query.get("v", "1"))
        more = query.get("more", "") if version >= 4 else ""
        data = None
        if "data" in query:
            data = replace(
                _generated(query["data"]), curve=curve, more=more, version=max(version, 4)
            )
        return Link(lesson, sigma, points, data)
    except InputError:
        raise
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError):
        raise InputError("one of its fields cannot be read") from None


def _generated(text: str) -> Generated:
    n, p, design, noise, seed, extra, count, kind, size, draw, sigma, multiple, *more = text.split(
        "_"
    )
    (wrong_x,) = more or ["0"]
    return Generated(
        Recipe(int(n), int(p), design, float(noise), int(seed)),
        Injection(float(extra), int(count), kind, float(size), int(draw), wrong_x=int(wrong_x)),
        None if sigma == "auto" else float(sigma),
        float(multiple),
    )


def _checksum(fields: Mapping[str, str]) -> str:
    names = (*FIELDS, *_LATER_FIELDS.get(fields.get("v", "1"), ()))
    return f"{crc32('&'.join(fields.get(name, '') for name in names).encode()):08x}"
