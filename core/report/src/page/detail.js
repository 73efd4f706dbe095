// What about this TF?

const INPUT_ROWS = 8;

function drawCourse(tf, likeliest) {
  const [width, left, first] = [widthOf("course"), 62, allSeries.length > 1 ? 22 : 8];
  const heights = { state: 64, activity: has("activity") ? 150 : 0, inputs: likeliest.length ? 110 : 0 };
  const bottom = first + Object.values(heights).reduce((total, height) => total + (height && height + 18), -18);
  const [plot, axis, on] = [new Plot(width, bottom + 46 + 16 * likeliest.length), new TimeAxis(left, width - 10), row("p_on", tf)];
  let top = first;
  const panel = (height, range, title) => {
    const box = [left, top, width - 10, top + height];
    top += height + 18;
    return [plot.yAxis(range, box, title), box[1]];
  };
  const cells = axis.cells(2).map((cell) => ({ ...cell, sample: extremeOf(cell, on, 0.5), p: on[extremeOf(cell, on, 0.5)] }));
  const shade = (from, height) => cells.filter((cell) => cell.p > 0.02 && !lacksEvidence(tf)).forEach((cell) => filled(plot.box(cell.from, from, cell.to - cell.from, height, BLUE), { opacity: 0.08 * cell.p }, []));
  const [byChance] = panel(heights.state, [0, 1], "P(on)");
  cells.forEach((cell) => plot.box(cell.from, byChance(cell.p), cell.to - cell.from, heights.state * cell.p, "#6fb0d4", `${placeInWords(cell.sample)}: ${cell.p.toFixed(2)}`));
  if (heights.activity) {
    const [activity, sd] = [row("activity", tf), row("activity_sd", tf)];
    const [lows, highs] = [-1.96, 1.96].map((z) => activity.map((value, sample) => value + z * sd[sample]));
    const [y, from] = panel(heights.activity, padded(extent([...lows, ...highs])), "activity\n(relative score)");
    shade(from, heights.activity);
    axis.band(plot, lows, highs, y, BLUE);
    axis.trace(plot, activity, y, { stroke: BLUE, "stroke-width": 2 });
  }
  if (heights.inputs) {
    const levels = likeliest.map((input) => row("inputs", input));
    const [y, from] = panel(heights.inputs, padded(extent(levels.flat())), "input level\n(scaled)");
    shade(from, heights.inputs);
    likeliest.forEach((input, at) => {
      const style = { stroke: INPUT_COLOURS[at], "stroke-width": 1.8, "stroke-dasharray": DASHES[at] };
      axis.trace(plot, levels[at], y, style);
      plot.key(left, bottom + 50 + 16 * at, clip(inputs.input[input], Math.floor((width - 100) / 6.3)), style);
    });
  }
  axis.draw(plot, first, bottom);
  const parts = ["Its probability of being on", heights.activity && "its graded activity with a 95% interval", heights.inputs && `its likeliest inputs${lacksEvidence(tf) ? "" : ", shaded where it is on"}`];
  figure("course", `${clip(tfs.tf[tf], 40)} ${timed ? "over time" : "across samples"}`, plot, `${parts.filter(Boolean).join("; ")}.`);
}

function drawOwnInputs(tf, likeliest, scores) {
  const width = widthOf("own-inputs");
  if (!allInputs.length) return;
  if (has("effector_score")) {
    const q = row("effector_q", tf);
    const note = (input) => (has("p_input") ? "" : `q = ${short(q[input], 2)}`);
    const level = (input) => (scores[input] < 0 ? "low" : "high");
    const placed = (input) => (has("p_input") ? { label: `${level(input)} ${inputs.input[input]}`, value: Math.abs(scores[input]), colour: scores[input] < 0 ? BLUE : RED } : { label: inputs.input[input], value: scores[input] });
    const item = (input) => ({ ...placed(input), hollow: q[input] > HAS_EVIDENCE, note: note(input) });
    const twins = inputs.input_inseparable_from?.[likeliest[0]];
    const meaning = has("p_input")
      ? "The probability that each input switches this TF. Its label says at which level the TF is on."
      : "How each input follows this TF beyond the trends that they share. q is the false discovery rate.";
    const caption = `${meaning} A hollow dot is above a false discovery rate of 10%.${twins ? ` The data cannot tell ${inputs.input[likeliest[0]]} from: ${clip(twins, 200)}.` : ""}`;
    if (likeliest.length) figure("own-inputs", `Likeliest inputs of ${clip(tfs.tf[tf], 40)}`, dotPlot(width, likeliest.map(item), scoreName, has("p_input") ? [0, 1] : [0]), caption);
  }
  const weights = [["w_on", "on", RED], ["w_off", "off", BLUE]].flatMap(([name, way, colour]) => {
    const sd = has(`${name}_sd`) ? row(`${name}_sd`, tf) : [];
    return row(name, tf).map((value, input) => ({ label: `${way}: ${inputs.input[input]}`, value, sd: sd[input], colour }));
  });
  const strongest = sortedBy(weights.filter((item) => Math.abs(item.value) > 1e-4), (item) => -Math.abs(item.value)).slice(0, INPUT_ROWS);
  if (view.printing && has("p_input")) return;
  if (strongest.length) figure("own-inputs", `Input weights of ${clip(tfs.tf[tf], 40)}`, dotPlot(width, strongest, "weight on switching (no unit)"), "What the model uses to switch it on (w⁺) and off (w⁻).");
  else byId("own-inputs").append(html("p", { class: "quiet" }, "All its input weights are zero: the model needs no input to switch it."));
}

function showTf(tf) {
  if (tf !== view.tf || !view.genes.length) view.genes = edgesOf[tf].map((edge) => edges.gene[edge]).filter(hasData).slice(0, GENE_PANELS);
  view.tf = tf;
  byId("ranking").querySelectorAll("tbody tr").forEach((line) => line.setAttribute("aria-selected", +line.dataset.choose === tf));
  const scores = inputScores(tf);
  const likeliest = sortedBy(allInputs.filter((input) => Math.abs(scores[input]) > 1e-4), (input) => -Math.abs(scores[input])).slice(0, INPUT_ROWS);
  ["course", "arms", "own-inputs"].forEach((id) => put(id));
  put("chosen", tfs.tf[tf]);
  byId("choice").value = tf;
  put("summary", words.accounts[tf].map(([text, isCaution]) => html("p", { class: isCaution ? "caution" : undefined }, linked(text))));
  drawCourse(tf, likeliest.slice(0, INPUT_COLOURS.length));
  drawArms(tf);
  drawOwnInputs(tf, likeliest, scores);
  drawTargets(tf);
}
