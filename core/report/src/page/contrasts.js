// Which TFs differ between the arms?

const MOST_OVERLAID = 6;
const ARM_COLOURS = [RED, BLUE, "#009e73", "#cc79a7", "#e69f00", GREY];
const comparisons = records(result.comparisons).map((comparison, column) => ({ of: comparison.comparison_contrast, time: comparison.comparison_time, column }));
/** The verdicts on a contrast or a rhythm. A result with no probabilities has only the test of the targets. */
function verdictsOf(chances, groups, p, q) {
  const order = sortedBy(sortedBy(ranked, (tf) => p[tf]), (tf) => -Math.round(100 * (chances?.[tf] ?? 0)));
  const sure = order.filter((tf) => (chances ? chances[tf] >= ACTS : q[tf] < RESPONDS));
  const sets = [...new Set(groups ?? [])].filter(Boolean).map(placesOf);
  const evidence = (tf) => (chances ? `probability ${chances[tf].toFixed(2)}` : qClause(q[tf]));
  return { chances, q, order, sure, sets, evidence, called: order.filter((tf) => sure.includes(tf) || groups?.[tf]), groups };
}
const setsInWords = (sets) => sets.length && [" One TF of each of these groups, though the data cannot say which: ", someInWords(sets, (set) => ["(", either(set), ")"]), "."];

const contrasts = records(result.contrasts).map((own) => {
  const name = own.contrast;
  const levels = name.slice(name.indexOf("=") + 1).split(",");
  const [first, second] = own.contrast_first ? [own.contrast_first, own.contrast_second] : levels.length === 2 ? levels : ["the first arm", "the second"];
  const times = comparisons.filter((comparison) => comparison.of === name);
  const verdicts = verdictsOf(own.contrast_p_acts, own.contrast_group, own.contrast_p, own.contrast_q);
  return { ...verdicts, name, first, second, times, effect: own.contrast_effect, through: own.contrast_through, basis: own.contrast_basis, restsOn: own.contrast_rests_on };
});

const DIRECTIONS = ["Higher", "Lower", "By turns higher and lower"];

/** Whether a TF is higher on the first side, both on average and at the time when its difference is surest. */
function directionOf({ times, effect }, tf) {
  const [values, lows, highs] = ["difference", "difference_low", "difference_high"].map((name) => row(name, tf));
  const isHigher = values[sortedBy(times, ({ column }) => -Math.abs(values[column]) / (highs[column] - lows[column]))[0]?.column] > 0;
  if (isHigher !== effect[tf] > 0) return DIRECTIONS[2];
  return DIRECTIONS[isHigher ? 0 : 1];
}

function contrastInWords(contrast) {
  const { name, first, second, sure, sets, chances, basis, restsOn } = contrast;
  const frail = sure.filter((tf) => restsOn?.[tf]);
  const between = `between ${first} and ${second}${name.match(/ in [^=]+=.*/)?.[0] ?? ""}`;
  if (!sure.length && !sets.length) return [html("b", {}, `No TF ${chances ? "is shown to differ" : "differs"} ${between}`), chances ? "." : ` at a false discovery rate of ${percent(RESPONDS, 0)}.`];
  const named = (word, own) => own.length && [` ${word} in ${first}: `, namesInWords(own), "."];
  return [
    html("b", {}, `${counted(sure.length, "TF")} ${sure.length === 1 ? "differs" : "differ"} ${between}.`),
    DIRECTIONS.map((words) => named(words, sure.filter((tf) => directionOf(contrast, tf) === words))),
    setsInWords(sets),
    frail.length && [" Resting on one part of the study: ", namesInWords(frail), "."],
    basis === "genes alone" && " With no replicates, this holds only for these very samples.",
  ];
}

function contrastVerdict({ sure, groups, q, through, restsOn }, tf) {
  if (sure.includes(tf)) return restsOn?.[tf] ? `differs, but rests on ${restsOn[tf].replaceAll("; ", " and ")}` : "differs";
  if (groups?.[tf]) return `one of ${groups[tf].replaceAll("; ", " or ")} differs`;
  if (q[tf] < RESPONDS) return through?.[tf] ? `its targets differ, through ${through[tf]}` : "its targets differ";
  return "no evidence";
}

function drawDifferences(contrast) {
  const shown = (contrast.called.length ? contrast.called : contrast.order).slice(0, HEAT_ROWS);
  const width = widthOf("differences");
  const title = `${clip(contrast.first, 20)} less ${clip(contrast.second, 20)}`;
  const at = (name, tf) => contrast.times.map(({ column }) => row(name, tf)[column]);
  if (contrast.times.length === 1) {
    const item = (tf) => ({ label: tfs.tf[tf], value: at("difference", tf)[0], ends: ["difference_low", "difference_high"].map((name) => at(name, tf)[0]), choose: () => visit("tf", tf) });
    return figure("differences", title, dotPlot(width, shown.map(item), "difference in score"), "With 95% intervals.");
  }
  const top = 36;
  const step = 16;
  const bottom = top + step * shown.length;
  const left = roomForTfs(shown);
  const across = (width - 10 - left) / contrast.times.length;
  const most = extent(shown.flatMap((tf) => at("difference", tf).map(Math.abs)))[1] || 1;
  const plot = new Plot(width, bottom + 42);
  shown.forEach((tf, place) => {
    const y = top + step * place;
    const [values, lows, highs] = ["difference", "difference_low", "difference_high"].map((name) => at(name, tf));
    tfLabel(plot, left - 5, y + step / 2, tf);
    values.forEach((value, time) => {
      plot.box(left + across * time, y, across, step - 1, diverging(0.5 + value / (2 * most)), `${tfs.tf[tf]}, time ${short(contrast.times[time].time, 6)}: ${short(value)} (${short(lows[time])} to ${short(highs[time])})`);
      if (contrast.called.includes(tf) && lows[time] * highs[time] > 0 && across > 8) plot.add("circle", { cx: left + across * (time + 0.5), cy: y + step / 2, r: 1.8, fill: INK, "pointer-events": "none" });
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
  const contrast = contrasts[+byId("contrast").value];
  if (!contrast) return;
  const rule = contrast.chances ? "P(differs) is the probability that the TF itself differs at some time, given the others. q is the false discovery rate at which its targets do, whichever TF moves them." : "";
  put("contrast-summary", html("p", {}, contrastInWords(contrast)), html("p", { class: "quiet" }, `${rule} A difference is tested against the scatter of ${contrast.basis}.`));
  const columns = [
    ["TF", tfLink],
    contrast.chances && ["P(differs)", (tf) => contrast.chances[tf].toFixed(2), "number"],
    ["Mean difference", (tf) => short(contrast.effect[tf], 2), "number"],
    ["q", (tf) => qInWords(contrast.q[tf]), "number"],
    ["Verdict", (tf) => contrastVerdict(contrast, tf)],
  ];
  fillTable("differing", columns, contrast.order);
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
      if (name) plot.key(62, 214 + 16 * at, clip(name, 40), { stroke: colour, "stroke-width": 2, "stroke-dasharray": DASHES[at % DASHES.length] });
    });
    if (view.even) times.forEach((time, at) => at % Math.ceil((42 * times.length) / width) || plot.text(x(time), 179, short(time), "middle", { fill: GREY }));
    else plot.xAxis(scale, [62, width - 10], 166, "");
    plot.text(width / 2 + 26, 196, `time (${timeUnit})`, "middle");
    figure("arms", title, plot, caption.text);
  };
  if (overlaid.length && !(has("score_first") && contrasts.some(({ times }) => times.length > 1))) {
    const values = row(view.measure, tf);
    const sd = view.measure === "activity" ? row("activity_sd", tf) : values.map(() => 0);
    const point = ({ time, samples: [sample] }) => ({ time, value: values[sample], low: values[sample] - 1.96 * sd[sample], high: values[sample] + 1.96 * sd[sample] });
    const lines = overlaid.map(({ name, points }, at) => ({ name, colour: ARM_COLOURS[at], points: points.map(point) }));
    const more = allSeries.length > overlaid.length ? ` These are the first ${overlaid.length} series.` : "";
    panel(`${clip(tfs.tf[tf], 40)} in each arm`, lines, { axis: MEASURES[view.measure], text: `The bands leave out how replicates scatter, so they are no test of a difference: a contrast is.${more}` });
  }
  for (const { first, second, times, evidence } of contrasts.filter((contrast) => contrast.times.length > 1)) {
    const course = (...names) => {
      const [values, lows = values, highs = values] = names.map((name) => row(name, tf));
      return times.map(({ time, column }) => ({ time, value: values[column], low: lows[column], high: highs[column] }));
    };
    const sides = has("score_first") && [[first, "score_first"], [second, "score_second"]].map(([name, array], at) => ({ name, colour: ARM_COLOURS[at], points: course(array) }));
    if (sides) panel(`${clip(tfs.tf[tf], 40)} in ${clip(first, 20)} and ${clip(second, 20)}`, sides, { axis: "score", text: "The gap between the two lines is the difference below." });
    const points = course("difference", "difference_low", "difference_high");
    panel(`${clip(tfs.tf[tf], 40)}: ${clip(first, 20)} less ${clip(second, 20)}`, [{ colour: INK, points }], { axis: "difference in score", text: `With its 95% interval. Over all times, ${evidence(tf)}.` });
  }
}
