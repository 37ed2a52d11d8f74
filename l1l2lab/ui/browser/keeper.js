// The browser's half of keeper.py. Each analysis of each tab has its own record in IndexedDB. The
// name of the tab's present one lives in sessionStorage, and never in the address. An analysis has
// one identity however it is edited, and the list shows the newest record of each identity.

const MOST_ANALYSES = 12;
const MOST_RECORDS = 24;
const ANSWER_MS = 2500;
const STORE = "work";
const NOT_KEPT = "This browser cannot keep your work. Download the analysis to keep it.";
const NO_UPLOADS = "Uploads need a cookie: allow this site's data and reload, or paste your cells.";

// Streamlit refuses an upload without its cookie. Some browsers say that they take cookies, and do not.
function takesCookies() {
  try {
    document.cookie = "l1l2Probe=1; SameSite=Strict";
    const isTaken = document.cookie.includes("l1l2Probe=");
    document.cookie = "l1l2Probe=; SameSite=Strict; Max-Age=0";
    return isTaken;
  } catch {
    return false;
  }
}

async function inStore(mode, work) {
  const database = await new Promise((resolve, reject) => {
    const opening = indexedDB.open("l1l2lab", 1);
    opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
    opening.onerror = () => reject(opening.error);
    opening.onsuccess = () => resolve(opening.result);
  });
  // Whatever throws in here rejects the promise, where in a handler it would leave it waiting.
  return new Promise((resolve, reject) => {
    const transaction = database.transaction(STORE, mode);
    const request = work(transaction.objectStore(STORE));
    transaction.oncomplete = () => resolve(request?.result);
    transaction.onabort = () => reject(transaction.error);
  }).finally(() => database.close());
}

// A record is two entries, so that a change of σ does not write the data again.
const read = (part, tab) => inStore("readonly", (store) => store.get([part, tab]));
const heads = () => inStore("readonly", (store) => store.getAll(IDBKeyRange.bound(["head"], ["head", []])));
const remove = (tab) => inStore("readwrite", (store) => ["head", "data"].forEach((part) => store.delete([part, tab])));
// A record from before there were identities is an analysis of its own.
const identityOf = (head) => head.identity ?? head.tab;
const isFirstOfItsAnalysis = (head, place, all) => all.findIndex((each) => identityOf(each) === identityOf(head)) === place;

const LINK_FIELDS = ["v", "lesson", "sigma", "points", "data", "curve", "more", "check"];
const isALink = () => LINK_FIELDS.some((name) => new URLSearchParams(location.search).has(name));

function withoutTheLink() {
  const address = new URL(location);
  LINK_FIELDS.forEach((name) => address.searchParams.delete(name));
  return address;
}

class Keeper {
  constructor() {
    Object.assign(this, { queue: Promise.resolve(), asked: 0, session: null });
    this.watchConnection();
    try {
      this.joinTheTabs();
    } catch {
      // A tab keeps nothing if it cannot name its record, or hear that it must forget.
      this.isBlocked = true;
    }
  }

  joinTheTabs() {
    this.channel = new BroadcastChannel("l1l2lab");
    this.channel.onmessage = () => this.later(() => this.forget());
    // A duplicated tab inherits this mark, which a reload clears. It then writes records of its own.
    this.borrowed = Boolean(sessionStorage.l1l2Open);
    if (this.borrowed) delete sessionStorage.l1l2Own;
    sessionStorage.l1l2Open = "yes";
    addEventListener("pagehide", () => delete sessionStorage.l1l2Open);
    addEventListener("pageshow", () => (sessionStorage.l1l2Open = "yes"));
  }

  get tab() {
    return sessionStorage.l1l2Tab ?? "";
  }

  // Turn to this tab's own record of an analysis, which is made if there is none.
  turnTo(identity, record = crypto.getRandomValues(new Uint32Array(3)).join("-")) {
    const own = new Map(JSON.parse(sessionStorage.l1l2Own ?? "[]"));
    if (!own.has(identity)) own.set(identity, record);
    sessionStorage.l1l2Own = JSON.stringify([...own]);
    sessionStorage.l1l2Tab = own.get(identity);
  }

  // Results stay hidden until they are the visitor's own, and not the demonstration's.
  reveal(patience = 300) {
    clearTimeout(this.revealing);
    const running = !document.querySelector('[data-test-script-state="notRunning"]');
    // The page ends in a mark of the request that it answers, which is drawn after all else.
    const drawn = Math.max(0, ...[...document.querySelectorAll(".drawn")].map((mark) => mark.dataset.answered));
    const isStale = running || drawn < this.restoredBy || document.querySelector('[data-stale="true"]');
    this.calm = isStale ? 0 : (this.calm ?? 0) + 1;
    if (this.restoring && this.calm < 5 && patience) {
      this.revealing = setTimeout(() => this.reveal(patience - 1), 50);
      return;
    }
    this.restoring = false;
    document.body.dataset.l1l2Ready = "";
  }

  later(work) {
    this.queue = this.queue.then(work).catch(() => this.goOnUnkept());
  }

  goOnUnkept() {
    this.reveal(0);
    this.show(takesCookies() ? NOT_KEPT : `${NOT_KEPT} ${NO_UPLOADS}`);
    // This must be read before the work is done, so it goes to the top.
    const line = document.querySelector(".keeper");
    line.parentElement.prepend(line);
  }

  receive(message, send) {
    Object.assign(this, { message, send });
    this.later(() => this.message === message && this.update(message));
  }

  // Sent again until it is answered, since a change of page can swallow it.
  ask(kind, more = {}) {
    const request = { kind, number: ++this.asked, ...more };
    const repeat = (wait) => {
      if (this.asked !== request.number || this.message.answered >= request.number) return;
      this.send("request", request);
      setTimeout(() => repeat(2 * wait), wait);
    };
    repeat(2 * ANSWER_MS);
  }

  async update(message) {
    if (message.session !== this.session) await this.meet(message);
    if (this.isBlocked) return this.goOnUnkept();
    if (message.answered < this.asked) return;
    this.reveal();
    if (!message.state) return this.list("This browser holds earlier work.");
    const { name, identity, state, token, data, tooLarge } = message;
    const known = (await read("head", this.tab))?.token === token;
    if (!known && !data && !tooLarge) return this.ask("data");
    if (!known) this.turnTo(identity);
    await inStore("readwrite", (store) => {
      if (!known) store.put(data, ["data", this.tab]);
      store.put({ tab: this.tab, identity, name, state, token, time: Date.now() }, ["head", this.tab]);
    });
    // Only a link that is opened anew has its fields in the address, and so wins over the kept work.
    if (isALink()) history.replaceState(history.state, "", withoutTheLink());
    const text = tooLarge
      ? `These data are over ${tooLarge} MB, so a reload will lose them. Download the analysis to keep it.`
      : "Your work is kept in this browser, and only here.";
    if (!known) await this.prune();
    await this.list(text);
  }

  async meet(message) {
    // Numbers never repeat, or the answer to an older request would pass for this one's.
    Object.assign(this, { session: message.session, asked: Math.max(this.asked, message.answered) });
    eraseExpiredMemories();
    if (this.isBlocked) return;
    if (!this.tab) this.reveal(0);
    await this.prune();
    const head = await read("head", this.tab);
    // A link that was just followed wins over what this tab held before.
    if (!head || isALink()) return;
    if (!this.borrowed) this.turnTo(identityOf(head), head.tab);
    this.borrowed = false;
    this.restoring = true;
    await this.restore(head);
  }

  // Generated data give way first.
  async prune() {
    const rank = (head) => (head.tab === this.tab ? 2 : head.name.startsWith("Generated data") ? 0 : 1);
    const ranked = (await heads()).sort((a, b) => rank(b) - rank(a) || b.time - a.time);
    const newest = ranked.filter(isFirstOfItsAnalysis).slice(0, MOST_ANALYSES);
    // An older record of a listed analysis may be what another tab comes back to.
    const older = ranked.filter((head) => !newest.includes(head) && newest.map(identityOf).includes(identityOf(head)));
    const kept = [...newest, ...older].slice(0, MOST_RECORDS);
    for (const head of ranked) {
      if (!kept.includes(head) || isExpired(head)) await remove(head.tab);
    }
  }

  async restore(head) {
    this.show("Reopening your work…");
    this.ask("restore", { identity: identityOf(head), state: head.state, data: await read("data", head.tab) });
    // A later request for the data reruns only a section, and so leaves no newer mark.
    this.restoredBy = this.asked;
  }

  async list(text) {
    const all = (await heads()).sort((a, b) => b.time - a.time);
    const others = all.filter(isFirstOfItsAnalysis).filter((head) => identityOf(head) !== this.message.identity);
    if (!all.length) return this.show("");
    this.show(text, others, true);
  }

  forgetEverywhere() {
    this.channel.postMessage("forget");
    this.later(() => this.forget());
  }

  async forget() {
    this.ask("forget");
    eraseMemories();
    await inStore("readwrite", (store) => store.clear());
    this.show("");
  }

  // After a long gap the server has a new session, which knows nothing of the page on the screen.
  watchConnection() {
    const app = document.querySelector("[data-test-connection-state]");
    const connected = () => app.dataset.testConnectionState === "CONNECTED";
    new MutationObserver(() => {
      if (!connected()) return;
      const { session } = this;
      if (this.message.answered >= this.asked) this.ask("hello");
      const number = this.asked;
      const check = () => {
        if (!connected() || this.session !== session || this.message.answered >= number) return;
        if (app.dataset.testScriptState === "running") setTimeout(check, ANSWER_MS);
        else location.reload();
      };
      setTimeout(check, ANSWER_MS);
    }).observe(app, { attributeFilter: ["data-test-connection-state"] });
  }

  // At the very end of the page, so that the keyboard reaches it last.
  show(text, others = [], canForget = false) {
    const main = document.querySelector('[data-testid="stMainBlockContainer"]');
    const line = main.querySelector(".keeper") ?? add(main, "div", { className: "keeper" });
    const content = JSON.stringify([text, others.map((head) => [head.tab, head.time])]);
    if (line.dataset.content === content) return;
    line.dataset.content = content;
    // A line that was added before the page was drawn would stand at its top.
    if (!line.previousSibling) main.append(line);
    line.replaceChildren(text);
    if (others.length) {
      const recent = add(line, "details");
      add(recent, "summary", { textContent: "Recent analyses" });
      for (const head of others) {
        const when = new Date(head.time).toLocaleString([], { weekday: "short", hour: "2-digit", minute: "2-digit" });
        add(recent, "button", { textContent: `${head.name} (${when})`, onclick: () => this.later(() => this.restore(head)) });
      }
    }
    const onclick = () => confirm("Erase every analysis kept in this browser, in all tabs? This cannot be undone.") && this.forgetEverywhere();
    if (canForget) add(line, "button", { textContent: "Forget my data", onclick });
  }
}

export default function ({ data: [data], setTriggerValue }) {
  window.l1l2Focus ??= new FocusKeeper();
  (window.l1l2Keeper ??= new Keeper()).receive(data, setTriggerValue);
}
