// Plot the chosen gate in all samples together and in each, and let its cuts be dragged.
addEventListener("DOMContentLoaded", () => {
  const SHEET_WIDTH = 1160;
  const FIRST_TILES = 60;
  const TILE_GAP = 12;
  const TILE_TEXT = 32;
  const [INK, MUTED, RULE, ALERT, CHOSEN] = ["#1c2430", "#5b6675", "#b9c0ca", "#c2261d", "#0b5cad"];
  const rgba = (colour) => [...[1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16)), 255];
  const shades = { inside: GATES.inside.map(rgba), outside: GATES.outside.map(rgba) };
  const pins = new Pins(GATES.pins);
  const short = (value) => value.toLocaleString("en", { maximumSignificantDigits: 4 }).replace("-", "−");
  const clipped = (text, most) => (text.length > most ? `…${text.slice(1 - most)}` : text);

  function percentText(value, estimated) {
    if (value === null) return "–";
    const text = value === 0 || value === 100 ? value : value >= 1 ? value.toFixed(1) : value.toPrecision(2);
    return `${estimated ? "≈ " : ""}${text}%`;
  }

  function median(values) {
    const known = values.filter((value) => value !== null).sort((a, b) => a - b);
    return known.length ? (known[known.length >> 1] + known[(known.length - 1) >> 1]) / 2 : null;
  }

  function canvasOf(width, height) {
    const canvas = Object.assign(document.createElement("canvas"), { width, height });
    return canvas.getContext("2d", { willReadFrequently: true });
  }

  class Viewer {
    constructor(root) {
      this.root = root;
      this.model = new GateModel(GATES.viewers[root.dataset.viewer], pins);
      this.sample = null;
      this.everyTile = false;
      this.part("select").addEventListener("change", ({ target }) => this.open(Number(target.value)));
      root.addEventListener("click", ({ target }) => {
        const { gate, sample } = target.closest("[data-gate], [data-sample]")?.dataset ?? {};
        if (gate) this.open(Number(gate));
        if (sample) this.focusOn(Number(sample) === this.sample ? null : Number(sample));
      });
      this.part(".pooled").addEventListener("click", () => this.focusOn(null));
      this.part(".more").addEventListener("click", () => {
        this.everyTile = true;
        this.drawTiles();
      });
      this.part(".undo").addEventListener("click", () => {
        pins.reset();
        settle();
      });
      this.part(".save-estimates").addEventListener("click", () => this.saveTable());
      this.open(Number(this.part("select").value));
    }

    part(selector) {
      return this.root.querySelector(selector);
    }

    open(index) {
      this.gate = this.model.gates[index];
      this.part("select").value = index;
      for (const row of this.root.querySelectorAll("[data-gate]")) {
        row.classList.toggle("open", Number(row.dataset.gate) === index);
      }
      for (const about of this.root.querySelectorAll("[data-about]")) {
        about.hidden = Number(about.dataset.about) !== index;
      }
      this.plots = this.gate.pairs.map((pair) => this.plotOf(pair));
      this.part(".gate-plots").replaceChildren(...this.plots.map((plot) => plot.svg));
      this.drawPlots();
      this.drawTiles();
    }

    focusOn(sample) {
      this.sample = sample;
      this.drawPlots();
      this.drawTiles();
      this.part(".gate-plots").scrollIntoView({ block: "nearest" });
    }

    plotOf(pair) {
      const { size } = this.model;
      const svg = shape(null, "svg", { class: "plot", viewBox: `-45 -5 ${size + 54} ${size + 40}` });
      const image = shape(svg, "image", { width: size, height: size });
      shape(svg, "rect", { class: "marks", width: size, height: size });
      pair.forEach((axis, side) => axis >= 0 && shape(svg, "use", { href: `#${"xy"[side]}g${axis}` }));
      const outline = shape(svg, "path", { class: "gate" });
      const handles = this.gate.cuts
        .filter((cut) => pair.includes(cut.axis))
        .map((cut) => this.handleOf(svg, cut, cut.axis === pair[0]));
      return { svg, pair, image, outline, handles };
    }

    handleOf(svg, cut, upright) {
      const { size } = this.model;
      const element = shape(svg, "g", { class: cut.key ? `cut ${upright ? "across" : "up"}` : "cut" });
      const d = upright ? `M0 0V${size}` : `M0 ${size}H${size}`;
      shape(element, "path", { d, class: "line" });
      if (!cut.key) return { element, cut, upright };
      shape(element, "path", { d, class: "reach handle" });
      shape(element, "circle", { class: "handle", cx: upright ? 0 : size, cy: upright ? 0 : size, r: 4.5 });
      const slider = { tabindex: 0, role: "slider", "aria-label": `Cut of ${cut.marker}` };
      for (const [name, value] of Object.entries(slider)) element.setAttribute(name, value);
      element.addEventListener("pointerdown", (event) => element.setPointerCapture(event.pointerId));
      element.addEventListener("pointermove", ({ pointerId, clientX, clientY }) => {
        if (!element.hasPointerCapture(pointerId)) return;
        const point = new DOMPoint(clientX, clientY).matrixTransform(svg.getScreenCTM().inverse());
        this.move(cut, upright ? point.x : size - point.y);
      });
      element.addEventListener("lostpointercapture", settle);
      element.addEventListener("keydown", (event) => {
        const step = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
        if (!step) return;
        event.preventDefault();
        this.move(cut, this.model.place(this.gate, cut, this.sample) + step);
        settle();
      });
      return { element, cut, upright };
    }

    // A cut lands between two pixels, so no drawn event is on the wrong side of it.
    move(cut, wanted) {
      const { model, gate } = this;
      let [low, high] = [1, model.size - 1];
      for (const other of gate.cuts.filter((each) => each !== cut && each.axis === cut.axis)) {
        if (other.above) low = Math.max(low, Math.ceil(model.place(gate, other)) + 1);
        else high = Math.min(high, Math.floor(model.place(gate, other)) - 1);
      }
      const at = Math.max(low, Math.min(high, Math.round(wanted)));
      for (const { path } of model.sharing(gate, cut)) pins.set(path, cut.key, model.axes[cut.axis].values[at], at);
      model.forget();
      this.drawPlots();
    }

    // The gate's edge on two axes, as the path of a plot whose side is `size`.
    edge(pair, sample) {
      const { model, gate } = this;
      const { size } = model;
      if (gate.outline.length) {
        const within = (at) => Math.max(0, Math.min(size, at));
        return `M${gate.outline.map(([x, y]) => `${within(x)} ${size - within(y)}`).join(" ")}z`;
      }
      if (!gate.cuts.length || gate.cuts.some((cut) => model.place(gate, cut, sample) === null)) return "";
      const [[left, right], [low, high]] = pair.map((axis) => {
        const places = (above) =>
          gate.cuts
            .filter((cut) => cut.axis === axis && cut.above === above)
            .map((cut) => Math.max(0, Math.min(size, model.place(gate, cut, sample))));
        return [Math.max(0, ...places(true)), Math.min(size, ...places(false))];
      });
      return `M${left} ${size - low}H${right}V${size - high}H${left}z`;
    }

    drawPlots() {
      const { model, gate, sample } = this;
      const side = sample === null ? model.size : (model.size * 2) / 3;
      const pen = canvasOf(side, side);
      for (const { pair, image, outline, handles } of this.plots) {
        pen.putImageData(model.image(gate, pair, sample, side, shades), 0, 0);
        image.setAttribute("href", pen.canvas.toDataURL());
        outline.setAttribute("d", this.edge(pair, sample));
        for (const { element, cut, upright } of handles) {
          const at = Math.max(0, Math.min(model.size, model.place(gate, cut, sample) ?? 0));
          element.setAttribute("transform", upright ? `translate(${at} 0)` : `translate(0 ${-at})`);
          element.setAttribute("aria-valuenow", model.draggedPin(gate, cut)?.value ?? cut.value);
        }
      }
      this.report();
    }

    report() {
      const { model, gate, sample } = this;
      const shown = (each, percents) => {
        const value = sample === null ? median(percents) : percents[sample];
        return percentText(value, model.estimated(each));
      };
      const pooled = model.samples.length > 1 ? "in the median sample" : "";
      const where = sample === null ? pooled : `in ${model.samples[sample].name}`;
      this.part(".share b").textContent = shown(gate, model.percents(gate));
      this.part(".share span").textContent = `of ${model.parent(gate)?.name ?? "all events"} ${where}`;
      this.part(".share .badge").hidden = !model.estimated(gate);
      this.part(".pooled").hidden = sample === null;
      this.root.querySelectorAll("[data-about]:not([hidden]) .moved").forEach((cell, index) => {
        const pin = model.draggedPin(gate, gate.cuts[index]);
        cell.textContent = pin ? ` → ${short(pin.value)}` : "";
      });
      const changes = model.gates.filter((each) => each.path && model.changed(each));
      const lines = changes.map((each) => {
        const before = percentText(sample === null ? median(each.percent) : each.percent[sample], false);
        const textContent = `${each.name}: ${before} → ${shown(each, model.percents(each))}`;
        return Object.assign(document.createElement("li"), { textContent });
      });
      this.part(".changes").replaceChildren(...lines);
      this.part(".pin").hidden = !pins.dragged;
      this.part(".pin pre").textContent = pins.yaml();
    }

    drawTiles() {
      const { model, gate } = this;
      const suspects = new Map(gate.suspects);
      const order = [...new Set([...suspects.keys(), ...model.samples.keys()])];
      const shown = this.everyTile ? order : order.slice(0, FIRST_TILES);
      const side = shown.length > FIRST_TILES ? 64 : 96;
      const width = gate.pairs.length * side + TILE_GAP;
      const height = side + TILE_TEXT + TILE_GAP;
      const room = Math.min(SHEET_WIDTH, this.root.clientWidth || SHEET_WIDTH);
      const perRow = Math.max(1, Math.floor(room / width));
      const sheet = { width: perRow * width, height: Math.ceil(shown.length / perRow) * height };
      const svg = shape(null, "svg", { ...sheet, viewBox: `0 0 ${sheet.width} ${sheet.height}`, "font-size": 11 });
      const image = shape(svg, "image", sheet);
      const pen = canvasOf(sheet.width, sheet.height);
      const percents = model.percents(gate);
      shown.forEach((sample, place) => {
        const [x, y] = [2 + (place % perRow) * width, TILE_TEXT + Math.floor(place / perRow) * height];
        gate.pairs.forEach((pair, plot) => {
          pen.putImageData(model.image(gate, pair, sample, side, shades), x + plot * side, y);
        });
        const tile = shape(svg, "g", { "data-sample": sample, transform: `translate(${x} ${y})` });
        this.frameTile(tile, sample, side, percentText(percents[sample], model.estimated(gate)), suspects.get(sample));
      });
      image.setAttribute("href", pen.canvas.toDataURL());
      this.part(".tiles").replaceChildren(svg);
      this.part(".more").hidden = shown.length === order.length;
    }

    frameTile(tile, sample, side, percent, doubt) {
      const { name, group } = this.model.samples[sample];
      const width = side * this.gate.pairs.length;
      shape(tile, "title").textContent = [name, group, doubt].filter(Boolean).join("\n");
      shape(tile, "text", { y: -18, fill: doubt ? ALERT : MUTED }).textContent = clipped(name, Math.floor(width / 6.4));
      shape(tile, "text", { y: -5, fill: doubt ? ALERT : INK, "font-weight": 600 }).textContent = percent;
      this.gate.pairs.forEach((pair, plot) => {
        const scale = side / this.model.size;
        shape(tile, "rect", { x: plot * side, width: side, height: side, fill: "#fff0", stroke: RULE });
        const transform = `translate(${plot * side} 0) scale(${scale})`;
        shape(tile, "path", { d: this.edge(pair, sample), transform, fill: "none", stroke: INK, "stroke-width": 1 / scale });
      });
      const stroke = sample === this.sample ? CHOSEN : doubt && ALERT;
      if (stroke) shape(tile, "rect", { width, height: side, fill: "none", stroke, "stroke-width": 3 });
    }

    saveTable() {
      const { model, gate } = this;
      const [percents, estimated] = [model.percents(gate), model.estimated(gate) ? "yes" : "no"];
      const rows = model.samples.map(({ name }, sample) => [name, gate.path || gate.name, percents[sample], estimated]);
      saveRows("gate", [["sample", "population", "percent_of_parent", "estimate"], ...rows]);
    }
  }

  function settle() {
    for (const viewer of viewers) {
      viewer.model.forget();
      viewer.drawPlots();
      viewer.drawTiles();
    }
  }

  const viewers = [...document.querySelectorAll("[data-viewer]")].map((root) => new Viewer(root));
});
