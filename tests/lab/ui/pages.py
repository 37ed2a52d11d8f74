"""Opening the pages without a browser, and reading them."""

import re
from dataclasses import replace
from html import unescape

from streamlit.testing.v1 import AppTest

from l1l2lab.spec.remedies import as_asked
from l1l2lab.storage.uploads import Upload
from l1l2lab.ui.page import PAGES
from l1l2lab.ui.state import new_session
from tests.support import FAULTS, ROOT


def session_with(name, content=None):
    session = new_session()
    session.offer(Upload(name, content or (FAULTS / name).read_bytes()))
    session.start_reading()
    session.finish(session.job)
    assert not session.upload.refusal
    return session


def plain_session_with(name, content=None):
    """As after the switch "Plain fit"."""
    session = session_with(name, content)
    make_plain(session)
    return session


def make_plain(session):
    session.apply(replace(as_asked(session.spec), auto=False))


def opened(name, session, **state):
    app = AppTest.from_file(ROOT / "app.py", default_timeout=60)
    app.session_state.own_session = session
    for key, value in state.items():
        app.session_state[key] = value
    assert not app.switch_page(PAGES[name]).run().exception
    return app


def html_of(app):
    whole = " ".join(each.proto.body for each in app.get("html"))
    return re.sub("<style>.*?</style>", "", whole, flags=re.DOTALL).strip()


def text_of(app):
    return unescape(re.sub("<[^>]*>", " ", html_of(app)))


def tables_in(html, name):
    """The rows of each table of this class, with the header first."""
    bodies = re.findall(f'<div class="summary {name}".*?</table>', html)
    return [
        [list(map(unescape, re.findall("<t[hd]>(.*?)<", row))) for row in body.split("<tr>")[1:]]
        for body in bodies
    ]


def click(app, label):
    assert not next(each for each in app.button if each.label == label).click().run().exception
