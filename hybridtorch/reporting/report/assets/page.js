// Zooming, the choice of series, and drawing each chart once it is on show.

const packed = JSON.parse(document.getElementById("charts").textContent);
const plots = new Map();

function arrayAt(number) {
  const { power, counts } = packed.arrays[number];
  const values = Float64Array.from(counts, (count) => (count === null ? NaN : count * 10 ** power));
  return Object.assign(values, { resolution: 10 ** power });
}

class ZoomablePlot extends Plot {
  constructor(figure) {
    super(figure, arrayAt);
    const tools = element(this.bar, "div", { class: "tools" });
    const steps = tools.appendChild(figure.querySelector("select"));
    steps.addEventListener("change", () => {
      this.load(packed.charts[steps.value]);
      this.zoom(...(this.range ?? this.extent()));
    });
    const actions = [
      ["‹", "Earlier", () => this.move(-0.5, 1)],
      ["›", "Later", () => this.move(0.5, 1)],
      ["+", "Zoom in", () => this.move(0, 0.5)],
      ["−", "Zoom out", () => this.move(0, 2)],
      ["All", "Show all", () => this.zoom(...this.extent())],
    ];
    for (const [text, title, action] of actions) {
      element(tools, "button", { title, "aria-label": title }, text).addEventListener(
        "click",
        action,
      );
    }
    this.followDrags();
    this.load(packed.charts[steps.value]);
    // Thousands of points are a smear, so it opens on the end.
    const { places } = this.axis;
    const legible = Math.round(figure.clientWidth / 3);
    if (places.length > 1.5 * legible) this.range = [places.at(-legible), places.at(-1)];
  }

  followDrags() {
    const { svg } = this;
    let start = null;
    svg.addEventListener("pointerdown", (event) => (start = this.pixelOf(event)));
    svg.addEventListener("pointermove", (event) => {
      const { top, bottom } = this.box;
      if (start !== null)
        this.cursor.setAttribute("d", `M${start},${top}V${bottom}H${this.pixelOf(event)}V${top}Z`);
    });
    addEventListener("pointercancel", () => (start = null));
    addEventListener("pointerup", (event) => {
      if (start === null) return;
      const ends = [start, this.pixelOf(event)].sort((a, b) => a - b);
      start = null;
      if (ends[1] - ends[0] > 6) this.zoom(...ends.map(this.fromX));
    });
    svg.addEventListener("dblclick", () => this.zoom(...this.extent()));
  }

  /** Shift the view by a share of its width, and scale it about its middle. */
  move(shift, scale) {
    const [from, to] = this.range ?? this.extent();
    const middle = (from + to) / 2 + shift * (to - from);
    this.zoom(middle - (scale * (to - from)) / 2, middle + (scale * (to - from)) / 2);
  }

  zoom(from, to) {
    const { axis } = this;
    const [first, last] = [axis.places[0], axis.places.at(-1)];
    const width = Math.max(to - from, 4 * axis.stride);
    const start = Math.min(Math.max((from + to - width) / 2, first), last - width);
    this.range =
      width < last - first ? [start, start + width].map((x) => axis.places[axis.nearest(x)]) : null;
    this.tip.hidden = true;
    this.draw();
  }
}

function newPlot(figure) {
  if ("zoom" in figure.dataset) return new ZoomablePlot(figure);
  const plot = new Plot(figure, arrayAt);
  plot.load(packed.charts[figure.dataset.chart]);
  return plot;
}

function showSeries() {
  const chosen = document.getElementById("series")?.selectedIndex ?? 0;
  for (const block of document.querySelectorAll("[data-series]"))
    block.hidden = Number(block.dataset.series) !== chosen;
  for (const figure of document.querySelectorAll("figure:not([hidden] *)")) {
    if (!plots.has(figure)) plots.set(figure, newPlot(figure));
    plots.get(figure).draw();
  }
}

let drawnWidth = 0;
new ResizeObserver(([{ contentRect }]) => {
  if (contentRect.width !== drawnWidth) requestAnimationFrame(showSeries);
  drawnWidth = contentRect.width;
}).observe(document.querySelector("main"));
document.getElementById("series")?.addEventListener("change", showSeries);
showSeries();
