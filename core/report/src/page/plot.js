// Plots as SVG that stands alone: every style is an attribute. The colours are Okabe and Ito's.

const [INK, GREY, FAINT, BLUE, RED] = ["#1d2733", "#586574", "#dde2e8", "#0072b2", "#d55e00"];
const INPUT_COLOURS = ["#009e73", "#cc79a7", "#e69f00"];
/** In characters. */
const LONGEST_LABEL = 18;
/** In pixels: the room on an A4 page. */
const PRINTED_WIDTH = 660;
const DASHES = [undefined, "5 3", "2 2"];
const svg = (tag, attributes, ...children) => filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** A scale from data to pixels, with round ticks. */
function linear([low, high], from, to) {
  if (!(high - low > 1e-12 * Math.abs(high))) [low, high] = [low - 1, high + 1];
  const scale = (value) => from + ((value - low) / (high - low)) * (to - from);
  scale.ticks = (room) => {
    const rough = (high - low) / Math.max(2, Math.abs(to - from) / room);
    const step = [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= 0.8 * rough);
    const first = Math.ceil(low / step - 1e-9);
    return indices(Math.max(0, Math.floor(high / step + 1e-9) - first + 1)).map((index) => (first + index) * step + 0);
  };
  return scale;
}
const padded = ([low, high]) => [low - 0.06 * (high - low), high + 0.06 * (high - low)];

function blend(stops, share) {
  if (Number.isNaN(share)) return "#bbb";
  const at = Math.min(1, Math.max(0, share)) * (stops.length - 1);
  const [below, above] = [stops[Math.floor(at)], stops[Math.ceil(at)]];
  return `rgb(${below.map((value, channel) => Math.round(value + (at % 1) * (above[channel] - value)))})`;
}
const diverging = (share) => blend([[8, 74, 133], [103, 169, 207], [248, 248, 248], [244, 154, 92], [170, 55, 0]], share);
const sequential = (share) => blend([[242, 245, 248], [0, 94, 158]], share);

class Plot {
  constructor(width, height) {
    this.root = svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": "Helvetica, Arial, sans-serif", "font-size": 11.5, fill: INK });
  }

  add(tag, attributes, ...children) {
    return this.root.appendChild(svg(tag, attributes, ...children));
  }

  text(x, y, words, anchor = "start", more = {}) {
    return this.add("text", { x, y: y + 4, "text-anchor": anchor, ...more }, words);
  }

  line(x1, y1, x2, y2, stroke = GREY, more = {}) {
    return this.add("line", { x1, y1, x2, y2, stroke, ...more });
  }

  box(x, y, width, height, fill, tip) {
    return this.add("rect", { x, y, width: Math.max(0, width), height, fill, "shape-rendering": "crispEdges" }, tip && svg("title", {}, tip));
  }

  path(points, attributes) {
    const steps = points.filter((point) => Number.isFinite(point[1])).map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`);
    if (steps.length) this.add("path", { d: `M${steps.join("L")}`, fill: "none", "stroke-linejoin": "round", ...attributes });
  }

  /** Ticks and grid lines at the left of a panel, and a title of one or two lines. Gives the scale. */
  yAxis(range, [left, top, right, bottom], title, titleAt = 12) {
    const y = linear(range, bottom, top);
    for (const tick of y.ticks(bottom - top < 100 ? 22 : 34)) {
      this.line(left, y(tick), right, y(tick), FAINT);
      this.text(left - 5, y(tick), short(tick, 8), "end", { fill: GREY });
    }
    lines(title).forEach((words, index) => {
      const [x, middle] = [titleAt + 13 * index, (top + bottom) / 2];
      this.text(x, middle - 4, words, "middle", { transform: `rotate(-90 ${x} ${middle})` });
    });
    return y;
  }

  xAxis(x, [left, right], y, title, whole = false) {
    this.line(left, y, right, y);
    for (const tick of x.ticks(55).filter((tick) => !whole || Number.isInteger(tick))) {
      this.line(x(tick), y, x(tick), y + 4);
      this.text(x(tick), y + 13, short(tick, 8), "middle", { fill: GREY });
    }
    if (title) this.text((left + right) / 2, y + 30, title, "middle");
  }

  /** One line of a legend. */
  key(left, y, words, style) {
    this.line(left, y, left + 24, y, style.stroke, style);
    this.text(left + 30, y, words);
  }

  colourKey(left, y, colour, [low, high], title) {
    indices(40).forEach((step) => this.box(left + 3 * step, y, 3, 9, colour(step / 39)));
    const label = (end) => (typeof end === "string" ? end : short(end, 2));
    this.text(left - 4, y + 4, label(low), "end", { fill: GREY });
    this.text(left + 124, y + 4, label(high), "start", { fill: GREY });
    this.text(left + 60, y - 10, title, "middle");
  }
}

/** Text in lines of up to this many characters. */
const wrapped = (text, length) => text.match(new RegExp(`\\S.{0,${length - 1}}(?=\\s|$)|\\S+`, "gu")) ?? [];

/** Saves a plot on white, with its title above it and its caption below. */
function save(title, plot, caption = "") {
  const [width, height] = ["width", "height"].map((side) => +plot.root.getAttribute(side));
  const [heading, below] = [wrapped(title, Math.floor(width / 8.5)), wrapped(caption, Math.floor(width / 6))];
  const top = 14 + 18 * heading.length;
  const whole = new Plot(width + 16, top + height + 14 + 15 * below.length);
  whole.add("rect", { width: "100%", height: "100%", fill: "white" });
  heading.forEach((words, at) => whole.text(8, 14 + 18 * at, words, "start", { "font-size": 14, "font-weight": "bold" }));
  whole.add("g", { transform: `translate(8 ${top})` }, [...plot.root.cloneNode(true).childNodes]);
  below.forEach((words, at) => whole.text(8, top + height + 8 + 15 * at, words, "start", { fill: GREY }));
  const text = new XMLSerializer().serializeToString(whole.root).replace(/[\0-\x08\v\f\x0e-\x1f]/g, " ");
  const href = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
  const name = [about.study_name, title].filter(Boolean).join(" ").replace(/[^\p{L}\p{N}]+/gu, "-");
  html("a", { href, download: `${name}.svg` }).click();
}

/** Adds a titled plot to a part of the page, with a button that saves it. */
function figure(id, title, plot, caption) {
  filled(plot.root, { role: "img", "aria-label": title }, []);
  const heading = html("figcaption", {}, html("b", {}, title), html("button", { click: () => save(title, plot, caption), "aria-label": `Save ${title}` }, "Save SVG"));
  byId(id).append(html("figure", {}, heading, html("div", {}, plot.root), caption && html("p", {}, caption)));
}
const widthOf = (id) => (view.printing ? PRINTED_WIDTH : Math.max(280, Math.floor(byId(id).clientWidth)));
const labelRoom = (labels, most) => 12 + 7.8 * Math.min(most, Math.max(3, ...labels.map((label) => label.length)));

/** Rows of {label, value, sd or ends, colour, hollow, note, choose} as dots with 95% intervals. The axis takes in `shown`. */
function dotPlot(width, items, title, shown = [0]) {
  const most = width < 420 ? 17 : 30;
  const [left, right, bottom] = [labelRoom(items.map((item) => item.label), most), width - (items.some((item) => item.note) ? 66 : 14), 6 + 19 * items.length];
  const plot = new Plot(width, bottom + 42);
  const ends = ({ value, sd, ends }) => ends ?? [value - 1.96 * (sd || 0), value + 1.96 * (sd || 0)];
  const x = linear(padded(extent([...shown, ...items.flatMap(ends)])), left, right);
  plot.line(x(0), 0, x(0), bottom);
  items.forEach((item, index) => {
    const [y, colour] = [12 + 19 * index, item.colour ?? (item.value < 0 ? BLUE : RED)];
    const chooses = item.choose ? { click: item.choose, "data-choose": "" } : {};
    plot.line(left, y, right, y, "#eef1f4");
    plot.text(left - 6, y, clip(item.label, most), "end", { ...chooses, "font-weight": item.bold ? "bold" : undefined }).append(svg("title", {}, item.label));
    plot.line(x(ends(item)[0]), y, x(ends(item)[1]), y, colour, { "stroke-width": 1.6 });
    plot.add("circle", { cx: x(item.value), cy: y, r: 3.4, fill: item.hollow ? "white" : colour, stroke: colour, "stroke-width": 1.4, ...chooses }, svg("title", {}, short(item.value)));
    if (item.note) plot.text(width - 2, y, item.note, "end", { fill: GREY });
  });
  plot.xAxis(x, [left, right], bottom, title);
  return plot;
}
