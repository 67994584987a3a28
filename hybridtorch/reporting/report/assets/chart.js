// One chart as SVG, drawn at the width that it has. Text only ever goes in as text nodes.

const BAND_OPACITY = 0.16;
const MOST_DOTS = 30;
const INK = "#1f2933";

function element(parent, tag, attributes = {}, text = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const node = inSvg
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

/** The runs of indices from `first` to `last` at which `values` has no gap. */
function unbroken(values, first, last) {
  const runs = [[]];
  for (let at = first; at <= last; at++) {
    if (!Number.isNaN(values[at])) runs.at(-1).push(at);
    else if (runs.at(-1).length) runs.push([]);
  }
  return runs.filter((run) => run.length);
}

/** Keep the lowest and the highest point of each pixel, so that no peak is lost. */
function thinned(points) {
  const kept = [];
  for (let at = 0; at < points.length;) {
    const column = Math.floor(points[at][0]);
    let [low, high] = [points[at], points[at]];
    for (; at < points.length && Math.floor(points[at][0]) === column; at++) {
      if (points[at][1] < low[1]) low = points[at];
      if (points[at][1] > high[1]) high = points[at];
    }
    kept.push(...(low === high ? [low] : low[0] < high[0] ? [low, high] : [high, low]));
  }
  return kept;
}

function path(points) {
  return "M" + points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join("L");
}

class Plot {
  constructor(figure, arrayAt) {
    Object.assign(this, { figure, arrayAt, hidden: null, range: null });
    this.bar = element(figure, "div", { class: "bar" });
    this.legend = element(this.bar, "div", { class: "legend" });
    this.svg = element(figure, "svg", {
      role: "img",
      "aria-label": figure.getAttribute("aria-label"),
    });
    this.tip = element(figure, "div", { class: "tip", hidden: "" });
    for (const type of ["pointermove", "pointerdown"])
      this.svg.addEventListener(type, (event) => this.point(event));
    this.svg.addEventListener("pointerleave", () => this.unpoint());
  }

  load(chart) {
    this.chart = chart;
    this.axis = new Axis(chart.x);
    let bands = 0;
    this.layers = chart.layers.map((layer) => ({
      ...layer,
      edges: layer.edges.map(this.arrayAt),
      shade: layer.kind === "band" ? 1 - (1 - BAND_OPACITY) ** ++bands : 1,
    }));
    this.hidden ??= new Set(this.layers.flatMap((layer, at) => (layer.hidden ? [at] : [])));
    this.legend.replaceChildren();
    if (chart.yLabel) element(this.legend, "b", {}, chart.yLabel);
    this.layers.forEach((layer, at) => layer.label && this.addToLegend(layer, at));
  }

  addToLegend(layer, at) {
    const button = element(this.legend, "button", { "aria-pressed": !this.hidden.has(at) });
    this.swatch(button, layer).append(layer.label);
    button.addEventListener("click", () => {
      if (!this.hidden.delete(at)) this.hidden.add(at);
      button.setAttribute("aria-pressed", !this.hidden.has(at));
      this.draw();
    });
  }

  swatch(parent, layer) {
    element(parent, "i", {
      class: layer.kind,
      style: `background:${layer.colour};opacity:${layer.shade}`,
    });
    return parent;
  }

  /** The whole horizontal range, with room for bars and for a single point. */
  extent() {
    const { places, stride } = this.axis;
    const room =
      places.length === 1 || this.layers.some(({ kind }) => kind === "bars") ? stride / 2 : 0;
    return [places[0] - room, places.at(-1) + room];
  }

  verticalRange() {
    let [low, high] = [Infinity, -Infinity];
    for (const values of this.shown.flatMap((layer) => layer.edges)) {
      for (let at = this.first; at <= this.last; at++) {
        if (values[at] < low) low = values[at];
        if (values[at] > high) high = values[at];
      }
    }
    if (low > high) return [0, 1];
    const size = Math.max(Math.abs(low), Math.abs(high));
    const room = high - low > 1e-11 * size ? 0.06 * (high - low) : 0.1 * size || 1;
    return [low - room, high + room];
  }

  draw() {
    const { svg, axis, chart } = this;
    const [width, height] = [this.figure.clientWidth, Number(this.figure.dataset.height)];
    if (!width) return;
    const [from, to] = this.range ?? this.extent();
    [this.first, this.last] = [axis.nearest(from), axis.nearest(to)];
    this.shown = this.layers.filter((_, at) => !this.hidden.has(at));
    const [low, high] = this.verticalRange();
    const stride = roundStride((high - low) / Math.max(height / 45, 4.5));
    const levels = multiples(low, high, stride).map((value) => [value, written(value, stride)]);
    const left = 10 + 7 * Math.max(5, ...levels.map(([, text]) => text.length));
    const [right, top, bottom] = [width - 14, 8, height - 38];
    this.box = { left, right, top, bottom };
    this.resolution = stride / 200;
    this.toX = (x) => left + ((x - from) / (to - from)) * (right - left);
    this.fromX = (pixel) => from + ((pixel - left) / (right - left)) * (to - from);
    this.toY = (y) => bottom - ((y - low) / (high - low)) * (bottom - top);

    svg.replaceChildren();
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    for (const [value, text] of levels) {
      const y = this.toY(value);
      element(svg, "path", { d: `M${left},${y}H${right}`, stroke: "#e9edf1" });
      element(svg, "text", { x: left - 8, y: y + 4, "text-anchor": "end" }, text);
    }
    element(svg, "path", { d: `M${left},${bottom}H${right}`, stroke: "#aab3bd" });
    for (const [place, ...lines] of axis.ticks(from, to, Math.max((right - left) / 72, 3))) {
      element(svg, "path", { d: `M${this.toX(place)},${bottom}v4`, stroke: "#aab3bd" });
      lines.forEach((text, row) => {
        const x = Math.min(this.toX(place), width - 3.6 * text.length);
        if (text)
          element(
            svg,
            "text",
            { x, y: bottom + 18 + 15 * row, "text-anchor": "middle", class: "tick" },
            text,
          );
      });
    }
    element(
      svg,
      "text",
      { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" },
      chart.xLabel,
    );
    if (chart.origin !== null) {
      const d = `M${this.toX(axis.places[chart.origin])},${top}V${bottom}`;
      element(svg, "path", { d, stroke: "#8a94a0", "stroke-dasharray": "3 3" });
    }
    for (const layer of this.shown) this[layer.kind](layer);
    this.cursor = element(svg, "path", { stroke: "#8a94a0", fill: "#1f66c122" });
  }

  points(values, run) {
    const inside = (x) => Math.min(Math.max(x, this.box.left), this.box.right);
    return run.map((at) => [inside(this.toX(this.axis.places[at])), this.toY(values[at])]);
  }

  line({ edges: [values], colour, faint }) {
    const runs = unbroken(values, this.first, this.last);
    const count = runs.reduce((sum, run) => sum + run.length, 0);
    const d = runs.map((run) => path(thinned(this.points(values, run)))).join("");
    const width = count > (this.box.right - this.box.left) / 2 ? 1 : 1.6;
    element(this.svg, "path", {
      d,
      class: "line",
      fill: "none",
      stroke: colour,
      "stroke-width": faint ? 0.7 : width,
      "stroke-linejoin": "round",
    });
    const dotted = runs
      .filter((run) => run.length === 1 || (count <= MOST_DOTS && colour !== INK && !faint))
      .flat();
    const dots = this.points(
      values,
      dotted.filter((at) => at !== this.chart.origin),
    );
    const marks = dots.map((point) => path([point]) + "h0").join("");
    element(this.svg, "path", {
      d: marks,
      stroke: colour,
      "stroke-width": count > 200 ? 2.5 : 5,
      "stroke-linecap": "round",
    });
  }

  band({ edges: [lower, upper], colour }) {
    const outline = (run) => [
      ...thinned(this.points(upper, run)),
      ...thinned(this.points(lower, run)).reverse(),
    ];
    const d = unbroken(lower, this.first, this.last)
      .map((run) => path(outline(run)) + "Z")
      .join("");
    element(this.svg, "path", { d, class: "band", fill: colour, "fill-opacity": BAND_OPACITY });
  }

  bars({ edges: [values], colour }) {
    const tops = this.points(values, unbroken(values, this.first, this.last).flat());
    const d = tops
      .map(([x, y]) =>
        path([
          [x, this.toY(0)],
          [x, y],
        ]),
      )
      .join("");
    const width = Math.min((0.5 * (this.box.right - this.box.left)) / tops.length, 14);
    element(this.svg, "path", { d, class: "bars", stroke: colour, "stroke-width": width });
  }

  pixelOf(event) {
    const pixel = event.clientX - this.svg.getBoundingClientRect().left;
    return Math.min(Math.max(pixel, this.box.left), this.box.right);
  }

  point(event) {
    const at = this.axis.nearest(this.fromX(this.pixelOf(event)));
    const [x, tip] = [this.toX(this.axis.places[at]), this.tip];
    tip.replaceChildren();
    element(tip, "b", {}, `${this.chart.xLabel} ${this.axis.label(this.axis.places[at])}`.trim());
    for (const layer of [...this.shown].reverse()) {
      const known = this.chart.origin === at && layer.colour !== INK;
      if (known || Number.isNaN(layer.edges[0][at])) continue;
      const text = layer.edges.map((edge) =>
        written(edge[at], Math.max(this.resolution, edge.resolution)),
      );
      this.swatch(element(tip, "div"), layer).append(
        `${layer.label || this.chart.yLabel}: ${text.join(" to ")}`,
      );
    }
    tip.hidden = false;
    const beside = x > this.box.right / 2 ? x - tip.offsetWidth - 12 : x + 12;
    tip.style.left = `${Math.max(Math.min(beside, this.box.right - tip.offsetWidth), 0)}px`;
    tip.style.top = `${this.bar.offsetHeight + 10}px`;
    this.cursor.setAttribute("d", `M${x},${this.box.top}V${this.box.bottom}`);
  }

  unpoint() {
    this.tip.hidden = true;
    this.cursor.removeAttribute("d");
  }
}
