// Which TFs act, and when?

const [HEAT_ROWS, PROFILE_WIDTH] = [30, 84];
/** A figure of the named TFs is filled up to this many. */
const FEWEST_ROWS = 8;
const MEASURES = { activity: "graded activity", p_on: "probability of being on" };
const table = { sort: 0, descending: false };
const ranks = [];
ranked.forEach((tf, place) => (ranks[tf] = place + 1));
const swing = (tf) => result.matrices[view.measure].ranges[2 * tf + 1];
const COLUMNS = [
  { title: "Rank", key: (tf) => ranks[tf], cell: (tf) => `${ranks[tf]}` },
  { title: "TF", key: (tf) => tfs.tf[tf], cell: (tf) => [tfLink(tf), flags(tf)], text: true },
  ...(infersActing ? [{ title: "P(acts)", key: (tf) => -ranks[tf], cell: (tf) => probability(tfs.p_acts[tf]) }] : []),
  ...(tfs.on_change
    ? [{ title: "Change", key: (tf) => tfs.on_change[tf], cell: (tf) => isNamed(tf) && changeCells(tfs.on_change[tf], tfs.on_change_low[tf], tfs.on_change_high[tf]) }]
    : [
        ...(tested ? [{ title: "q", key: (tf) => -tfs.response_score[tf], cell: (tf) => qInWords(tfs.response_q[tf]) }] : []),
        { title: "Explains", key: (tf) => tfs.explained[tf], cell: (tf) => percent(tfs.explained[tf]), isWide: true },
      ]),
  { title: "Targets", key: (tf) => tfs.target_count?.[tf], cell: (tf) => `${tfs.working_targets?.[tf] ? `${tfs.working_targets[tf]} of ` : ""}${tfs.target_count?.[tf] ?? ""}`, isWide: true },
  // Beside P(acts) it would leave no room for the profile.
  ...(infersActing ? [] : [{ title: "Range", key: swing, cell: (tf) => swing(tf).toFixed(1), isWide: true }]),
];

function flags(tf) {
  const flag = (words, title) => html("span", { class: "flag", title }, words);
  return [
    tfs.acting_group?.[tf] && flag("one of a group", `One of these acts: ${tfs.acting_group[tf]}`),
    tfs.moves_through?.[tf] && flag(`targets moved by ${clip(tfs.moves_through[tf], 14)}`, "Its targets move, but another TF accounts for that"),
    lacksEvidence(tf) && !tfs.acting_group?.[tf] && !tfs.moves_through?.[tf] && flag(infersActing ? "not shown" : "no evidence", infersActing ? "It is not shown to act" : "Its targets move no more than arbitrary genes"),
    !lacksEvidence(tf) && tfs.own_gene?.[tf] === "not expressed" && flag("not expressed", "Its own gene is not expressed"),
    !lacksEvidence(tf) && isAbsent(tf) && flag("gene absent", "Its own gene is not in the table"),
    tfs.rests_on?.[tf] && flag(`rests on ${clip(tfs.rests_on[tf].split("; ")[0], 18)}`, tfs.rests_on[tf]),
    tfs.partial_response?.[tf] && flag("partial", `It goes ${tfs.partial_response[tf].replaceAll("; ", " and ")}, with no change of state`),
    isNamed(tf) && tfs.few_genes?.[tf] && flag("few genes", "It rests on one or two genes"),
    tfs.inseparable_from?.[tf] && flag("inseparable", `from ${tfs.inseparable_from[tf]}`),
    !lacksEvidence(tf) && tfs.state_agreement?.[tf] < 0 && flag("mixed", "Its targets go both ways"),
  ];
}

function listed() {
  const [sought, { key, text }] = [byId("search").value.trim().toLowerCase(), COLUMNS[table.sort]];
  const order = (a, b) => (text ? key(a).localeCompare(key(b)) : key(a) - key(b)) * (table.descending ? -1 : 1);
  return ranked.filter((tf) => tfs.tf[tf].toLowerCase().includes(sought)).sort(order);
}

/** The range that small profiles and the heat map share, so that TFs can be compared. */
function measureRange(shown) {
  if (view.measure === "p_on") return [0, 1];
  const magnitudes = shown.flatMap((tf) => row("activity", tf).map(Math.abs));
  const most = Float64Array.from(magnitudes).sort()[Math.floor(0.99 * magnitudes.length)] || 1;
  return [-most, most];
}

function profile(tf, cells, range) {
  const [plot, values] = [new Plot(PROFILE_WIDTH, 24), row(view.measure, tf)];
  const y = linear(extent([...range, ...values]), 22, 2);
  plot.line(0, y(0), PROFILE_WIDTH, y(0), FAINT);
  const joined = (cell, at) => at > 0 && cell.from - cells[at - 1].to < 1e-6;
  const step = (cell, at) => `${joined(cell, at) ? "L" : "M"}${((cell.from + cell.to) / 2).toFixed(1)},${y(values[extremeOf(cell, values, mean(range))]).toFixed(1)}${timed ? "h0" : `V${y(0)}`}`;
  plot.add("path", { d: cells.map((cell, at) => step(cell, timed ? at : 0)).join(""), fill: "none", stroke: BLUE, "stroke-width": 1.3, "stroke-linecap": "round" });
  return plot.root;
}

function drawHeatMap() {
  put("heat");
  const shown = listed().slice(0, view.printing ? Math.min(HEAT_ROWS, Math.max(FEWEST_ROWS, ranked.filter(isNamed).length)) : HEAT_ROWS);
  const range = measureRange(shown);
  if (!shown.length) return;
  const [width, top, step] = [widthOf("heat"), allSeries.length > 1 ? 52 : 36, 16];
  const [left, bottom] = [roomForTfs(shown), top + step * shown.length];
  const [plot, axis, colour] = [new Plot(width, bottom + 42 + roomForNames), new TimeAxis(left, width - 10), view.measure === "p_on" ? sequential : diverging];
  const cells = axis.cells(2.5);
  shown.forEach((tf, place) => {
    const [values, y] = [row(view.measure, tf), top + step * place];
    tfLabel(plot, left - 5, y + step / 2, tf);
    for (const cell of cells) {
      const sample = extremeOf(cell, values, mean(range));
      const tip = `${tfs.tf[tf]}, ${placeInWords(sample)}: ${values[sample].toFixed(2)}`;
      plot.box(cell.from, y, cell.to - cell.from, step - 1, colour((values[sample] - range[0]) / (range[1] - range[0])), tip).dataset.sample = sample;
    }
  });
  axis.draw(plot, top, bottom + 2, roomForNames);
  plot.colourKey((left + width) / 2 - 60, 20, colour, range, MEASURES[view.measure]);
  const legend = view.measure === "p_on" && has("activity") ? "Colour is the probability that a TF is on." : legendOf("heatmap");
  const pooled = cells.length < axis.panels.flatMap(({ points }) => points).length ? " Where samples are too many to draw apart, each cell shows the most extreme of its own." : "";
  plot.root.addEventListener("click", ({ target }) => target.dataset.sample && visit("sample", +target.dataset.sample));
  const title = `${view.measure === "p_on" ? "States" : "Activity"} of the TFs ${timed ? "over time" : allSeries.length > 1 ? "in each arm" : "across samples"}`;
  figure("heat", title, plot, `${legend} These are the table's first ${counted(shown.length, "TF")}.${pooled}`);
}

function rankingInWords() {
  if (tfs.on_change) return `TFs are ranked by the probability that each acts, given all the others, and then by the variance that it explains. The change is that of its working targets from off to on, in ${words.unit}, with a 95% interval. “Targets” gives those that work, of all that were measured. Choose a TF for the reasons.`;
  if (infersActing) return "TFs are ranked by the probability that each acts, given all the others, and then by the variance that it explains. q is the false discovery rate at which its targets move, whichever TF moves them. Choose a TF to see more.";
  if (!tested) return "TFs are ranked by the share of the variance in expression that each explains. Choose one to see more.";
  if (!responders.length) return `No TF responds: none has targets that move more than arbitrary genes (q < ${RESPONDS}). The order below is chance.`;
  return `Responding at a false discovery rate (q) below ${RESPONDS}: ${responders.length.toLocaleString("en")} of ${counted(ranked.length, "TF")}. They are ranked by how much more their targets move than arbitrary genes. Choose one to see more.`;
}

/** Each TF that the network has and the result lacks, with the reason. */
const absent = lines(about.absent_tfs).map((line) => line.split("\t")).flatMap(([reason, ...names]) => names.map((name) => ({ name, reason })));

function absenceInWords(found) {
  const sought = byId("search").value.trim();
  const matching = sought ? absent.filter(({ name }) => name.toLowerCase().includes(sought.toLowerCase())) : [];
  if (matching.length) return someInWords(sortedBy(matching, ({ name }) => name.length), ({ name, reason }) => `${name} is absent because ${reason}`).concat(".");
  return !found.length && ("absent_tfs" in about ? `The network has no TF “${sought}”.` : `The result has no TF “${sought}”.`);
}

function searchFor(name) {
  byId("search").value = name;
  [drawRanking, drawHeatMap].forEach((draw) => draw());
  jumpTo("overview");
}

function drawRanking() {
  put("ranking-rule", rankingInWords());
  const found = listed();
  const [range, cells] = [measureRange(found.slice(0, HEAT_ROWS)), new TimeAxis(0, PROFILE_WIDTH).cells(1.5)];
  const sortBy = (index) => () => {
    Object.assign(table, { descending: table.sort === index ? !table.descending : index > 1, sort: index });
    [drawRanking, drawHeatMap].forEach((draw) => draw());
    byId("ranking").querySelectorAll("th button")[index].focus();
  };
  const column = ({ title, cell, text, isWide }, index) => {
    const order = table.sort !== index ? "none" : table.descending ? "descending" : "ascending";
    // A printed table repeats its headings on each page, but not a button among them.
    return [view.printing ? title : html("button", { click: sortBy(index) }, title), cell, text ? "" : `number${isWide ? " wide" : ""}`, { "aria-sort": order }];
  };
  const line = (tf) => ({ click: ({ target }) => target.closest("button") || visit("tf", tf), "data-choose": `${tf}`, "aria-selected": `${tf === view.tf}` });
  fillTable("ranking", [...COLUMNS.map(column), ["Profile", (tf) => profile(tf, cells, range), "wide"]], found, { attributesOf: line, printed: found.filter(isNamed) });
  put("found", `${found.length.toLocaleString("en")} of ${counted(ranked.length, "TF")}`);
  put("absent", absenceInWords(found));
}
