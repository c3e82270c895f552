// The events behind a viewer, and which of them each gate holds once some cuts have been dragged.

// The config's `cuts`, and those dragged since, which have `at`: their place on the axis.
class Pins {
  constructor(configured) {
    this.configured = configured;
    this.reset();
  }

  reset() {
    this.entries = this.configured.map(([path, key, value]) => ({ path, key, value }));
  }

  get dragged() {
    return this.entries.some((pin) => "at" in pin);
  }

  find(path, key) {
    return this.entries.find((pin) => pin.path === path && pin.key === key);
  }

  set(path, key, value, at) {
    if (!this.find(path, key)) this.entries.push({ path, key });
    Object.assign(this.find(path, key), { value, at });
  }

  // A JSON string is also a YAML string, whatever the name holds.
  yaml() {
    const plain = (value) => value.toLocaleString("en", { useGrouping: false, maximumFractionDigits: 20 });
    const line = (indent) => (pin) => `${indent}${JSON.stringify(pin.key)}: ${plain(pin.value)}`;
    const within = (path) => this.entries.filter((pin) => pin.path === path);
    const paths = [...new Set(this.entries.map((pin) => pin.path))].filter(Boolean);
    const nested = paths.flatMap((path) => [`  ${JSON.stringify(path)}:`, ...within(path).map(line("    "))]);
    return ["cuts:", ...within("").map(line("  ")), ...nested, ""].join("\n");
  }
}

class GateModel {
  constructor(data, pins) {
    Object.assign(this, { pins, size: data.size, samples: data.samples, gates: data.gates, axes: data.axes });
    const steps = new Uint16Array(decodeBytes(data.weights).buffer);
    this.weights = Float64Array.from(steps, (step) => 2 ** (step / data.stepsPerDoubling));
    this.everything = new Uint8Array(steps.length).fill(1);
    this.kept = this.unpacked(data.kept);
    this.columns = new Map();
    this.masks = new Map();
  }

  // Axis -1 spreads the events of a study that has one channel.
  column(axis) {
    if (!this.columns.has(axis)) {
      const spread = (_, event) => this.size * (0.1 + 0.8 * ((event * 0.618034) % 1));
      this.columns.set(axis, axis < 0 ? this.everything.map(spread) : decodeBytes(this.axes[axis].pixels));
    }
    return this.columns.get(axis);
  }

  parent(gate) {
    return this.gates[gate.parent];
  }

  // A gate, and its siblings that have the same cut: moved together, quadrants still add up.
  sharing(gate, { key, at }) {
    return this.gates.filter((each) => each.parent === gate.parent && each.cuts.some((cut) => cut.key === key && cut.at === at));
  }

  // As in the config, a gate's own pin comes first, then its ancestors', then the marker's.
  draggedPin(gate, cut) {
    const paths = [];
    for (let each = gate; each; each = this.parent(each)) paths.push(each.path);
    const pin = [...paths, ""].map((path) => this.pins.find(path, cut.key)).find(Boolean);
    return pin && "at" in pin ? pin : null;
  }

  // Without a sample, the cohort's cut.
  place(gate, cut, sample = null) {
    return this.draggedPin(gate, cut)?.at ?? (sample === null ? cut.at : cut.bySample[sample]);
  }

  changed(gate) {
    if (!gate) return false;
    return gate.cuts.some((cut) => this.draggedPin(gate, cut)) || this.changed(this.parent(gate));
  }

  forget() {
    this.masks.clear();
  }

  unpacked(text) {
    const bits = decodeBytes(text);
    return this.everything.map((_, event) => (bits[event >> 3] >> (7 - (event & 7))) & 1);
  }

  // The events that a gate divides.
  among(gate) {
    if (gate.parent !== null) return this.mask(this.parent(gate));
    return gate.allEvents ? this.everything : this.kept;
  }

  mask(gate) {
    if (!this.masks.has(gate)) {
      const counted = gate.inside !== null && !this.changed(gate);
      this.masks.set(gate, counted || !gate.cuts.length ? this.stored(gate) : this.decided(gate));
    }
    return this.masks.get(gate);
  }

  stored(gate) {
    const among = this.among(gate);
    return this.unpacked(gate.inside).map((inside, event) => inside & among[event]);
  }

  decided(gate) {
    const mask = this.among(gate).slice();
    for (const cut of gate.cuts) {
      const pixels = this.column(cut.axis);
      this.samples.forEach(({ start, end }, sample) => {
        if (cut.bySample[sample] === null) return mask.fill(0, start, end);
        const at = this.place(gate, cut, sample);
        for (let event = start; event < end; event++) {
          if (pixels[event] + 0.5 > at !== cut.above) mask[event] = 0;
        }
      });
    }
    return mask;
  }

  estimated(gate) {
    return gate.inside === null || this.changed(gate);
  }

  // Percent of the parent in each sample, or null where there is none.
  percents(gate) {
    if (!this.estimated(gate)) return gate.percent;
    const [inside, parent] = [this.mask(gate), this.among(gate)];
    return this.samples.map(({ start, end }, sample) => {
      let [part, whole] = [0, 0];
      for (let event = start; event < end; event++) {
        part += inside[event] * this.weights[event];
        whole += parent[event] * this.weights[event];
      }
      const measured = gate.cuts.every((cut) => cut.bySample[sample] !== null);
      return whole && measured ? (100 * part) / whole : null;
    });
  }

  // A square image of the parent's events by their density: in colour inside the gate, else grey.
  image(gate, [x, y], sample, side, shades) {
    const { start, end } = this.samples[sample] ?? { start: 0, end: this.weights.length };
    const [xs, ys] = [this.column(x), this.column(y)];
    const [inside, parent] = [this.mask(gate), this.among(gate)];
    const [all, held] = [new Float32Array(side * side), new Float32Array(side * side)];
    const bin = (pixel) => Math.floor((pixel * side) / this.size);
    for (let event = start; event < end; event++) {
      if (!parent[event]) continue;
      const cell = (side - 1 - bin(ys[event])) * side + bin(xs[event]);
      all[cell] += this.weights[event];
      held[cell] += inside[event] * this.weights[event];
    }
    const density = blurred(blurred(all, 1), side);
    // Each side has its own top, or a crowd outside would leave a small gate all one colour.
    const tops = [0, 0];
    const sideOf = (cell) => Number(2 * held[cell] >= all[cell]);
    all.forEach((weight, cell) => weight && (tops[sideOf(cell)] = Math.max(tops[sideOf(cell)], density[cell])));
    const image = new ImageData(side, side);
    all.forEach((weight, cell) => {
      if (!weight) return;
      const ramp = sideOf(cell) ? shades.inside : shades.outside;
      image.data.set(ramp[Math.round(Math.sqrt(density[cell] / tops[sideOf(cell)]) * (ramp.length - 1))], 4 * cell);
    });
    return image;
  }
}

// Blur along the direction in which neighbours lie `stride` apart.
function blurred(cells, stride) {
  const BELL = [1, 3, 5, 6, 5, 3, 1];
  const result = new Float32Array(cells.length);
  cells.forEach((weight, cell) => {
    if (weight) BELL.forEach((part, step) => (result[cell + (step - 3) * stride] += part * weight));
  });
  return result;
}
