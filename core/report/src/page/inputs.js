// Which inputs switch which TFs?

/** The false discovery rate, among one TF's inputs, at which a pair has evidence. */
const HAS_EVIDENCE = 0.1;
const MOST_INPUT_ROWS = 50;
/** Every pair with evidence, the strongest first. */
const pairs = has("effector_q") ? sortedBy(ranked.flatMap(pairsOf), ({ tf, input }) => -Math.abs(cellOf("effector_score", tf, input))) : [];

function pairsOf(tf) {
  return allInputs.filter((input) => cellOf("effector_q", tf, input) <= HAS_EVIDENCE).map((input) => ({ tf, input }));
}

function drawPairs() {
  put("pair-count", has("effector_q") && `Pairs with evidence, at a false discovery rate of ${percent(HAS_EVIDENCE, 0)} among each TF's inputs: ${pairs.length.toLocaleString("en")}.`);
  byId("pairs").hidden = !pairs.length;
  const of = (name) => ({ tf, input }) => cellOf(name, tf, input);
  const columns = [
    ["TF", ({ tf }) => tfLink(tf)],
    ["Input", ({ input }) => inputs.input[input]],
    ["On when it is", (pair) => (of("effector_score")(pair) > 0 ? "high" : "low")],
    has("p_input") && ["P(switches)", (pair) => probability(of("p_input")(pair)), "number"],
    ["q", (pair) => of("effector_q")(pair).toFixed(2), "number"],
  ];
  fillTable("pairs", columns, pairs);
}

/** Weak scores are mostly chance, so they stay pale. */
const muted = (share) => diverging(0.5 + 4 * (share - 0.5) ** 3);

function drawInputs() {
  if (!allInputs.length) return;
  put("drivers");
  drawPairs();
  const room = widthOf("drivers");
  const paired = new Set(pairs.map(({ tf }) => tf));
  const shown = [...new Set([...paired, ...ranked])].slice(0, Math.min(MOST_INPUT_ROWS, Math.max(HEAT_ROWS, paired.size)));
  const scores = shown.map(inputScores);
  const left = roomForTfs(shown);
  // The inputs with evidence come first, then every TF's best, then every TF's second.
  const orders = scores.map((byInput) => sortedBy(allInputs, (input) => -Math.abs(byInput[input])));
  const wanted = [...new Set([...pairs.map(({ input }) => input), ...allInputs.slice(0, 60).flatMap((place) => orders.map((order) => order[place]))])].slice(0, Math.max(8, Math.floor((room - left - 110) / 22)));
  const columns = sortedBy(wanted, (input) => sortedBy(indices(shown.length), (place) => -Math.abs(scores[place][input]))[0]);
  const [across, down, top] = [Math.min(60, (room - left - (room < 500 ? 80 : 110)) / columns.length), 18, 38];
  const [bottom, most] = [top + down * shown.length, extent(scores.flatMap((byInput) => columns.map((input) => Math.abs(byInput[input]))))[1] || 1];
  const longest = room < 500 ? 18 : 30;
  const plot = new Plot(room, bottom + 14 + 0.72 * labelRoom(columns.map((input) => inputs.input[input]), longest));
  shown.forEach((tf, place) => {
    const [y, q] = [top + down * place, has("effector_q") ? row("effector_q", tf) : []];
    tfLabel(plot, left - 5, y + down / 2, tf);
    columns.forEach((input, at) => {
      const [score, x] = [scores[place][input], left + across * at];
      plot.box(x, y, across - 1, down - 1, muted(0.5 + score / (2 * most)), `${tfs.tf[tf]} and ${inputs.input[input]}: ${has("p_input") ? `${probability(Math.abs(score))}, when ${score < 0 ? "low" : "high"}` : score.toFixed(2)}`);
      if (q[input] <= HAS_EVIDENCE) plot.add("circle", { cx: x + across / 2, cy: y + down / 2, r: 2.8, fill: "white", stroke: INK });
    });
  });
  columns.forEach((input, at) => {
    const x = left + across * (at + 0.5);
    plot.text(x, bottom + 5, clip(inputs.input[input], longest), "start", { transform: `rotate(55 ${x} ${bottom + 9})` });
  });
  plot.colourKey(Math.max(70, left + (across * columns.length) / 2 - 60), 20, muted, has("p_input") ? [`${short(most, 2)}, low`, `${short(most, 2)}, high`] : [-most, most], scoreName);
  const dots = has("effector_q") ? " A dot marks a false discovery rate of 10% or less among that TF's inputs." : "";
  const caption = `${counted(shown.length, "TF")} and ${counted(columns.length, "input")}, those with evidence first. Orange: the TF is more active when the input is high. Blue: when it is low.${dots} These are leads to test: an input may follow a TF without driving it.`;
  figure("drivers", "TFs and inputs", plot, caption);
}
