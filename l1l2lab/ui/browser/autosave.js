// The browser's half of autosave.py. Each edit goes to the tab at once, and to the computer only
// with the user's consent. Nothing is erased unless the user deletes it.

class Autosave {
  constructor() {
    // `bases` has the record that each line's next edit builds on, and `files` those not yet stored.
    Object.assign(this, { queue: Promise.resolve(), bases: new Map(), files: new Map() });
    this.connection = new Connection(this);
    this.view = new AutosaveView(this);
    succeeds(() => (this.channel = Object.assign(new BroadcastChannel("l1l2 autosave"), { onmessage: () => this.later(() => this.tryForRoomAgain()) })));
    addEventListener("visibilitychange", () => document.hidden || this.later());
    addEventListener("beforeunload", (event) => this.isUnsaved && !this.connection.isStartingOver && event.preventDefault());
    addEventListener("click", ({ target }) => target.closest?.(".st-key-saved_analysis button") && this.noteDownload(), true);
  }

  get current() {
    return this.tab.records.find((record) => record.line === this.tab.current);
  }

  // All that can be opened, the newest first.
  get records() {
    const all = [...this.computer.records, ...this.tab.records.filter((record) => !this.computer.holds(record))];
    return all.filter((record) => !all.some((each) => each !== record && each.file === record.file && covers(each, record))).sort((a, b) => b.time - a.time);
  }

  get isUnsaved() {
    const isSafe = (record) => record.isDownloaded || (this.computer.holds(record) && (record.tooLarge || this.computer.files.has(record.file)));
    return Boolean(this.tab?.records.some((record) => record.isOwn && !isSafe(record)));
  }

  isToBeKept(record) {
    return Boolean(record.isKept || this.computer.choice.keeps);
  }

  // Do this after all earlier steps, and then bring the stores and the page up to date.
  later(step = () => {}) {
    const next = async () => {
      await step();
      if (this.tab) await this.update();
    };
    this.queue = this.queue.then(next).catch((error) => {
      this.connection.reveal();
      this.view.showFailure();
      reportError(error);
    });
    return this.queue;
  }

  receive(message, send, parent) {
    this.view.parent = parent;
    if (!this.connection.receive(message, send)) return;
    if (!this.tab) {
      const path = location.pathname.replace(new RegExp(`(/(${message.pages.join("|")}))?/*$`), "");
      this.tab = new TabStore(`${path}/ ${message.login}`);
      this.computer = new ComputerStore(`${path}/ ${message.login}`);
      this.later(() => this.resume());
    } else if (this.isResumed && this.connection.isAnswered) {
      this.take(message);
      this.later();
    }
  }

  async resume() {
    const oldLine = this.takeOldLine();
    if (!this.current && !oldLine) this.connection.reveal();
    await this.computer.read();
    this.dropDeleted();
    const record = this.current ?? this.computer.records.find((each) => each.line === oldLine);
    // A link's own data take the screen, and only work of the user's own waits behind Undo.
    if (record && (record.isOwn || !this.connection.message.hasLink)) await this.open(record, true);
    this.isResumed = true;
    if (this.connection.isAnswered) this.take(this.connection.message);
  }

  // A tab that was open before an upgrade names its record of version 3.
  takeOldLine() {
    let line;
    succeeds(() => {
      line = sessionStorage.l1l2Tab;
      sessionStorage.removeItem("l1l2Tab");
    });
    return line;
  }

  async open(record, isFirst = false) {
    const line = crypto.getRandomValues(new Uint32Array(3)).join("-");
    const data = this.files.get(record.file) ?? this.tab.data(record.file) ?? (await this.computer.data(record));
    this.bases.set(line, { ...record, isKept: record.isKept || this.computer.holds(record) });
    this.view.showReopening();
    this.connection.ask("restore", { line, state: record.state, data, isFirst });
    this.connection.revealAfterTheAnswer();
  }

  // Note what the server shows. Only a higher revision is an edit: opening and looking are none.
  take({ work, data }) {
    this.connection.reveal();
    if (data) this.files.set(work.file, data);
    if (!work) {
      if (this.line) this.tab.current = this.line = null;
      return this.tab.write();
    }
    const { revision, ...fields } = work;
    const base = this.bases.get(work.line);
    const isEdit = !base || revision > (base.edits[work.line] ?? 0);
    const edits = { ...base?.edits, [work.line]: revision };
    const record = isEdit ? { ...fields, edits, time: Date.now(), isKept: base?.isKept } : base;
    this.bases.set(work.line, record);
    if (isEdit || this.line !== work.line) this.tab.makeCurrent(record);
    this.line = work.line;
    // Only a link that is opened anew has its fields in the address, and so wins over the kept work.
    if (this.tab.isWritten) this.connection.dropTheLink();
  }

  async update() {
    await this.computer.read();
    if (this.dropDeleted()) this.connection.ask("forget");
    let hasSaved = false;
    for (const record of this.tab.records.toReversed()) hasSaved = (await this.store(record)) || hasSaved;
    // What the computer holds whole, the tab need not.
    const { tab, computer } = this;
    const isWhole = (record) => computer.holds(record) && computer.files.has(record.file);
    const needed = tab.records.filter((record) => !isWhole(record));
    tab.records.filter(({ file }) => !needed.some((each) => each.file === file)).forEach(({ file }) => tab.removeFile(file));
    tab.records = tab.records.filter((record) => record === this.current || needed.includes(record));
    tab.write();
    for (const file of this.files.keys()) {
      if (!needed.some((record) => record.file === file && !tab.has(file))) this.files.delete(file);
    }
    if (hasSaved) this.channel?.postMessage("changed");
    if (this.connection.isAnswered) this.view.show();
    dispatchEvent(new Event("l1l2records"));
  }

  // Another analysis's copy on the computer is no use to one that is only in the tab: it may be deleted.
  hasItsFile(record) {
    const mayUseTheComputer = this.isToBeKept(record) || this.computer.holds(record);
    return this.tab.has(record.file) || (mayUseTheComputer && this.computer.files.has(record.file));
  }

  // Put a record and its file where they belong. Return whether the computer's store has changed.
  async store(record) {
    const { file } = record;
    const isShown = this.connection.isAnswered && file === this.connection.message.work?.file;
    if (isShown && !(record.tooLarge || this.hasItsFile(record) || this.files.has(file))) {
      this.connection.ask("data");
      return false;
    }
    const isForTheComputer = this.isToBeKept(record) && this.computer.isUsable && !record.isOfVersion3;
    const hasSaved = isForTheComputer && (await this.storeOnTheComputer(record));
    if (this.files.has(file) && !this.hasItsFile(record)) this.tab.addFile(file, this.files.get(file));
    return hasSaved;
  }

  async storeOnTheComputer(record) {
    const { computer, tab } = this;
    const { file } = record;
    record.isKept = true;
    // The settings go first, since a file that finds no room can leave the store full for a while.
    const hasSaved = !computer.holds(record) && (await computer.save(record, null, tab.era));
    const wantsTheFile = !computer.files.has(file) && !computer.noRoomFor.has(file);
    const data = wantsTheFile && (this.files.get(file) ?? tab.data(file));
    if (!data) return hasSaved;
    if (await computer.save(record, data, tab.era)) return true;
    computer.noRoomFor.add(file);
    return hasSaved;
  }

  // A file that found no room is tried again only when something may have been deleted.
  tryForRoomAgain() {
    this.tab?.noRoomFor.clear();
    this.computer?.noRoomFor.clear();
  }

  // Follow the deletions of any tab. Return whether the analysis on the screen is among them.
  dropDeleted(doomed = []) {
    const { era, deleted } = this.computer.choice;
    const isAllGone = this.tab.era !== null && this.tab.era < era;
    const isGone = (record) => isAllGone || doomed.includes(record) || deleted.includes(versionOf(record));
    const mustClose = isAllGone || Boolean(this.current && isGone(this.current));
    if (this.tab.records.some(isGone)) this.tryForRoomAgain();
    this.tab.records = this.tab.records.filter((record) => !isGone(record));
    this.bases.forEach((record, line) => isGone(record) && this.bases.delete(line));
    if (this.computer.isUsable) this.tab.era = era;
    if (mustClose) this.tab.current = this.line = null;
    this.tab.write();
    return mustClose;
  }

  // Do what the user has asked for, and tell the other tabs.
  act(step) {
    return this.later(async () => {
      await step();
      this.tryForRoomAgain();
      this.channel?.postMessage("changed");
    });
  }

  choose(keeps) {
    return this.act(async () => {
      this.hasChosen = true;
      if (keeps) navigator.storage?.persist?.().catch(() => {});
      await this.computer.choose(keeps);
    });
  }

  keepCurrent() {
    return this.act(() => this.current && (this.current.isKept = true));
  }

  noteDownload() {
    if (this.current) this.current.isDownloaded = true;
    this.tab.write();
  }

  delete(record) {
    return this.act(async () => {
      const doomed = [record, ...this.computer.records, ...this.tab.records].filter((each) => areAlike(each, record));
      await this.computer.delete(doomed);
      if (this.dropDeleted(doomed)) this.connection.ask("forget");
    });
  }

  deleteAll() {
    return this.act(async () => {
      await this.computer.clear();
      this.dropDeleted(this.tab.records);
      this.hasChosen = false;
      this.connection.ask("forget");
    });
  }

  // The plate layouts of the other analyses, the newest first.
  layouts(columns) {
    const others = this.tab ? this.records.filter((record) => record.line !== this.tab.current) : [];
    const old = oldList("l1l2Layout").map((layout) => ({ ...layout, name: `An earlier layout${layout.time ? ` (${timeText(layout.time)})` : ""}` }));
    const all = [...others.flatMap((record) => record.layouts ?? []), ...old].filter((layout) => layout.columns === columns);
    const keyOf = ({ contents }) => JSON.stringify(Object.entries(contents).sort());
    return all.filter((layout, place) => all.findIndex((each) => each.name === layout.name && keyOf(each) === keyOf(layout)) === place);
  }

  // The ranges that were last pointed at in a file of this form.
  ranges(form) {
    const all = [...(this.tab ? this.records : []).map((record) => record.ranges), ...oldList("l1l2Cells")];
    return all.find((ranges) => ranges?.form === form);
  }
}

export default function ({ data: [data], setTriggerValue, parentElement }) {
  window.l1l2Focus ??= new FocusKeeper();
  (window.l1l2Autosave ??= new Autosave()).receive(data, setTriggerValue, parentElement);
}
