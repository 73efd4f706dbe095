// What about this TF?

const [INPUT_ROWS, LISTED_SWITCHES] = [8, 4];

/** Whether it acts, in a result that says so. */
function verdict(tf) {
  const chance = `The probability that it acts is ${tfs.p_acts[tf].toFixed(2)}${tfs.log_bayes_factor ? `, with a log Bayes factor of ${tfs.log_bayes_factor[tf].toFixed(1)}` : ""}.`;
  const mates = groupOf(tf).filter((other) => other !== tf);
  const caution = (...words) => html("p", { class: "caution" }, chance, ...words);
  if (mates.length) return caution(" Either it or ", mates.map((other, at) => [at && " or ", tfLink(other)]), " acts, and the data cannot say which.");
  if (!lacksEvidence(tf)) return html("p", {}, chance);
  const mover = tfs.tf.indexOf(tfs.moves_through?.[tf]);
  if (mover >= 0) return caution(` Its targets do move (${qClause(tfs.response_q[tf])}), but `, tfLink(mover), " shares them and accounts for that.");
  if (Math.abs(tfs.log_bayes_factor?.[tf]) < 1) return caution(" That is too little to say that it does, but its targets do not speak against it either. Do not read a time course into the plots below.");
  return caution(" That is too little to say that it does, so do not read a time course into the plots below.");
}

function stabilityInWords(tf) {
  const range = `With a part of the study left out, that probability has the median ${tfs.p_acts_median[tf].toFixed(2)}, and is ${tfs.p_acts_lowest[tf].toFixed(2)} at the lowest.`;
  return tfs.rests_on[tf] ? html("p", { class: "caution" }, `${range} ${restingInWords(tfs.rests_on[tf])}`) : html("p", {}, range);
}

function ownGeneInWords(tf) {
  if (tfs.own_gene[tf] === "expressed") return html("p", {}, `Its own gene is expressed, and its mRNA correlates with its activity at ${short(tfs.own_gene_correlation[tf], 2)}.`);
  if (isAbsent(tf)) return html("p", { class: "caution" }, "Its own gene is not in the table, so it may not be expressed. That has lowered its probability.");
  if (tfs.own_gene[tf] === "not found") return html("p", {}, "The table has no gene of its name.");
  return html("p", { class: "caution" }, "Its own gene is not expressed, so if its targets move, another TF is likelier to move them.");
}

const conditionsOf = (tf) => calls.filter((call) => call.call_tf === tfs.tf[tf] && !call.call_group).map((call) => samples.sample.indexOf(call.call_sample)).filter((sample) => sample >= 0);

function describe(tf) {
  const rules = {
    "network signs": `“On” means active by the network's signs, and ${percent(tfs.sign_agreement?.[tf], 0)} of its signed targets agree with theirs.`,
    "most targets up": `Its edges have too few signs to say, so “on” is the state in which most of its targets are up.`,
  };
  const meaning = rules[tfs.orientation?.[tf]] ?? "In this pipeline “on” may only mean changed since the start, and not active.";
  const mates = ranked.filter((other) => other !== tf && tfs.tf_group && tfs.tf_group[other] === tfs.tf_group[tf]);
  const caution = (...words) => html("p", { class: "caution" }, ...words);
  put(
    "summary",
    html("p", {}, `Rank ${ranks[tf]} of ${ranked.length}. It explains ${percent(tfs.explained[tf])} of the variance, through ${counted(tfs.target_count?.[tf] ?? edgesOf[tf].length, "target")}. ${meaning}`),
    infersActing && verdict(tf),
    tfs.p_acts_lowest && stabilityInWords(tf),
    tfs.own_gene && ownGeneInWords(tf),
    !infersActing && lacksEvidence(tf) && caution(`There is no evidence that it responds: its targets move no more than arbitrary genes (${qClause(tfs.response_q[tf])}). Do not read a time course into the plots below.`),
    switchesOf[tf].length && html("p", {}, "It switches ", inWords(switchesOf[tf].slice(0, LISTED_SWITCHES).map(switchInWords)), switchesOf[tf].length > LISTED_SWITCHES ? `, and ${counted(switchesOf[tf].length - LISTED_SWITCHES, "more time")}.` : "."),
    switchesOf[tf].some((own) => own.inRefits !== undefined) && html("p", {}, "With a part of the study left out, it switches ", inWords(switchesOf[tf].slice(0, LISTED_SWITCHES).map(rangeInWords)), "."),
    tfs.partial_response?.[tf] && html("p", {}, `It makes a partial response, which is too small to change its state: it goes ${tfs.partial_response[tf].replaceAll("; ", " and ")}.`),
    contrasts.map((own) => html("p", {}, `Between ${own.first} and ${own.second}: ${contrastVerdict(own, tf)} (${own.evidence(tf)}).`)),
    rhythms.map((own) => html("p", {}, `Over a cycle of ${moment(own.period)} in ${own.name}, its targets peak at ${moment(own.phase[tf])} (${qClause(own.q[tf])}). That the TF itself cycles has the ${own.evidence(tf)}.`)),
    conditionsOf(tf).length && html("p", {}, `It acts in ${counted(conditionsOf(tf).length, "condition")}: `, someInWords(conditionsOf(tf), (sample) => linkTo("sample", sample)), "."),
    tfs.switched_by?.[tf] && html("p", {}, `It is on with ${tfs.switched_by[tf].replaceAll("; ", " and ")}.`),
    mates.length && caution("It cannot be told from ", mates.map((other, at) => [at && ", ", tfLink(other)]), ": they share most of their targets."),
    !lacksEvidence(tf) && tfs.state_agreement?.[tf] < 0 && caution("Its targets go both ways, so its state and its graded activity disagree. For its direction, trust the activity."),
    tfs.few_genes?.[tf] && caution("It rests on one or two genes, so it may only be repeating their expression."),
    tfs.chain_agreement?.[tf] < 0.9 && caution(`The sampler's chains agree on only ${percent(tfs.chain_agreement[tf], 0)} of its states.`),
  );
}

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
    const item = (input) => ({ label: inputs.input[input], value: scores[input], hollow: q[input] > HAS_EVIDENCE, note: note(input) });
    const twins = inputs.input_inseparable_from?.[likeliest[0]];
    const meaning = has("p_input")
      ? "The probability that each input switches this TF. It is drawn to the left if the TF is on when the input is low."
      : "How each input follows this TF beyond the trends that they share. q is the false discovery rate.";
    const caption = `${meaning} A hollow dot is above a false discovery rate of 10%.${twins ? ` The data cannot tell ${inputs.input[likeliest[0]]} from: ${clip(twins, 200)}.` : ""}`;
    if (likeliest.length) figure("own-inputs", `Likeliest inputs of ${clip(tfs.tf[tf], 40)}`, dotPlot(width, likeliest.map(item), scoreName), caption);
  }
  const weights = [["w_on", "on", RED], ["w_off", "off", BLUE]].flatMap(([name, way, colour]) => {
    const sd = has(`${name}_sd`) ? row(`${name}_sd`, tf) : [];
    return row(name, tf).map((value, input) => ({ label: `${way}: ${inputs.input[input]}`, value, sd: sd[input], colour }));
  });
  const strongest = sortedBy(weights.filter((item) => Math.abs(item.value) > 1e-4), (item) => -Math.abs(item.value)).slice(0, INPUT_ROWS);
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
  describe(tf);
  drawCourse(tf, likeliest.slice(0, INPUT_COLOURS.length));
  drawArms(tf);
  drawOwnInputs(tf, likeliest, scores);
  drawTargets(tf);
}
