// Ways to build the page. Names only ever go in as text, or inside SVG that the server has escaped.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const html = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const parseSvg = (text) =>
  new DOMParser().parseFromString(text, "image/svg+xml").documentElement;

const shown = new Map();

// Rebuilds an element only if its data has changed, which spares selections and screen readers.
export function show(id, data, build = (text) => [text ?? ""]) {
  const signature = JSON.stringify(data);
  if (shown.get(id) === signature) return;
  shown.set(id, signature);
  byId(id).replaceChildren(...build(data));
}
