// Streamlit replaces a widget whose key changes, which would drop the focus and any typed text.

class FocusKeeper {
  constructor() {
    addEventListener("focusin", ({ target }) => this.note(target));
    addEventListener("input", ({ target, isTrusted }) => isTrusted && this.last?.node === target && (this.last.typed = target.value));
    addEventListener("keydown", ({ key }) => key === "Enter" && this.last && (this.last.typed = null));
    addEventListener("pointerdown", () => (this.last = null), true);
    new MutationObserver(() => this.mend()).observe(document.body, { childList: true, subtree: true, attributeFilter: ["data-test-script-state"] });
  }

  note(node) {
    const places = [];
    for (let at = node.parentElement; at; at = at.parentElement) {
      const key = [...at.classList].find((name) => name.startsWith("st-key-"));
      if (key) places.push(key);
    }
    this.last = { node, places, name: this.name(node), typed: null, title: document.title };
  }

  name(node) {
    return `${node.tagName} ${node.getAttribute("aria-label") ?? node.textContent}`;
  }

  mend() {
    const { last } = this;
    if (!last || last.node.isConnected || document.activeElement !== document.body) return;
    last.lost ??= performance.now();
    if (performance.now() - last.lost > 15000 || last.title !== document.title) return;
    const controls = (within) => [...(within?.querySelectorAll("input:not([type=file]), textarea, button, summary, [role=slider]") ?? [])];
    const twin = controls(document.querySelector(".st-key-content")).find((node) => this.name(node) === last.name);
    // A button that has done its work is gone for good; the nearest one takes its place.
    const idle = document.querySelector('[data-test-script-state="notRunning"]');
    const near = idle && last.node.tagName === "BUTTON" && last.places.flatMap((key) => controls(document.querySelector(`.${CSS.escape(key)}`)));
    const heir = twin ?? (near || []).find((node) => node.checkVisibility() && !node.disabled);
    if (!heir) return;
    heir.focus({ preventScroll: true });
    if (heir === twin && last.typed !== null && last.node.type !== "checkbox") {
      Object.getOwnPropertyDescriptor(Object.getPrototypeOf(heir), "value").set.call(heir, last.typed);
      heir.dispatchEvent(new Event("input", { bubbles: true }));
      this.last.typed = last.typed;
    }
  }
}
