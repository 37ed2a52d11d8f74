// What the page says of the kept work: a question or a warning at its top, and a line at its foot.
// Text goes in by textContent.

const DOWNLOAD = "Download the analysis to keep it.";
const NOT_KEPT = `This browser cannot keep your work. ${DOWNLOAD}`;
const NO_UPLOADS = "Uploads need a cookie: allow this site's data and reload, or paste your cells.";
const MAKE_ROOM = "Delete an analysis at the foot of the page, or download this one.";
const QUESTION = "Keep your work on this computer? Anyone who uses this browser could then open it.";

const timeText = (time) => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
const entryOf = ({ name, about, time }) => `${name} (${[about, timeText(time)].filter(Boolean).join("; ")})`;

// Streamlit refuses an upload without its cookie. Some browsers say that they take cookies, and do not.
function takesCookies() {
  let isTaken = false;
  succeeds(() => {
    document.cookie = "l1l2Probe=1; SameSite=Strict";
    isTaken = document.cookie.includes("l1l2Probe=");
    document.cookie = "l1l2Probe=; SameSite=Strict; Max-Age=0";
  });
  return isTaken;
}

class AutosaveView {
  constructor(autosave) {
    this.autosave = autosave;
  }

  // Return where the work on the screen is kept, and what would be lost.
  state() {
    const { tab, computer, current: record } = this.autosave;
    if (!record) return { warning: tab.isWritten || computer.isUsable ? "" : NOT_KEPT, text: "This browser holds earlier work." };
    const isOnComputer = computer.holds(record);
    const lacksRoom = this.autosave.isToBeKept(record) && computer.isUsable;
    if (isOnComputer && computer.files.has(record.file)) return { text: "Your work is kept in this browser, and only here." };
    if (!isOnComputer && !tab.isWritten) return { warning: NOT_KEPT, text: "" };
    if (tab.has(record.file)) {
      const warning = lacksRoom ? `This browser has no room to keep your work once this tab is closed. ${MAKE_ROOM}` : "";
      return { warning, text: "Your work is kept until this tab is closed." };
    }
    const text = `Your settings are kept ${isOnComputer ? "in this browser" : "until this tab is closed"}.`;
    const again = "so after a reload you will be asked for the file again";
    const tooLarge = `These data are over ${this.autosave.connection.message.mostMB} MB`;
    if (!record.file) return { text: "", warning: `${tooLarge}, so a reload will lose them. ${DOWNLOAD}` };
    if (record.tooLarge) return { text, warning: `${tooLarge}, ${again}. Your settings are kept.` };
    if (lacksRoom) return { text, warning: `This browser has no room for these data, ${again}. ${MAKE_ROOM}` };
    return { text, warning: `This tab has no room for these data, ${again}, unless you keep your work on this computer.` };
  }

  show() {
    const { autosave } = this;
    const { computer, current, records } = autosave;
    const { text, warning = "" } = this.state();
    const mayKeep = Boolean(current && computer.isUsable && !autosave.isToBeKept(current));
    const asks = mayKeep && current.isOwn && computer.choice.keeps === null && !autosave.hasChosen;
    this.top(warning === NOT_KEPT && !takesCookies() ? `${NOT_KEPT} ${NO_UPLOADS}` : warning, asks);
    const others = records.filter((record, place) => !(current && areAlike(record, current)) && records.findIndex((each) => areAlike(each, record)) === place);
    const holdsAny = records.length + Object.keys(OLD_LISTS).flatMap(oldList).length > 0;
    this.foot(records.length ? text : "", { others, holdsAny, current, mayKeep: mayKeep && !asks });
  }

  showReopening() {
    this.foot("Reopening your work…");
  }

  showFailure() {
    this.top(NOT_KEPT, false);
  }

  top(warning, asks) {
    const box = this.parent.querySelector(".autosave-top") ?? add(this.parent, "div", { className: "autosave-top" });
    if (!this.isNew(box, [warning, asks])) return;
    if (warning) add(box, "div", { className: "notice warning", role: "status", textContent: warning });
    if (!asks) return;
    const question = add(box, "div", { className: "question", role: "group", ariaLabel: "Keep your work?" });
    add(question, "span", { textContent: QUESTION });
    add(question, "button", { textContent: "Yes, keep it", onclick: () => this.autosave.choose(true) });
    add(question, "button", { textContent: "No, only in this tab", onclick: () => this.autosave.choose(false) });
  }

  // Empty the element if it is to show something else, and return whether it is.
  isNew(element, content) {
    if (element.dataset.content === JSON.stringify(content)) return false;
    element.dataset.content = JSON.stringify(content);
    element.replaceChildren();
    return true;
  }

  // At the very end of the page, so that the keyboard reaches it last.
  foot(text, { others = [], holdsAny, current, mayKeep } = {}) {
    const { autosave } = this;
    const main = document.querySelector('[data-testid="stMainBlockContainer"]');
    const line = main.querySelector(".autosave") ?? add(main, "div", { className: "autosave" });
    // A line that was added before the page was drawn would stand at its top.
    if (!line.previousSibling) main.append(line);
    const open = Boolean(line.querySelector("details")?.open);
    if (!this.isNew(line, [text, others.map(versionOf), holdsAny, Boolean(current), mayKeep])) return;
    line.append(text);
    if (mayKeep) add(line, "button", { textContent: "Keep this analysis on this computer", onclick: () => autosave.keepCurrent() });
    if (others.length) this.list(add(line, "details", { open }), others);
    if (current) add(line, "button", { textContent: "Delete this analysis", onclick: () => this.confirmDeletion(autosave.current) });
    const onclick = () => confirm("Erase every analysis kept in this browser, in all tabs? This cannot be undone.") && autosave.deleteAll();
    if (holdsAny) add(line, "button", { textContent: "Forget my data", onclick });
  }

  list(details, records) {
    add(details, "summary", { textContent: "Recent analyses" });
    const list = add(details, "ul");
    // The user's own data come before the demonstrations.
    for (const record of records.toSorted((a, b) => b.isOwn - a.isOwn)) {
      const item = add(list, "li");
      const onclick = () => {
        details.open = false;
        this.autosave.later(() => this.autosave.open(record));
      };
      add(item, "button", { className: "open", textContent: entryOf(record), onclick });
      add(item, "button", { textContent: "Delete", onclick: () => this.confirmDeletion(record) });
    }
  }

  confirmDeletion(record) {
    if (record && confirm(`Delete ${entryOf(record)} from this browser? This cannot be undone.`)) this.autosave.delete(record);
  }
}
