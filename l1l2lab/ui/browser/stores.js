// The two places where a browser keeps work: the tab's sessionStorage, and the computer's IndexedDB.
// docs/formats.md describes both. Each holds records, and apart from them the files that they name,
// so that a change of σ does not write the data again.
//
// Whenever an analysis is opened, its edits get a new `line`. A record's `edits` say how many it
// holds of each line, so one record replaces another only if it holds all of that one's edits.

const covers = (record, other) => Object.entries(other.edits).every(([line, count]) => record.edits[line] >= count);
const versionOf = (record) => `${record.line} ${record.edits[record.line]}`;
const areAlike = (record, other) => record.file === other.file && record.state === other.state;
// A file must leave this many characters of the tab's room to the settings.
const ROOM_FOR_SETTINGS = 200_000;

// Return whether the browser let this be done. It may refuse all storage, or be full.
function succeeds(action) {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}

class TabStore {
  constructor(scope) {
    Object.assign(this, { key: `l1l2 ${scope}`, records: [], current: null, era: null, noRoomFor: new Set() });
    succeeds(() => Object.assign(this, JSON.parse(sessionStorage.getItem(this.key))));
    this.write();
  }

  write() {
    const { records, current, era } = this;
    const named = new Set(records.map((record) => this.keyOf(record.file)));
    this.isWritten = succeeds(() => {
      const unused = Object.keys(sessionStorage).filter((key) => key.startsWith(this.keyOf("")) && !named.has(key));
      unused.forEach((key) => sessionStorage.removeItem(key));
      sessionStorage.setItem(this.key, JSON.stringify({ records, current, era }));
    });
  }

  keyOf(file) {
    return `${this.key} file ${file}`;
  }

  makeCurrent(record) {
    this.records = [record, ...this.records.filter((each) => !covers(record, each))];
    this.current = record.line;
    this.write();
  }

  has(file) {
    let keys = [];
    succeeds(() => (keys = Object.keys(sessionStorage)));
    return keys.includes(this.keyOf(file));
  }

  data(file) {
    return this.has(file) ? sessionStorage.getItem(this.keyOf(file)) : null;
  }

  addFile(file, data) {
    if (this.noRoomFor.has(file)) return;
    const isAdded = succeeds(() => {
      sessionStorage.setItem(this.keyOf("room"), " ".repeat(ROOM_FOR_SETTINGS));
      sessionStorage.setItem(this.keyOf(file), data);
    });
    if (!isAdded) this.noRoomFor.add(file);
    this.write();
  }

  removeFile(file) {
    succeeds(() => sessionStorage.removeItem(this.keyOf(file)));
  }
}

const resultOf = (request) => new Promise((resolve, reject) => Object.assign(request, { onsuccess: () => resolve(request.result), onerror: () => reject(request.error) }));
const startingWith = (...parts) => IDBKeyRange.bound(parts, [...parts, []]);

// Do the work in one transaction, so that it is done whole or not at all, and one tab at a time.
async function inDatabase(mode, work) {
  const opening = indexedDB.open("l1l2lab", 1);
  opening.onupgradeneeded = () => opening.result.createObjectStore("work");
  const database = await resultOf(opening);
  try {
    const transaction = database.transaction("work", mode);
    const ended = new Promise((resolve, reject) => Object.assign(transaction, { oncomplete: resolve, onabort: () => reject(transaction.error) }));
    const working = work(transaction.objectStore("work"));
    working.catch(() => succeeds(() => transaction.abort()));
    return (await Promise.all([working, ended]))[0];
  } finally {
    database.close();
  }
}

// Up to version 3, a record named neither a login nor a path, and had its own copy of the file.
// That copy has no digest, so it is called "of" and the record's name.
const fromVersion3 = ({ tab, name, state, time }) => ({ line: tab, edits: { [tab]: 1 }, name, state, time, file: `of ${tab}`, isOwn: true, isOfVersion3: true });

// `keeps` is the user's answer. Tabs that missed a deletion learn of it from `era` and `deleted`.
const NO_CHOICE = { keeps: null, era: 0, deleted: [] };

class ComputerStore {
  constructor(scope) {
    Object.assign(this, { scope, records: [], files: new Set(), choice: NO_CHOICE, isUsable: true, noRoomFor: new Set() });
  }

  async load(store) {
    const [choice, records, files, old, oldFiles] = await Promise.all([
      store.get(["choice", this.scope]),
      store.getAll(startingWith("record", this.scope)),
      store.getAllKeys(startingWith("file", this.scope)),
      store.getAll(startingWith("head")),
      store.getAllKeys(startingWith("data")),
    ].map(resultOf));
    return {
      choice: choice ?? NO_CHOICE,
      records: [...records, ...old.map(fromVersion3)],
      files: new Set([...files.map((key) => key[2]), ...oldFiles.map((key) => `of ${key[1]}`)]),
    };
  }

  async read() {
    try {
      Object.assign(this, await inDatabase("readonly", (store) => this.load(store)), { isUsable: true });
    } catch {
      Object.assign(this, { records: [], files: new Set(), isUsable: false });
    }
  }

  // Make a change, drop the files that no record names any more, and return whether that worked.
  async change(edit) {
    const work = async (store) => {
      edit(store, await this.load(store));
      const { records, files } = await this.load(store);
      records.forEach((record) => files.delete(record.file));
      files.forEach((file) => store.delete(["file", this.scope, file]));
    };
    const isDone = await inDatabase("readwrite", work).then(() => true, () => false);
    await this.read();
    return isDone;
  }

  holds(record) {
    return this.records.some((each) => covers(each, record));
  }

  data({ file }) {
    const key = file.startsWith("of ") ? ["data", file.slice(3)] : ["file", this.scope, file];
    return inDatabase("readonly", (store) => resultOf(store.get(key))).catch(() => null);
  }

  remove(store, record) {
    if (record.isOfVersion3) ["head", "data"].forEach((part) => store.delete([part, record.line]));
    else store.delete(["record", this.scope, record.line]);
  }

  save(record, data, era) {
    return this.change((store, { choice, records, files }) => {
      if (choice.era > era || choice.deleted.includes(versionOf(record))) return;
      if (data) store.put(data, ["file", this.scope, record.file]);
      // A record that has its file does not give way to one that lacks it.
      const isWhole = data || files.has(record.file);
      const replaced = records.filter((each) => covers(record, each) && (isWhole || each.file === record.file));
      if (records.some((each) => covers(each, record) && !covers(record, each))) return;
      replaced.forEach((each) => this.remove(store, each));
      store.put(record, ["record", this.scope, record.line]);
    });
  }

  choose(keeps) {
    return this.change((store, { choice }) => store.put({ ...choice, keeps }, ["choice", this.scope]));
  }

  delete(doomed) {
    return this.change((store, { choice, records }) => {
      records.filter((each) => doomed.some((record) => covers(record, each))).forEach((each) => this.remove(store, each));
      store.put({ ...choice, deleted: [...choice.deleted, ...doomed.map(versionOf)] }, ["choice", this.scope]);
    });
  }

  clear() {
    Object.keys(OLD_LISTS).forEach((key) => succeeds(() => localStorage.removeItem(key)));
    return this.change((store, { choice, records }) => {
      records.forEach((each) => this.remove(store, each));
      store.put({ ...NO_CHOICE, era: choice.era + 1 }, ["choice", this.scope]);
    });
  }
}

// Beside records of version 3, plate layouts and ranges were lists in localStorage.
const OLD_LISTS = { l1l2Layout: "layouts", l1l2Cells: "forms" };

function oldList(key) {
  let stored;
  succeeds(() => (stored = JSON.parse(localStorage.getItem(key))));
  if (stored?.contents) return [stored];
  return stored?.version === 1 ? stored[OLD_LISTS[key]] : [];
}
