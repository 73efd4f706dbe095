// The samples along a horizontal axis: series side by side, with replicates at one place.

/** Each series' points, and each point's samples. Independent samples make a series for each arm. */
const allSeries = [];
samples.sample.forEach((_, sample) => {
  const [name, time] = timed ? [samples.series[sample], samples.time[sample]] : [samples.sample_arm?.[sample] ?? "", sample + 1];
  if (allSeries.at(-1)?.name !== name) allSeries.push({ name, points: [] });
  const { points } = allSeries.at(-1);
  if (points.at(-1)?.time !== time) points.push({ time, samples: [] });
  points.at(-1).samples.push(sample);
});
// A series that begins from another's samples is drawn from there.
for (const { points } of timed ? allSeries : []) {
  const start = allSeries.find(({ name }) => name === samples.baseline_series?.[points[0].samples[0]])?.points[0];
  if (start?.time < points[0].time) points.unshift(start);
}
/** Up to this many independent samples are named below the heat map. */
const MOST_NAMED_SAMPLES = 48;
const roomForNames = !timed && samples.sample.length <= MOST_NAMED_SAMPLES ? Math.round(0.62 * labelRoom(samples.sample, LONGEST_LABEL)) : 0;
const timeUnit = about.time_unit || "units as given";
const placeInWords = (sample) => (timed ? `${allSeries.length > 1 ? `${samples.series[sample]} at ` : ""}time ${moment(samples.time[sample], 6)}` : samples.sample[sample]);
/** A cell too narrow to divide stands for the one of its samples that lies furthest from `centre`. A mean would belong to none of them. */
const extremeOf = (cell, values, centre) => cell.samples.reduce((best, sample) => (Math.abs(values[sample] - centre) > Math.abs(values[best] - centre) ? sample : best));

class TimeAxis {
  constructor(left, right) {
    const gap = Math.min(14, (0.1 * (right - left)) / allSeries.length);
    // Every independent sample is as wide as another.
    const shares = allSeries.map(({ points }) => (timed ? 1 / allSeries.length : points.length / samples.sample.length));
    const widths = shares.map((share) => share * (right - left - gap * (allSeries.length - 1)));
    this.ends = [left, right];
    this.panels = allSeries.map(({ name, points }, index) => {
      const width = widths[index];
      const from = widths.slice(0, index).reduce((sum, before) => sum + before + gap, left);
      const to = from + width;
      const places = points.map((point, at) => (view.even ? at : point.time));
      const margin = width / Math.max(2 * points.length, 2);
      const inset = timed ? Math.min(margin, 8) : margin;
      const scale = linear(extent(places), from + inset, to - inset);
      const xs = places.map(scale);
      const border = (at) => (at === 0 ? from : at === xs.length ? to : (xs[at - 1] + xs[at]) / 2);
      return { name, from, to, scale, points: points.map((point, at) => ({ ...point, x: xs[at], from: border(at), to: border(at + 1) })) };
    });
  }

  /** Where a moment of a series lies. One before its first sample is put at the panel's edge. */
  place(series, time) {
    const panel = this.panels.find(({ name }) => name === series);
    if (!panel) return NaN;
    const after = panel.points.findIndex((point) => point.time >= time);
    if (after <= 0) return after ? panel.points.at(-1).x : time < panel.points[0].time ? panel.from : panel.points[0].x;
    const [a, b] = panel.points.slice(after - 1);
    return a.x + ((b.x - a.x) * (time - a.time)) / (b.time - a.time);
  }

  /** Points pooled so that each cell is wide enough to see. */
  cells(narrowest) {
    return this.panels.flatMap(({ points }) => {
      const cells = [];
      for (const point of points) {
        const last = cells.at(-1);
        if (last && point.to - last.from < narrowest) Object.assign(last, { to: point.to, samples: last.samples.concat(point.samples) });
        else cells.push({ ...point });
      }
      return cells;
    });
  }

  /** Values by sample as a line through time, or as dots where there is no time. */
  trace(plot, values, y, style) {
    for (const { points } of this.panels) {
      if (timed && points.length > 1) plot.path(points.map((point) => [point.x, y(values[point.samples[0]])]), style);
      else this.dots(plot, values, y, style.stroke, points);
    }
  }

  dots(plot, values, y, colour, points = this.panels.flatMap((panel) => panel.points)) {
    const seen = points.flatMap((point) => point.samples.filter((sample) => Number.isFinite(values[sample])).map((sample) => `M${point.x.toFixed(1)},${y(values[sample]).toFixed(1)}h0`));
    if (seen.length) plot.add("path", { d: seen.join(""), stroke: colour, "stroke-width": values.length > 150 ? 2 : 4, "stroke-linecap": "round" });
  }

  band(plot, lows, highs, y, colour) {
    for (const { points } of this.panels) {
      const edge = (values) => points.map((point) => [point.x, y(values[point.samples[0]])]);
      if (timed) plot.path([...edge(lows), ...edge(highs).reverse()], { fill: colour, "fill-opacity": 0.2 });
      else points.forEach(({ x, samples: [sample] }) => plot.line(x, y(lows[sample]), x, y(highs[sample]), colour, { opacity: 0.3 }));
    }
  }

  /** Series' names above the plot, and ticks and a title below it. Independent samples are named if there is `room`. */
  draw(plot, top, bottom, room = 0) {
    for (const { name, from, to, scale, points } of this.panels.filter((panel) => panel.to - panel.from > 40)) {
      if (this.panels.length > 1) plot.text((from + to) / 2, top - 9, clip(name, Math.floor((to - from) / 6.3)), "middle");
      const every = Math.ceil((42 * points.length) / (to - from));
      const label = ({ x, samples: [sample] }) => plot.text(x, bottom + 5, clip(samples.sample[sample], LONGEST_LABEL), "end", { transform: `rotate(-60 ${x} ${bottom + 7})`, fill: GREY, "font-size": 10 });
      if (!timed) points.filter((_, at) => room && at % Math.ceil((11 * points.length) / (to - from)) === 0).forEach(label);
      else if (!view.even) plot.xAxis(scale, [from, to], bottom, "");
      else points.filter((_, at) => at % every === 0).forEach(({ x, time }) => [plot.line(x, bottom, x, bottom + 4), plot.text(x, bottom + 13, short(time), "middle", { fill: GREY })]);
    }
    const title = timed ? `time (${timeUnit})${view.even ? ", evenly spaced" : ""}` : `independent samples${this.panels.length > 1 ? ", by arm" : ""}`;
    plot.text(mean(this.ends), bottom + 30 + room, title, "middle");
  }
}
