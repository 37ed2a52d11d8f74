// Shared by the components that build plain HTML.

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// Call this whenever the kept records change, for as long as the element is on the page.
function whileShown(element, update) {
  const listener = () => (element.isConnected ? update() : removeEventListener("l1l2records", listener));
  addEventListener("l1l2records", listener);
}
