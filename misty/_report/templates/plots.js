// Draw the live dot plots, and highlight the chosen cluster or population everywhere.
addEventListener("DOMContentLoaded", () => {
  const GREY = "#c9ced6";
  const BLACK = "#000";
  const CANVAS_SCALE = 3;
  const dotSize = ({ length }) => (length < 1000 ? 5 : length < 10000 ? 4 : 3) / CANVAS_SCALE;
  const pixels = decodeBytes(EVENTS.pixels);
  const groups = new Uint16Array(decodeBytes(EVENTS.groups).buffer);
  const column = (axis) => pixels.subarray(axis * groups.length, (axis + 1) * groups.length);
  const everything = [...groups.keys()];
  const bar = document.getElementById("choice");
  const explorer = document.querySelector(".explorer");
  let chosen = null;
  let steered = false;

  function colourOf(group) {
    bar.dataset.group = group;
    const colour = getComputedStyle(bar).getPropertyValue("--colour");
    delete bar.dataset.group;
    return colour;
  }
  const colours = new Map([...new Set(groups)].map((group) => [group, colourOf(group)]));

  function paint(plot) {
    const [x, y] = [column(Number(plot.dataset.x)), column(Number(plot.dataset.y))];
    const side = EVENTS.size * CANVAS_SCALE;
    const canvas = Object.assign(document.createElement("canvas"), { width: side, height: side });
    const pen = canvas.getContext("2d", { willReadFrequently: true });
    pen.setTransform(CANVAS_SCALE, 0, 0, -CANVAS_SCALE, 0, side);
    const dot = dotSize(everything);
    pen.fillStyle = GREY;
    for (const event of everything) {
      if (!chosen) pen.fillStyle = colours.get(groups[event]);
      pen.fillRect(x[event], y[event], dot, dot);
    }
    const own = everything.filter((event) => groups[event] === chosen);
    const size = dotSize(own);
    pen.fillStyle = BLACK;
    for (const event of own) pen.fillRect(x[event], y[event], size, size);
    plot.querySelector("image").setAttribute("href", canvas.toDataURL());
  }

  function aim() {
    const plot = explorer.querySelector(".plot");
    for (const { name, value } of explorer.querySelectorAll("select")) {
      plot.dataset[name] = value;
      plot.querySelector(`use[href^="#${name}"]`).setAttribute("href", `#${name}${value}`);
    }
  }

  // Until the reader picks channels, the explorer turns to those that show the choice best.
  function turnTo(card) {
    if (!explorer || !card?.querySelector(".plot") || steered) return;
    for (const select of explorer.querySelectorAll("select")) {
      select.value = card.querySelector(".plot").dataset[select.name];
    }
    aim();
  }

  function choose(group) {
    chosen = group;
    document.body.classList.toggle("choosing", Boolean(chosen));
    for (const part of document.querySelectorAll("main [data-group]")) {
      part.classList.toggle("chosen", Number(part.dataset.group) === chosen);
    }
    bar.hidden = !chosen;
    if (chosen) {
      const card = document.getElementById(`group-${chosen}`);
      const chip = bar.querySelector(".chip");
      chip.textContent = chip.dataset.group = chosen;
      bar.querySelector(".what").textContent = document.querySelector(`[data-name][data-group="${chosen}"]`).dataset.name;
      Object.assign(bar.querySelector("a"), { hidden: !card, href: `#group-${chosen}` });
      turnTo(card);
    }
    document.querySelectorAll(".plot.live").forEach(paint);
    dispatchEvent(new CustomEvent("choose", { detail: chosen }));
  }

  document.querySelector("main").addEventListener("click", ({ target }) => {
    const group = Number(target.closest("[data-group]")?.dataset.group);
    if (group && !target.closest("a")) choose(group === chosen ? null : group);
  });
  bar.querySelector("button").addEventListener("click", () => choose(null));
  addEventListener("keydown", ({ key }) => key === "Escape" && choose(null));
  explorer?.addEventListener("change", () => {
    steered = true;
    aim();
    paint(explorer.querySelector(".plot"));
  });
  document.querySelectorAll(".plot.live").forEach(paint);
});
