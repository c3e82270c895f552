// Show the chosen population's percent in the table of samples, and save the plots' events.
(() => {
  const [heading, ...cells] = document.querySelectorAll(".frequency");
  const percent = new Intl.NumberFormat("en", { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });
  addEventListener("choose", ({ detail: population }) => {
    for (const cell of [heading, ...cells]) cell.hidden = !population;
    if (!population) return;
    heading.removeAttribute("aria-sort");
    heading.firstChild.textContent = `Population ${population}`;
    FREQUENCIES[population].forEach((value, row) => {
      cells[row].textContent = value === null ? "–" : `${value && percent.format(value)}%`;
    });
  });

  function saveEvents() {
    const pixels = decodeBytes(EVENTS.pixels);
    const groups = new Uint16Array(decodeBytes(EVENTS.groups).buffer);
    const rows = [...groups].map((group, event) => {
      const middles = AXES.map(({ values }, axis) => {
        const pixel = pixels[axis * groups.length + event];
        return (values[pixel] + values[pixel + 1]) / 2;
      });
      return [group, ...middles];
    });
    saveRows("events", [["population", ...AXES.map((axis) => axis.label)], ...rows]);
  }
  for (const button of document.querySelectorAll(".save-events")) button.addEventListener("click", saveEvents);
})();
