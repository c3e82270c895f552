// Colour the map by a marker, or by a column of the sample sheet.
addEventListener("DOMContentLoaded", () => {
  const TAIL = 0.01;
  // Colours take turns in so many layers, so that none comes to lie on top of all the others.
  const LAYERS = 16;
  const ROW = 20;
  const svg = document.querySelector('[data-stem="map"] svg');
  const select = document.getElementById("colouring");
  const side = svg.viewBox.baseVal.width;
  const pixels = decodeBytes(MAP.pixels);
  const events = MAP.places.length;
  const layer = shape(null, "g");
  svg.prepend(layer);

  function paint(codes, colours) {
    for (let turn = 0; turn < LAYERS; turn++) {
      const paths = colours.map(() => "");
      for (let event = turn; event < events; event += LAYERS) paths[codes[event]] += `M${MAP.places[event].join(" ")}h0`;
      const style = { "stroke-width": MAP.dot, "stroke-linecap": "round" };
      paths.forEach((d, code) => d && shape(layer, "path", { d, stroke: colours[code], ...style }));
    }
  }

  const write = (x, y, text, more) => (shape(layer, "text", { x, y: y + 4, fill: "#1c2430", ...more }).textContent = text);

  // Each of these draws its key under the map, and returns where that ends.
  function byMarker(axis, name) {
    const own = pixels.subarray(axis * events, (axis + 1) * events);
    const sorted = own.slice().sort();
    const low = sorted[Math.floor(TAIL * events)];
    const high = Math.max(low + 1, sorted[Math.floor((1 - TAIL) * events)]);
    const last = MAP.shades.length - 1;
    paint(own.map((pixel) => Math.round(last * Math.max(0, Math.min(1, (pixel - low) / (high - low))))), MAP.shades);
    const value = (pixel) => AXES[axis].values[pixel].toLocaleString("en", { maximumSignificantDigits: 2 });
    const [left, step, y] = [70, 11, side + ROW / 2];
    MAP.shades.forEach((fill, shade) => shape(layer, "rect", { x: left + shade * step, y: y - 5, width: step, height: 10, fill }));
    write(left - 6, y, value(low), { "text-anchor": "end" });
    write(left + step * MAP.shades.length + 6, y, `${value(high)} ${name}`);
    return side + ROW;
  }

  function byColumn({ levels, colours, codes }) {
    paint(MAP.samples.map((sample) => codes[sample]), colours);
    let [x, y] = [6, side + ROW / 2];
    levels.forEach((level, code) => {
      const width = 28 + 7.4 * (level || "none").length;
      if (x > 6 && x + width > side) [x, y] = [6, y + ROW];
      shape(layer, "circle", { cx: x, cy: y, r: 4.5, fill: colours[code] });
      write(x + 9, y, level || "none");
      x += width;
    });
    return y + ROW / 2;
  }

  select.addEventListener("change", () => {
    const { axis, column } = select.selectedOptions[0].dataset;
    layer.replaceChildren();
    let height = side;
    if (axis) height = byMarker(Number(axis), select.selectedOptions[0].text);
    if (column) height = byColumn(MAP.columns[column]);
    for (const dots of svg.querySelectorAll("[data-dots]")) dots.setAttribute("display", axis || column ? "none" : "inline");
    svg.classList.toggle("recoloured", Boolean(axis || column));
    svg.setAttribute("viewBox", `0 0 ${side} ${height}`);
    svg.setAttribute("height", height);
  });
});
