// Do the samples look as they should?

/** Evenly spaced genes stand for all where there are more than this. */
const PLOTTED_GENES = 1000;
const POWER_STEPS = 60;

/** The samples' first two principal components, each with its share of the variance, by power iteration. */
function principalComponents() {
  const count = result.matrices.expression.ranges.length / 2;
  const most = Math.min(PLOTTED_GENES, Math.ceil(3e5 / samples.sample.length));
  const rows = indices(count).filter((gene) => gene % Math.ceil(count / most) === 0).map((gene) => {
    const values = row("expression", gene);
    const centre = mean(values.filter(Number.isFinite));
    return values.map((value) => value - centre || 0);
  });
  const total = rows.reduce((sum, profile) => sum + dot(profile, profile), 0);
  return [0, 1].map(() => {
    let direction = samples.sample.map((_, sample) => Math.sin(1 + sample * sample));
    let variance = 0;
    for (let step = 0; step < POWER_STEPS; step++) {
      const next = direction.map(() => 0);
      for (const profile of rows) {
        const along = dot(profile, direction);
        profile.forEach((value, sample) => (next[sample] += along * value));
      }
      variance = Math.sqrt(dot(next, next));
      direction = next.map((value) => value / variance || 0);
    }
    for (const profile of rows) {
      const along = dot(profile, direction);
      direction.forEach((value, sample) => (profile[sample] -= along * value));
    }
    return { scores: direction.map((value) => value * Math.sqrt(variance / rows.length)), share: variance / total || 0 };
  });
}
let components;

/** The columns of the sample sheet that make a few groups. */
const groupings = Object.keys(samples).filter((name) => !["sample", "time", "baseline_series", "sample_arm"].includes(name) && new Set(samples[name]).size > 1 && new Set(samples[name]).size <= 2 * ARM_COLOURS.length && new Set(samples[name]).size < samples.sample.length);
const isArm = (name) => name === "series" || samples[name].every((level, sample) => level === samples.sample_arm?.[sample]);
groupings.sort((a, b) => isArm(b) - isArm(a));

function drawSamples() {
  put("sample-map");
  if (samples.sample.length < 3) return;
  components ??= principalComponents();
  const column = byId("grouping").value;
  const levels = column ? [...new Set(samples[column])] : [];
  const colourOf = (sample) => (column ? ARM_COLOURS[levels.indexOf(samples[column][sample]) % ARM_COLOURS.length] : BLUE);
  const isHollow = (sample) => column && levels.indexOf(samples[column][sample]) >= ARM_COLOURS.length;
  const width = widthOf("sample-map");
  const [left, bottom] = [62, 300];
  const plot = new Plot(width, bottom + 46 + 16 * levels.length);
  const title = (at) => `component ${at + 1} (${percent(components[at].share, 0)})`;
  const y = plot.yAxis(padded(extent(components[1].scores)), [left, 10, width - 14, bottom], title(1));
  const x = linear(padded(extent(components[0].scores)), left, width - 14);
  const place = (sample) => [x(components[0].scores[sample]), y(components[1].scores[sample])];
  for (const { points } of timed ? allSeries : []) {
    const centres = points.map((point) => [0, 1].map((axis) => mean(point.samples.map((sample) => place(sample)[axis]))));
    plot.path(centres, { stroke: column === "series" || !column ? colourOf(points.at(-1).samples[0]) : GREY, opacity: 0.5 });
    points.forEach((point, at) => point.samples.forEach((sample) => plot.line(...centres[at], ...place(sample), GREY, { opacity: 0.45, "stroke-dasharray": "2 2" })));
  }
  const mark = (cx, cy, sample, tip) => plot.add("circle", { cx, cy, r: samples.sample.length > 200 ? 2 : 4, fill: isHollow(sample) ? "white" : colourOf(sample), stroke: colourOf(sample) }, tip && svg("title", {}, tip));
  samples.sample.forEach((name, sample) => {
    const [cx, cy] = place(sample);
    filled(mark(cx, cy, sample, timed ? `${name}: time ${moment(samples.time[sample], 6)}` : name), { click: () => visit("sample", sample), "data-choose": "" }, []);
    if (!said("warning").some((warning) => warning.samples.includes(name))) return;
    plot.add("circle", { cx, cy, r: 8, fill: "none", stroke: INK, "stroke-width": 1.5 });
    plot.text(cx + (cx > width / 2 ? -11 : 11), cy, name, cx > width / 2 ? "end" : "start", { "font-weight": "bold" });
  });
  levels.forEach((level, at) => {
    mark(left + 6, bottom + 50 + 16 * at, samples[column].indexOf(level));
    plot.text(left + 16, bottom + 50 + 16 * at, `${column}: ${clip(`${level}`, 40)}`);
  });
  plot.xAxis(x, [left, width - 14], bottom, title(0));
  const lines = timed ? " A solid line follows each series through time, and dotted lines join its replicates, so a swapped sample shows as a long dotted line or a zigzag." : "";
  figure("sample-map", "The samples", plot, `The first two principal components of the fitted genes. Samples that are alike lie together.${lines} A sample that a warning names is ringed.`);
}
