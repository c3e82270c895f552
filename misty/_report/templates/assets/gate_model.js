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
    this.weights = new Float32Array(steps.length);
    for (let event = 0; event < steps.length; event++) this.weights[event] = 2 ** (steps[event] / data.stepsPerDoubling);
    this.everything = new Uint8Array(steps.length).fill(1);
    this.kept = this.unpacked(data.kept, this.everything);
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

  unpacked(text, among) {
    const bits = decodeBytes(text);
    const mask = new Uint8Array(among.length);
    for (let event = 0; event < mask.length; event++) mask[event] = among[event] & (bits[event >> 3] >> (7 - (event & 7)));
    return mask;
  }

  // The events that a gate divides.
  among(gate) {
    if (gate.parent !== null) return this.mask(this.parent(gate));
    return gate.allEvents ? this.everything : this.kept;
  }

  mask(gate) {
    if (!this.masks.has(gate)) {
      const counted = gate.inside !== null && !this.changed(gate);
      const stored = counted || !gate.cuts.length;
      this.masks.set(gate, stored ? this.unpacked(gate.inside, this.among(gate)) : this.decided(gate));
    }
    return this.masks.get(gate);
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
    const bins = Uint8Array.from({ length: this.size }, (_, pixel) => (pixel * side) / this.size);
    const cells = [];
    for (let event = start; event < end; event++) {
      if (!parent[event]) continue;
      const cell = (side - 1 - bins[ys[event]]) * side + bins[xs[event]];
      if (!all[cell]) cells.push(cell);
      all[cell] += this.weights[event];
      held[cell] += inside[event] * this.weights[event];
    }
    const density = cells.map((cell) => densityAt(all, cell, side));
    const inGate = cells.map((cell) => 2 * held[cell] >= all[cell]);
    // The gate has its own top, within limits, or a crowd outside would leave it all one colour.
    const top = density.reduce((most, value) => Math.max(most, value), 0);
    const gateTop = density.reduce((most, value, at) => (inGate[at] ? Math.max(most, value) : most), top / 10);
    const image = new ImageData(side, side);
    cells.forEach((cell, at) => {
      const [ramp, most] = inGate[at] ? [shades.inside, gateTop] : [shades.outside, top];
      image.data.set(ramp[Math.round(Math.sqrt(density[at] / most) * (ramp.length - 1))], 4 * cell);
    });
    return image;
  }
}

const BELL = [1, 3, 5, 6, 5, 3, 1];

function densityAt(weights, cell, side) {
  const [row, column, reach] = [Math.floor(cell / side), cell % side, BELL.length >> 1];
  let sum = 0;
  for (let y = Math.max(0, row - reach); y <= Math.min(side - 1, row + reach); y++) {
    for (let x = Math.max(0, column - reach); x <= Math.min(side - 1, column + reach); x++) {
      sum += BELL[y - row + reach] * BELL[x - column + reach] * weights[y * side + x];
    }
  }
  return sum;
}
