// The browser's half of keeper.py. Each tab has its own record in IndexedDB, under a name that
// lives in sessionStorage and never in the address.

const KEEP_DAYS = 7;
const ANSWER_MS = 2500;
const STORE = "work";

function inStore(mode, work) {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open("l1l2lab", 1);
    opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
    opening.onerror = () => reject(opening.error);
    opening.onsuccess = () => {
      const transaction = opening.result.transaction(STORE, mode);
      const request = work(transaction.objectStore(STORE));
      transaction.oncomplete = () => resolve(request?.result);
      transaction.onabort = () => reject(transaction.error);
      opening.result.close();
    };
  });
}

// A record is two entries, so that a change of σ does not write the data again.
const read = (part, tab) => inStore("readonly", (store) => store.get([part, tab]));
const heads = () => inStore("readonly", (store) => store.getAll(IDBKeyRange.bound(["head"], ["head", []])));
const remove = (tab) => inStore("readwrite", (store) => ["head", "data"].forEach((part) => store.delete([part, tab])));

class Keeper {
  constructor() {
    Object.assign(this, { queue: Promise.resolve(), asked: 0, session: null });
    this.channel = new BroadcastChannel("l1l2lab");
    this.channel.onmessage = () => this.later(() => this.forget());
    this.watchConnection();
  }

  get tab() {
    if (!sessionStorage.l1l2Tab) sessionStorage.l1l2Tab = crypto.getRandomValues(new Uint32Array(3)).join("-");
    return sessionStorage.l1l2Tab;
  }

  later(work) {
    this.queue = this.queue.then(work).catch(() => this.show("This browser cannot keep your work. Download the analysis to keep it."));
  }

  receive(message, parent, send) {
    Object.assign(this, { message, parent, send });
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
    if (message.answered < this.asked) return;
    if (!message.state) return this.offerLastWork();
    const { name, state, token, data, tooLarge } = message;
    const known = (await read("head", this.tab))?.token === token;
    if (!known && !data && !tooLarge) return this.ask("data");
    await inStore("readwrite", (store) => {
      if (!known) store.put(data, ["data", this.tab]);
      store.put({ tab: this.tab, name, state, token, time: Date.now(), link: this.link }, ["head", this.tab]);
    });
    const text = tooLarge
      ? `These data are over ${tooLarge} MB, so a reload will lose them. Download the analysis to keep it.`
      : "Your work is kept in this browser, and only here.";
    this.show(text, { "Forget my data": () => this.forgetEverywhere() });
  }

  async meet(message) {
    this.link ??= location.search;
    // Numbers never repeat, or the answer to an older request would pass for this one's.
    Object.assign(this, { session: message.session, asked: Math.max(this.asked, message.answered) });
    for (const head of await heads()) {
      if (Date.now() - head.time > KEEP_DAYS * 864e5) await remove(head.tab);
    }
    const head = await read("head", this.tab);
    // A link that was just followed wins over what this tab held before.
    if (head && (!this.link || this.link === head.link)) await this.restore(head);
  }

  async restore(head) {
    this.show("Reopening your work…");
    this.ask("restore", { state: head.state, data: await read("data", head.tab) });
  }

  async offerLastWork() {
    const [last] = (await heads()).sort((a, b) => b.time - a.time);
    if (!last) return this.show("");
    const reopen = last.tab === this.tab ? {} : { "Reopen it": () => this.later(() => this.restore(last)) };
    this.show("This browser holds earlier work.", { ...reopen, "Forget my data": () => this.forgetEverywhere() });
  }

  forgetEverywhere() {
    this.channel.postMessage("forget");
    this.later(() => this.forget());
  }

  async forget() {
    this.ask("forget");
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

  show(text, buttons = {}) {
    const line = this.parent.querySelector(".keeper") ?? this.parent.appendChild(document.createElement("div"));
    line.className = "keeper";
    if (line.dataset.text === text) return;
    line.dataset.text = text;
    line.replaceChildren(text);
    for (const [label, onclick] of Object.entries(buttons)) {
      line.append(Object.assign(document.createElement("button"), { textContent: label, onclick }));
    }
  }
}

export default function ({ parentElement, data: [data], setTriggerValue }) {
  (window.l1l2Keeper ??= new Keeper()).receive(data, parentElement, setTriggerValue);
}
