// Which metabolites drive which TFs?

/** Weak scores are mostly chance, so they stay pale. */
const muted = (share) => diverging(0.5 + 4 * (share - 0.5) ** 3);

function drawEffectors() {
  if (!allInputs.length) return;
  put("drivers");
  const [room, shown] = [widthOf("drivers"), ranked.slice(0, HEAT_ROWS)];
  const scores = shown.map(inputScores);
  const left = labelRoom(shown.map((tf) => tfs.tf[tf]), 14);
  // Every TF's best input comes first, then every TF's second.
  const orders = scores.map((own) => sortedBy(allInputs, (input) => -Math.abs(own[input])));
  const wanted = [...new Set(allInputs.slice(0, 60).flatMap((place) => orders.map((order) => order[place])))].slice(0, Math.max(8, Math.floor((room - left - 110) / 22)));
  const columns = sortedBy(wanted, (input) => sortedBy(indices(shown.length), (place) => -Math.abs(scores[place][input]))[0]);
  const [across, down, top] = [Math.min(60, (room - left - (room < 500 ? 80 : 110)) / columns.length), 18, 38];
  const [bottom, most] = [top + down * shown.length, extent(scores.flatMap((own) => columns.map((input) => Math.abs(own[input]))))[1] || 1];
  const longest = room < 500 ? 18 : 30;
  const plot = new Plot(room, bottom + 14 + 0.72 * labelRoom(columns.map((input) => inputs.input[input]), longest));
  shown.forEach((tf, place) => {
    const [y, q] = [top + down * place, has("effector_q") ? row("effector_q", tf) : []];
    plot.text(left - 5, y + down / 2, clip(tfs.tf[tf], 14), "end", { click: () => choose(tf, true), "data-choose": "" });
    columns.forEach((input, at) => {
      const [score, x] = [scores[place][input], left + across * at];
      plot.box(x, y, across - 1, down - 1, muted(0.5 + score / (2 * most)), `${tfs.tf[tf]} and ${inputs.input[input]}: ${score.toFixed(2)}`);
      if (q[input] <= 0.1) plot.add("circle", { cx: x + across / 2, cy: y + down / 2, r: 2.8, fill: "white", stroke: INK });
    });
  });
  columns.forEach((input, at) => {
    const x = left + across * (at + 0.5);
    plot.text(x, bottom + 5, clip(inputs.input[input], longest), "start", { transform: `rotate(55 ${x} ${bottom + 9})` });
  });
  plot.colourKey(Math.max(40, left + (across * columns.length) / 2 - 60), 20, muted, [-most, most], scoreName);
  const dots = has("effector_q") ? " A dot marks a false discovery rate of 10% or less among that TF's inputs." : "";
  const caption = `The top ${counted(shown.length, "TF")} and ${counted(columns.length, "input")}. Orange: the TF is more active when the input is high. Blue: when it is low.${dots} These are leads to test: a metabolite may follow a TF without driving it.`;
  figure("drivers", "TFs and inputs", plot, caption);
}
