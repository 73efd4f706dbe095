// Which TFs differ in each type?

const eachLevels = records(result.each);

function drawEach() {
  put("each-map");
  if (!eachLevels.length) return;
  const best = (tf) => Math.max(...eachLevels.map((level) => level.each_p_acts[tf]));
  const named = (tf) => eachLevels.filter((level) => level.each_p_acts[tf] >= ACTS || level.each_group[tf]).length;
  const order = sortedBy(sortedBy(ranked, (tf) => -best(tf)), (tf) => -named(tf));
  const shown = order.slice(0, Math.min(HEAT_ROWS, Math.max(FEWEST_ROWS, order.filter(named).length)));
  const hasSeveral = new Set(eachLevels.map((level) => level.each_contrast)).size > 1;
  const labels = eachLevels.map((level) => (hasSeveral ? `${level.each_level}, ${level.each_contrast}` : level.each_level));
  const [width, left, top, down] = [widthOf("each-map"), roomForTfs(shown), 38, 20];
  const across = Math.min(70, (width - left - 80) / labels.length);
  const bottom = top + down * shown.length;
  const most = extent(shown.flatMap((tf) => eachLevels.map((level) => Math.abs(level.each_change[tf]))))[1] || 1;
  const plot = new Plot(width, bottom + 14 + 0.72 * labelRoom(labels, 40));
  shown.forEach((tf, place) => {
    const y = top + down * place;
    tfLabel(plot, left - 5, y + down / 2, tf);
    eachLevels.forEach((level, at) => {
      const [x, p] = [left + across * at, level.each_p_acts[tf]];
      plot.box(x, y, across - 1, down - 1, diverging(0.5 + level.each_change[tf] / (2 * most)), `${tfs.tf[tf]} in ${labels[at]}: ${short(level.each_change[tf], 2)}, probability ${probability(p)}`);
      if (p >= ACTS || level.each_group[tf]) plot.add("circle", { cx: x + across / 2, cy: y + down / 2, r: 3.2, fill: p >= ACTS ? INK : "white", stroke: p >= ACTS ? "white" : INK, "pointer-events": "none" });
    });
  });
  labels.forEach((label, at) => {
    const x = left + across * (at + 0.5);
    plot.text(x, bottom + 5, clip(label, 40), "start", { transform: `rotate(55 ${x} ${bottom + 9})` });
  });
  plot.colourKey(Math.max(60, left + (across * labels.length) / 2 - 60), 20, diverging, [-most, most], `change in targets (${words.unit})`);
  figure("each-map", "Types by TFs", plot, legendOf("each"));
}
