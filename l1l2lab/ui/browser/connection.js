// The autosave's requests to the server, and the veil that hides the page until it is the user's own.
//
// A page belongs to one session. A later session would take the values in the page's widgets for
// edits, so the page is loaded afresh as soon as it meets one.

const ANSWER_MS = 2500;
const CALM_MS = 50;
const LINK_FIELDS = ["v", "lesson", "sigma", "points", "data", "curve", "more", "check"];

class Connection {
  constructor(autosave) {
    Object.assign(this, { autosave, asked: 0, awaited: 0 });
    this.app = document.querySelector("[data-test-connection-state]");
    new MutationObserver(() => this.isConnected && this.checkTheSession()).observe(this.app, { attributeFilter: ["data-test-connection-state"] });
  }

  get isConnected() {
    return this.app.dataset.testConnectionState === "CONNECTED";
  }

  get isAnswered() {
    return !this.isStartingOver && this.message.answered >= this.asked;
  }

  // Return whether the message is from this page's session.
  receive(message, send) {
    if (this.message && message.session !== this.message.session) this.startOver();
    if (this.isStartingOver) return false;
    Object.assign(this, { message, send, asked: Math.max(this.asked, message.answered) });
    return true;
  }

  // Sent again until it is answered, since a change of page can swallow it.
  ask(kind, more = {}) {
    const request = { kind, number: ++this.asked, ...more };
    const repeat = (wait) => {
      if (this.asked !== request.number || this.isAnswered || this.isStartingOver) return;
      this.send("request", request);
      setTimeout(() => repeat(2 * wait), wait);
    };
    repeat(2 * ANSWER_MS);
  }

  checkTheSession() {
    this.veil();
    if (this.isAnswered) this.ask("hello");
    const number = this.asked;
    const check = () => {
      if (!this.isConnected || this.message.answered >= number) return;
      if (this.app.dataset.testScriptState === "running") setTimeout(check, ANSWER_MS);
      // A new session cannot answer for a part of the page that it never drew.
      else this.startOver();
    };
    setTimeout(check, ANSWER_MS);
  }

  startOver() {
    if (this.isStartingOver) return;
    this.isStartingOver = true;
    this.veil();
    this.autosave.queue.then(() => location.reload());
  }

  veil() {
    clearTimeout(this.revealing);
    delete document.body.dataset.l1l2Ready;
    // The style sheet gives up waiting unless it knows that this script runs.
    document.body.dataset.l1l2Waiting = "";
  }

  revealAfterTheAnswer() {
    this.awaited = this.asked;
    if (!("l1l2Ready" in document.body.dataset)) this.veil();
  }

  // After a reopening, what the demonstration drew stays until the page's run has replaced it.
  reveal(calm = 0, patience = 100) {
    clearTimeout(this.revealing);
    const { dataset } = document.body;
    if (this.isStartingOver || dataset.l1l2Ready === "") return;
    // The page ends in a mark of the request that it answers, which is drawn after all else.
    const drawn = Math.max(0, ...[...document.querySelectorAll(".drawn")].map((mark) => mark.dataset.answered));
    const isStale = this.app.dataset.testScriptState !== "notRunning" || drawn < this.awaited || document.querySelector('[data-stale="true"]');
    if (!this.awaited || calm >= 5) {
      this.awaited = 0;
      dataset.l1l2Ready = "";
      return;
    }
    if (patience <= 0) dataset.l1l2Ready = "partly";
    this.revealing = setTimeout(() => this.reveal(isStale ? 0 : calm + 1, patience - 1), CALM_MS);
  }

  dropTheLink() {
    const address = new URL(location);
    LINK_FIELDS.forEach((name) => address.searchParams.delete(name));
    if (address.search !== location.search) history.replaceState(history.state, "", address);
  }
}
