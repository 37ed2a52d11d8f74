"""What a page shows while the visitor's file is read or their groups are fitted."""

import streamlit as st

from l1l2core import InputError

from .background import Job
from .controls import refuse
from .state import Session
from .work import waiting_words

_SECONDS_BETWEEN = 0.2


def wait_for_the_job(session: Session, needs_the_data: bool) -> None:
    """Show the progress until the job has ended. A page with data of its own does not wait long."""
    place = st.empty()
    session.start_reading()
    # Until kept work is back, the autosave would store the demonstration in its place.
    needs_the_data = needs_the_data or bool(session.pending and session.pending.identity)
    if (job := session.job) is None:
        return
    if not job.wait(_SECONDS_BETWEEN) and (needs_the_data or not job.progress):
        with place.container(key="waiting", horizontal=True, vertical_alignment="center"):
            _show_until_ended(session, job, needs_the_data)
        place.empty()
    if job.wait(0):
        _finish(session, job)


def _finish(session: Session, job: Job) -> None:
    upload = session.pending
    try:
        session.finish(job)
    except InputError as error:
        refuse(job.place or "", str(error))
    # The Data page shows a refusal by the upload.
    if upload and session.upload and st.session_state.get("page") != "Data":
        session.messages.append(session.upload.refusal)


def _cancel(session: Session, job: Job) -> None:
    if session.job is not job:
        return
    upload = session.pending
    session.cancel()
    if upload is None:
        refuse(job.place or "", "You cancelled that change, so it is not made.")
    elif upload.identity and not session.history:
        session.messages.append(
            f"You cancelled the reopening of “{upload.name}”, so these are other data. This "
            "browser still holds it: reload the page to open it."
        )
    else:
        session.messages.append(f"You cancelled “{upload.name}”, so your data are as they were.")


def _show_until_ended(session: Session, job: Job, needs_the_data: bool) -> None:
    bar = st.progress(0.0, "Working…")
    st.button("Cancel", "cancel_job", on_click=_cancel, args=(session, job))
    while session.job is job and (needs_the_data or not job.progress):
        # Each update is also where Streamlit can end this run, for a click or another page.
        share, text = 0.0, "Reading the file…" if session.pending else "Fitting…"
        if job.progress:
            what, done, total = job.progress
            share, text = done / total, f"{what}: {done:,} of {total:,}"
        bar.progress(share, text if (ahead := job.ahead) is None else waiting_words(ahead))
        if job.wait(_SECONDS_BETWEEN):
            return
