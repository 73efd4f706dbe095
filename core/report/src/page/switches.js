// Which switched first?

/** The rows that fit one printed page, and those of all the timelines together. */
const [TIMELINE_ROWS, MOST_TIMED] = [55, 220];
/** Each TF's switches, earliest first. */
const switchesOf = tfs.tf.map(() => []);
for (const record of sortedBy(records(result.switches), (found) => found.switch_time)) {
  const { switch_series: series, switch_direction: way, switch_time: time, switch_low: low, switch_high: high } = record;
  switchesOf[tfPlaces.get(record.switch_tf)]?.push({ series, way, time, low, high });
}
const switchers = ranked.filter((tf) => switchesOf[tf].length);

const byFirstSwitch = (some) => sortedBy(some, (tf) => switchesOf[tf][0].time);

function drawTimeline() {
  put("timeline");
  const shown = byFirstSwitch(switchers.slice(0, MOST_TIMED));
  const which = shown.length < switchers.length ? ` Of the ${counted(switchers.length, "TF")} that switch, these are the ${shown.length} of the highest ranks.` : "";
  const caption = `${legendOf("order")}${which} The table order.tsv gives the probability of each order.`;
  const parts = Math.ceil(shown.length / TIMELINE_ROWS);
  for (const part of indices(parts)) {
    const ofPart = shown.slice(Math.round((part * shown.length) / parts), Math.round(((part + 1) * shown.length) / parts));
    figure("timeline", `The order of switching${parts > 1 ? `, part ${part + 1} of ${parts}` : ""}`, timeline(ofPart), caption);
  }
}

function timeline(shown) {
  const width = widthOf("timeline");
  const top = allSeries.length > 1 ? 44 : 26;
  const step = 15;
  const bottom = top + step * shown.length;
  const left = roomForTfs(shown);
  const plot = new Plot(width, bottom + 44);
  const axis = new TimeAxis(left, width - 10);
  const mark = (x, y, way, tip) => {
    const up = way === "on" ? -1 : 1;
    plot.add("path", { d: `M${x - 4.5},${y - 4 * up}h9l-4.5,${8 * up}z`, fill: way === "on" ? RED : BLUE }, tip && svg("title", {}, tip));
  };
  shown.forEach((tf, place) => {
    const y = top + step * (place + 0.5);
    tfLabel(plot, left - 5, y, tf);
    axis.panels.forEach(({ from, to }) => plot.line(from, y, to, y, "#eef1f4"));
    for (const found of switchesOf[tf]) {
      const x = (time) => axis.place(found.series, time);
      if (!Number.isFinite(x(found.time))) continue;
      plot.line(x(found.low), y, x(found.high), y, found.way === "on" ? RED : BLUE, { "stroke-width": 3, opacity: 0.35 });
      mark(x(found.time), y, found.way, `${tfs.tf[tf]}, ${found.way}: ${moment(found.time, 4)} (${short(found.low, 4)} to ${short(found.high, 4)})`);
    }
  });
  ["on", "off"].forEach((way, at) => {
    mark(left + 6 + 110 * at, 9, way);
    plot.text(left + 16 + 110 * at, 9, `switches ${way}`);
  });
  axis.draw(plot, top, bottom + 2);
  return plot;
}
