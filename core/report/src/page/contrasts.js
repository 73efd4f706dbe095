// Which TFs differ between the arms?

const comparisons = records(result.comparisons).map((comparison, column) => ({ of: comparison.comparison_contrast, time: comparison.comparison_time, column }));
/** Earlier releases, and the paper's models, have a difference in score and no change in the data's units. */
const inDataUnits = has("time_change");
const BY_TIME = ["", "_low", "_high"].map((end) => (inDataUnits ? "time_change" : "difference") + end);
const CHANGE_AXIS = inDataUnits ? `change in targets (${words.unit})` : "difference in score";

/** The verdicts on a contrast or a rhythm. A result with no probabilities has only the test of the targets. */
function verdictsOf(chances, groups, p, q) {
  const order = sortedBy(sortedBy(ranked, (tf) => p[tf]), (tf) => -probability(chances?.[tf] ?? 0));
  const sure = order.filter((tf) => (chances ? chances[tf] >= ACTS : q[tf] < RESPONDS));
  return { chances, q, order, sure, called: order.filter((tf) => sure.includes(tf) || groups?.[tf]), groups };
}

const contrasts = records(result.contrasts).map((record) => {
  const name = record.contrast;
  const levels = name.slice(name.indexOf("=") + 1).split(",");
  const [first, second] = record.contrast_first ? [record.contrast_first, record.contrast_second] : levels.length === 2 ? levels : ["the first arm", "the second"];
  const times = comparisons.filter((comparison) => comparison.of === name);
  const verdicts = verdictsOf(record.contrast_p_acts, record.contrast_group, record.contrast_p, record.contrast_q);
  const means = inDataUnits ? [record.contrast_change, record.contrast_change_low, record.contrast_change_high] : [record.contrast_effect, record.contrast_low, record.contrast_high];
  const change = (tf) => means.map((values) => (values ?? means[0])[tf]);
  return { ...verdicts, name, first, second, times, change, arms: record.contrast_arm, through: record.contrast_through, basis: record.contrast_basis, restsOn: record.contrast_rests_on };
});

function contrastVerdict({ sure, groups, q, through, restsOn }, tf) {
  if (sure.includes(tf)) return restsOn?.[tf] ? `differs, but rests on ${restsOn[tf].replaceAll("; ", " and ")}` : "differs";
  if (groups?.[tf]) return `one of ${groups[tf].replaceAll("; ", " or ")} differs`;
  if (q[tf] < RESPONDS) return through?.[tf] ? `${through[tf]} moves its targets` : "only its targets differ";
  return "not shown";
}

function drawChanges(place, contrast, shown) {
  const item = (tf) => {
    const [value, ...ends] = contrast.change(tf);
    return { label: tfs.tf[tf], value, ends, hollow: !contrast.sure.includes(tf), choose: () => visit("tf", tf) };
  };
  const title = `${clip(contrast.first, 20)} less ${clip(contrast.second, 20)}`;
  figure(place, title, dotPlot(widthOf(place), shown.map(item), CHANGE_AXIS), legendOf("contrast", contrasts.indexOf(contrast)));
}

function drawChangesByTime(place, contrast, shown) {
  const width = widthOf(place);
  const at = (name, tf) => contrast.times.map(({ column }) => cellOf(name, tf, column));
  const [top, step] = [36, 16];
  const bottom = top + step * shown.length;
  const left = roomForTfs(shown);
  const across = (width - 10 - left) / contrast.times.length;
  const most = extent(shown.flatMap((tf) => at(BY_TIME[0], tf).map(Math.abs)))[1] || 1;
  const plot = new Plot(width, bottom + 42);
  shown.forEach((tf, line) => {
    const y = top + step * line;
    const [values, lows, highs] = BY_TIME.map((name) => at(name, tf));
    tfLabel(plot, left - 5, y + step / 2, tf);
    values.forEach((value, time) => {
      plot.box(left + across * time, y, across, step - 1, diverging(0.5 + value / (2 * most)), `${tfs.tf[tf]}, time ${short(contrast.times[time].time, 6)}: ${short(value)} (${short(lows[time])} to ${short(highs[time])})`);
      if (lows[time] * highs[time] > 0 && across > 8) plot.add("circle", { cx: left + across * (time + 0.5), cy: y + step / 2, r: 1.8, fill: INK, "pointer-events": "none" });
    });
  });
  const every = Math.ceil(40 / across);
  contrast.times.forEach(({ time }, line) => line % every || plot.text(left + across * (line + 0.5), bottom + 11, short(time), "middle", { fill: GREY }));
  plot.text((left + width) / 2, bottom + 30, `time (${timeUnit}), evenly spaced`, "middle");
  plot.colourKey((left + width) / 2 - 60, 20, diverging, [-most, most], CHANGE_AXIS);
  const dots = across > 8 ? " A dot marks a time whose 95% interval leaves out 0." : "";
  figure(place, `${clip(contrast.first, 20)} less ${clip(contrast.second, 20)}, at each time`, plot, `The same TFs as above. Their mean over the times is the dot there.${dots}`);
}

/** Fills a section's part with the question that is chosen, or in print with every one. `draw` is given a table's place and a figure's. */
function drawQuestions(kind, [tableId, figureId], questions, draw) {
  put(`${kind}-parts`);
  const findings = words.findings.filter(({ code }) => code === kind);
  indices(questions.length).filter((at) => view.printing || at === +byId(kind).value).forEach((at, place) => {
    const id = (name) => (place ? undefined : name);
    const [table, figures] = [html("div", { class: "scroll", id: id(tableId) }), html("div", { id: id(figureId) })];
    const summary = html("div", { id: id(`${kind}-summary`) }, questions.length > 1 && (view.printing ? html("h3", {}, questions[at].name) : findingInParts(findings[at])));
    byId(`${kind}-parts`).append(summary, html("div", { class: "columns" }, table, figures));
    draw(questions[at], table, figures);
  });
}

function drawContrast() {
  drawQuestions("contrast", ["differing", "differences"], contrasts, (contrast, table, figures) => {
    const columns = [
      ["TF", tfLink],
      ["Verdict", (tf) => contrastVerdict(contrast, tf)],
      contrast.chances && ["P(differs)", (tf) => probability(contrast.chances[tf]), "number"],
      [inDataUnits ? "Change" : "Difference", (tf) => changeCells(...contrast.change(tf)), "number"],
      ["q", (tf) => qInWords(contrast.q[tf]), "number wide"],
    ];
    fillTable(table, columns, contrast.order, { printed: contrast.called });
    const rule = "P(differs) is the probability that the TF itself differs at some time, given the others. q is the false discovery rate at which its targets do at some time, whichever TF moves them.";
    table.parentNode.before(html("p", { class: "quiet" }, `${contrast.chances ? rule : ""} A difference is tested against the scatter of ${contrast.basis}.`));
    const shown = [...new Set([...contrast.called, ...contrast.order.slice(0, FEWEST_ROWS)])].slice(0, HEAT_ROWS);
    drawChanges(figures, contrast, shown);
    if (contrast.times.length > 1) drawChangesByTime(figures, contrast, shown);
    drawReplicates(figures, contrast, contrast.called.slice(0, MOST_PANELS));
  });
}
