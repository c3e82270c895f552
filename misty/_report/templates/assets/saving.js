// Save any figure as SVG and its numbers as a table, and copy text, with no file but the page.

function decodeBytes(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let at = 0; at < letters.length; at++) bytes[at] = letters.charCodeAt(at);
  return bytes;
}

// Make an SVG element, as the last child of a parent if there is one.
function shape(parent, tag, attributes = {}) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  parent?.append(element);
  return element;
}

function saveFile(name, content, type) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}

// As in Misty's own tables, text that a spreadsheet would run as a formula gets an apostrophe.
function saveRows(stem, rows) {
  const cell = (value) => {
    if (typeof value !== "string") return value === null ? "" : Number(value.toPrecision(6));
    const text = /^ *[=+\-@\t\r]/.test(value) ? `'${value}` : value;
    return /["\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  saveFile(`${stem}.tsv`, rows.map((row) => `${row.map(cell).join("\t")}\n`).join(""), "text/tab-separated-values");
}

(() => {
  const STYLES = ["fill", "fill-opacity", "stroke", "stroke-width", "stroke-dasharray", "font-size", "font-weight"];

  // A copy that needs nothing of the page: neither its style sheet nor the axes that plots share.
  function standAlone(element) {
    if (element.matches("use")) return standAlone(document.querySelector(element.getAttribute("href")));
    const copy = element.cloneNode(false);
    copy.removeAttribute("id");
    const style = getComputedStyle(element);
    for (const name of STYLES) copy.style.setProperty(name, style.getPropertyValue(name));
    for (const child of element.childNodes) {
      if (child.classList?.contains("handle")) continue;
      copy.append(child instanceof Element ? standAlone(child) : child.cloneNode());
    }
    return copy;
  }

  // The drawings in a part of the page, laid out as they are there.
  function sheetOf(part) {
    const drawings = [...part.querySelectorAll("svg:not(.store)")].filter((svg) => svg.getClientRects().length);
    const boxes = drawings.map((svg) => svg.getBoundingClientRect());
    const [left, top] = ["left", "top"].map((edge) => Math.min(...boxes.map((box) => box[edge])));
    const [right, bottom] = ["right", "bottom"].map((edge) => Math.max(...boxes.map((box) => box[edge])));
    const sheet = shape(null, "svg", { width: right - left, height: bottom - top, "font-family": "Arial, Helvetica, sans-serif" });
    drawings.forEach((svg, index) => {
      const { x, y, width, height } = boxes[index];
      const copy = sheet.appendChild(standAlone(svg));
      const frame = { x: x - left, y: y - top, width, height, overflow: "visible" };
      for (const [name, value] of Object.entries(frame)) copy.setAttribute(name, value);
    });
    return new XMLSerializer().serializeToString(sheet);
  }

  async function unpacked(text) {
    const stream = new Blob([decodeBytes(text)]).stream().pipeThrough(new DecompressionStream("gzip"));
    return new Response(stream).blob();
  }

  addEventListener("click", async ({ target }) => {
    const { svg, table, copy } = target.dataset ?? {};
    const stem = target.closest?.("[data-stem]");
    if (svg !== undefined) saveFile(`${stem.dataset.stem}.svg`, sheetOf(stem), "image/svg+xml");
    if (table) saveFile(`${stem.dataset.stem}.tsv`, await unpacked(table), "text/tab-separated-values");
    if (copy) {
      // The clipboard API is refused to pages on plain http, as on a lab's file server.
      getSelection().selectAllChildren(target.parentNode.querySelector(copy));
      if (!document.execCommand("copy")) return;
      target.textContent = "Copied";
      setTimeout(() => (target.textContent = "Copy"), 2000);
    }
  });
})();
