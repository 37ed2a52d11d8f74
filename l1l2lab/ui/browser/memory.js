// The plate layouts and the ranges that this browser remembers in localStorage, which
// docs/formats.md describes. Everything works without them, where the browser refuses.

const KEEP_MS = 7 * 864e5;
const LAYOUTS = { key: "l1l2Layout", version: 1, field: "layouts", most: 6 };
const FORMS = { key: "l1l2Cells", version: 1, field: "forms", most: 20 };

const isExpired = ({ time }) => Date.now() - time > KEEP_MS;

// Return the entries that have not expired, the newest first, or null if none can be read.
function entriesOf({ key, version, field }) {
  try {
    const stored = JSON.parse(localStorage.getItem(key));
    // The first layouts had neither a version nor a time, so their days count from now.
    if (stored.version === undefined && stored.contents) return [{ identity: "", time: Date.now(), ...stored }];
    if (stored.version !== version) return null;
    return stored[field].filter((entry) => !isExpired(entry));
  } catch {
    return null;
  }
}

const remembered = (memory) => entriesOf(memory) ?? [];

function remember({ key, version, field, most }, entries) {
  try {
    if (entries.length) localStorage.setItem(key, JSON.stringify({ version, [field]: entries.slice(0, most) }));
    else localStorage.removeItem(key);
  } catch {
    // The browser refuses, or is full.
  }
}

function eraseExpiredMemories() {
  for (const memory of [LAYOUTS, FORMS]) {
    // What a later release wrote cannot be read here, and is left alone.
    const entries = entriesOf(memory);
    if (entries) remember(memory, entries);
  }
}

function eraseMemories() {
  for (const memory of [LAYOUTS, FORMS]) remember(memory, []);
}
