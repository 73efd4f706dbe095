// One TF, or a few, in each arm.

const [MOST_OVERLAID, MOST_PANELS] = [6, 4];
const ARM_COLOURS = [RED, BLUE, "#009e73", "#cc79a7", "#e69f00", GREY];

/** Times along the bottom of a panel. Gives the scale. */
function timeScale(plot, times, [left, right], bottom) {
  const scale = linear(view.even ? [0, times.length - 1] : extent(times), left + 8, right - 8);
  const x = (time) => scale(view.even ? times.indexOf(time) : time);
  if (view.even) times.forEach((time, at) => at % Math.ceil((42 * times.length) / (right - left)) || plot.text(x(time), bottom + 13, short(time), "middle", { fill: GREY }));
  else plot.xAxis(scale, [left, right], bottom, "");
  plot.text((left + right) / 2, bottom + 30, `time (${timeUnit})`, "middle");
  return x;
}
const distinct = (values) => [...new Set(values)].sort((a, b) => a - b);

/** A panel for each TF, with a dot for each sample of a contrast. */
function drawReplicates(place, contrast, shown) {
  if (!contrast.arms || !has("target_change") || !shown.length) return;
  const taking = indices(contrast.arms.length).filter((sample) => contrast.arms[sample]);
  const names = sortedBy([...new Set(taking.map((sample) => contrast.arms[sample]))], (name) => name !== contrast.first);
  const arms = names.map((name, at) => ({ name, colour: ARM_COLOURS[at], samples: taking.filter((sample) => contrast.arms[sample] === name) }));
  const times = contrast.times.length > 1 && distinct(taking.map((sample) => samples.time[sample]));
  const width = widthOf(place);
  const across = shown.length > 1 && width > 420 ? 2 : 1;
  const [cellWidth, cellHeight] = [width / across, times ? 185 : 165];
  const bottom = cellHeight * Math.ceil(shown.length / across);
  const plot = new Plot(width, bottom + (times ? 16 * arms.length + 4 : 0));
  shown.forEach((tf, panel) => {
    const [left, top] = [cellWidth * (panel % across) + 56, cellHeight * Math.floor(panel / across) + 20];
    const [right, base] = [left + cellWidth - 68, top + 120];
    const values = row("target_change", tf);
    const y = plot.yAxis(padded(extent(taking.map((sample) => values[sample]))), [left, top, right, base], "change in targets", left - 44);
    plot.text(left, top - 11, clip(tfs.tf[tf], 30), "start", { "font-weight": "bold" });
    const xOfTime = times && timeScale(plot, times, [left, right], base);
    const room = (right - left) / arms.length;
    arms.forEach(({ name, colour, samples: ofArm }, at) => {
      const centre = left + room * (at + 0.5);
      const level = (some) => y(mean(some.map((sample) => values[sample])));
      const x = (sample, place) => (times ? xOfTime(samples.time[sample]) : centre + Math.min(7, (0.6 * room) / ofArm.length) * (place - (ofArm.length - 1) / 2));
      if (times) plot.path(times.map((time) => [xOfTime(time), level(ofArm.filter((sample) => samples.time[sample] === time))]), { stroke: colour, "stroke-width": 1.8, "stroke-dasharray": DASHES[at % DASHES.length] });
      else plot.line(centre - 0.35 * room, level(ofArm), centre + 0.35 * room, level(ofArm), colour, { "stroke-width": 1.8 });
      if (!times) plot.text(centre, base + 12, clip(name, Math.floor(room / 6)), "middle");
      ofArm.forEach((sample, place) => plot.add("circle", { cx: x(sample, place), cy: y(values[sample]), r: 2.8, fill: colour, "fill-opacity": 0.7, "data-arm": name }, svg("title", {}, `${samples.sample[sample]}: ${short(values[sample])}`)));
      if (times && !panel) plot.key(56, bottom + 6 + 16 * at, clip(name, 40), { stroke: colour, "stroke-width": 1.8, "stroke-dasharray": DASHES[at % DASHES.length] });
    });
  });
  figure(place, `Each replicate of ${shown.map((tf) => clip(tfs.tf[tf], 20)).join(", ")}`, plot, legendOf("replicates"));
}

/** Lines through time, each with a band. */
function drawBands(title, lines, axis, caption) {
  const width = widthOf("arms");
  const plot = new Plot(width, 212 + 16 * lines.filter((line) => line.name).length);
  const y = plot.yAxis(padded(extent([0, ...lines.flatMap((line) => line.points.flatMap(({ low, high }) => [low, high]))])), [62, 8, width - 10, 166], axis);
  const x = timeScale(plot, distinct(lines.flatMap((line) => line.points.map((point) => point.time))), [62, width - 10], 166);
  plot.line(62, y(0), width - 10, y(0));
  lines.forEach(({ name, colour, points }, at) => {
    const along = (key) => points.map((point) => [x(point.time), y(point[key])]);
    const style = { stroke: colour, "stroke-width": 2, "stroke-dasharray": DASHES[at % DASHES.length] };
    plot.path([...along("low"), ...along("high").reverse()], { fill: colour, "fill-opacity": 0.15 });
    plot.path(along("value"), style);
    if (points.length < 40) along("value").forEach(([cx, cy]) => plot.add("circle", { cx, cy, r: 2.5, fill: colour }));
    if (name) plot.key(62, 214 + 16 * at, clip(name, 40), style);
  });
  figure("arms", title, plot, caption);
}

/** One TF in every series on one axis, or in each contrast: its replicates, and their difference through time. */
function drawArms(tf) {
  const overlaid = timed && allSeries.length > 1 ? allSeries.slice(0, MOST_OVERLAID) : [];
  if (overlaid.length && !(inDataUnits && contrasts.some(({ times }) => times.length > 1))) {
    const values = row(view.measure, tf);
    const sd = view.measure === "activity" ? row("activity_sd", tf) : values.map(() => 0);
    const point = ({ time, samples: [sample] }) => ({ time, value: values[sample], low: values[sample] - 1.96 * sd[sample], high: values[sample] + 1.96 * sd[sample] });
    const lines = overlaid.map(({ name, points }, at) => ({ name, colour: ARM_COLOURS[at], points: points.map(point) }));
    const more = allSeries.length > overlaid.length ? ` These are the first ${overlaid.length} series.` : "";
    drawBands(`${clip(tfs.tf[tf], 40)} in each arm`, lines, MEASURES[view.measure], `The bands leave out how replicates scatter, so they are no test of a difference: a contrast is.${more}`);
  }
  for (const contrast of contrasts) {
    drawReplicates("arms", contrast, [tf]);
    const point = ({ time, column }) => ({ time, ...Object.fromEntries(["value", "low", "high"].map((key, at) => [key, cellOf(BY_TIME[at], tf, column)])) });
    const title = `${clip(tfs.tf[tf], 40)}: ${clip(contrast.first, 20)} less ${clip(contrast.second, 20)}`;
    if (contrast.times.length > 1) drawBands(title, [{ colour: INK, points: contrast.times.map(point) }], inDataUnits ? "change in targets" : CHANGE_AXIS, `The ${CHANGE_AXIS} at each time, with its 95% interval.`);
  }
}
