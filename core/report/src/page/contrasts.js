// Which TFs differ between the arms?

const DIFFERING_ROWS = 200;
const MOST_OVERLAID = 6;
const ARM_COLOURS = [RED, BLUE, "#009e73", "#cc79a7", "#e69f00", GREY];
const comparisons = records(result.comparisons).map((comparison, column) => ({ of: comparison.comparison_contrast, time: comparison.comparison_time, column }));
const contrasts = records(result.contrasts).map(({ contrast: name, contrast_basis, contrast_effect: effect, contrast_p: p, contrast_q: q }) => {
  const levels = name.slice(name.indexOf("=") + 1).split(",");
  const [first, second] = levels.length === 2 ? levels : ["the first arm", "the second"];
  const order = sortedBy(ranked, (tf) => p[tf]);
  const times = comparisons.filter((comparison) => comparison.of === name);
  return { name, first, second, effect, q, order, times, replicated: contrast_basis !== "genes alone", differing: order.filter((tf) => q[tf] < RESPONDS) };
});

function contrastInWords({ first, second, differing, effect, replicated }) {
  const between = `between ${first} and ${second}`;
  if (!differing.length) return [html("b", {}, `No TF differs ${between}`), ` at a false discovery rate of ${percent(RESPONDS, 0)}.`];
  const named = (word, own) => own.length && [` ${word} in ${first}: `, ...inWords(own.slice(0, 4).map(tfLink)), "."];
  return [
    html("b", {}, `${counted(differing.length, "TF")} ${differing.length > 1 ? "differ" : "differs"} ${between}.`),
    named("Higher", differing.filter((tf) => effect[tf] > 0)),
    named("Lower", differing.filter((tf) => effect[tf] <= 0)),
    !replicated && " With no replicates, this holds only for these very samples.",
  ];
}

function drawDifferences(contrast) {
  const shown = (contrast.differing.length ? contrast.differing : contrast.order).slice(0, HEAT_ROWS);
  const width = widthOf("differences");
  const title = `${clip(contrast.first, 20)} less ${clip(contrast.second, 20)}`;
  const at = (name, tf) => contrast.times.map(({ column }) => row(name, tf)[column]);
  if (contrast.times.length === 1) {
    const item = (tf) => ({ label: tfs.tf[tf], value: at("difference", tf)[0], sd: (at("difference_high", tf)[0] - at("difference", tf)[0]) / 1.96, choose: () => choose(tf, true) });
    return figure("differences", title, dotPlot(width, shown.map(item), "difference in score"), "With 95% intervals.");
  }
  const top = 36;
  const step = 16;
  const bottom = top + step * shown.length;
  const left = labelRoom(shown.map((tf) => tfs.tf[tf]), 14);
  const across = (width - 10 - left) / contrast.times.length;
  const most = extent(shown.flatMap((tf) => at("difference", tf).map(Math.abs)))[1] || 1;
  const plot = new Plot(width, bottom + 42);
  shown.forEach((tf, place) => {
    const y = top + step * place;
    const [values, lows, highs] = ["difference", "difference_low", "difference_high"].map((name) => at(name, tf));
    plot.text(left - 5, y + step / 2, clip(tfs.tf[tf], 14), "end", { click: () => choose(tf, true), "data-choose": "" });
    values.forEach((value, time) => {
      plot.box(left + across * time, y, across, step - 1, diverging(0.5 + value / (2 * most)), `${tfs.tf[tf]}, time ${short(contrast.times[time].time, 6)}: ${short(value)} (${short(lows[time])} to ${short(highs[time])})`);
      if (lows[time] * highs[time] > 0 && across > 8) plot.add("circle", { cx: left + across * (time + 0.5), cy: y + step / 2, r: 1.8, fill: INK, "pointer-events": "none" });
    });
  });
  const every = Math.ceil(40 / across);
  contrast.times.forEach(({ time }, place) => place % every || plot.text(left + across * (place + 0.5), bottom + 11, short(time), "middle", { fill: GREY }));
  plot.text((left + width) / 2, bottom + 30, `time (${timeUnit}), evenly spaced`, "middle");
  plot.colourKey((left + width) / 2 - 60, 20, diverging, [-most, most], "difference in score");
  figure("differences", title, plot, `The table's first ${counted(shown.length, "row")}. A dot marks a time whose 95% interval leaves out 0.`);
}

function drawContrast() {
  put("differences");
  const contrast = contrasts[view.contrast];
  if (!contrast) return;
  const basis = contrast.replicated ? "A TF must differ, at any time, by more than its replicates scatter and by more than arbitrary genes do." : "A TF must differ by more than arbitrary genes do.";
  put("contrast-summary", html("p", {}, contrastInWords(contrast)), html("p", { class: "quiet" }, basis));
  const cell = (tag, text, isNumber) => html(tag, { class: isNumber ? "number" : "" }, text);
  const line = (tf) =>
    html("tr", {}, cell("td", tfLink(tf)), cell("td", short(contrast.effect[tf], 2), true), cell("td", qInWords(contrast.q[tf]), true), cell("td", contrast.q[tf] < RESPONDS ? "differs" : "no evidence"));
  byId("differing").tHead.replaceChildren(html("tr", {}, cell("th", "TF"), cell("th", "Mean difference", true), cell("th", "q", true), cell("th", "Verdict")));
  byId("differing").tBodies[0].replaceChildren(...contrast.order.slice(0, DIFFERING_ROWS).map(line));
  drawDifferences(contrast);
}

/** One TF in every series on one axis, and below that, each contrast's difference. */
function drawArms(tf) {
  const overlaid = timed && allSeries.length > 1 ? allSeries.slice(0, MOST_OVERLAID) : [];
  const width = widthOf("arms");
  const panel = (title, lines, caption) => {
    const times = [...new Set(lines.flatMap((line) => line.points.map((point) => point.time)))].sort((a, b) => a - b);
    const plot = new Plot(width, 212 + 16 * lines.filter((line) => line.name).length);
    const y = plot.yAxis(padded(extent([0, ...lines.flatMap((line) => line.points.flatMap(({ low, high }) => [low, high]))])), [62, 8, width - 10, 166], caption.axis);
    const scale = linear(view.even ? [0, times.length - 1] : extent(times), 70, width - 18);
    const x = (time) => scale(view.even ? times.indexOf(time) : time);
    plot.line(62, y(0), width - 10, y(0));
    lines.forEach(({ name, colour, points }, at) => {
      const along = (key) => points.map((point) => [x(point.time), y(point[key])]);
      plot.path([...along("low"), ...along("high").reverse()], { fill: colour, "fill-opacity": 0.15 });
      plot.path(along("value"), { stroke: colour, "stroke-width": 2, "stroke-dasharray": DASHES[at % DASHES.length] });
      if (points.length < 40) along("value").forEach(([cx, cy]) => plot.add("circle", { cx, cy, r: 2.5, fill: colour }));
      if (!name) return;
      plot.line(62, 214 + 16 * at, 86, 214 + 16 * at, colour, { "stroke-width": 2, "stroke-dasharray": DASHES[at % DASHES.length] });
      plot.text(92, 214 + 16 * at, clip(name, 40));
    });
    if (view.even) times.forEach((time, at) => at % Math.ceil((42 * times.length) / width) || plot.text(x(time), 179, short(time), "middle", { fill: GREY }));
    else plot.xAxis(scale, [62, width - 10], 166, "");
    plot.text(width / 2 + 26, 196, `time (${timeUnit})`, "middle");
    figure("arms", title, plot, caption.text);
  };
  if (overlaid.length) {
    const values = row(view.measure, tf);
    const sd = view.measure === "activity" ? row("activity_sd", tf) : values.map(() => 0);
    const point = ({ time, samples: [sample] }) => ({ time, value: values[sample], low: values[sample] - 1.96 * sd[sample], high: values[sample] + 1.96 * sd[sample] });
    const lines = overlaid.map(({ name, points }, at) => ({ name, colour: ARM_COLOURS[at], points: points.map(point) }));
    const more = allSeries.length > overlaid.length ? ` These are the first ${overlaid.length} series.` : "";
    panel(`${clip(tfs.tf[tf], 40)} in each arm`, lines, { axis: MEASURES[view.measure], text: `The bands leave out how replicates scatter, so they are no test of a difference: a contrast is.${more}` });
  }
  for (const { first, second, times, q } of contrasts.filter((contrast) => contrast.times.length > 1)) {
    const [values, lows, highs] = ["difference", "difference_low", "difference_high"].map((name) => row(name, tf));
    const points = times.map(({ time, column }) => ({ time, value: values[column], low: lows[column], high: highs[column] }));
    panel(`${clip(tfs.tf[tf], 40)}: ${clip(first, 20)} less ${clip(second, 20)}`, [{ colour: INK, points }], { axis: "difference in score", text: `With its 95% interval. Over all times, ${qClause(q[tf])}.` });
  }
}
