// Through which genes does this TF act?

const [TARGET_ROWS, LISTED_TARGETS, GENE_PANELS] = [20, 1000, 4];
/** Each TF's edges, with those that the data bear out best first. */
const edgesOf = tfs.tf.map(() => []);
edges.tf.forEach((tf, edge) => edgesOf[tf].push(edge));
const hasData = (gene) => 2 * gene < result.matrices.expression.ranges.length;
const works = (edge) => (edges.target_direction ? edges.target_direction[edge] && tfs.working_targets[edges.tf[edge]] : edges.p_edge?.[edge] > 0.5);

/** The least-squares line of a gene on a TF's course, by sample, and their correlation. */
function regression(gene, course) {
  const data = row("expression", gene);
  const seen = indices(data.length).filter((sample) => Number.isFinite(data[sample]));
  const [xMean, yMean] = [course, data].map((values) => mean(seen.map((sample) => values[sample])));
  const [x, y] = [seen.map((sample) => course[sample] - xMean), seen.map((sample) => data[sample] - yMean)];
  const slope = dot(x, y) / dot(x, x) || 0;
  return { line: course.map((value) => yMean + slope * (value - xMean)), correlation: dot(x, y) / Math.sqrt(dot(x, x) * dot(y, y)) || 0 };
}
const courseOf = (tf) => row(has("activity") ? "activity" : "p_on", tf);

function showGene(gene) {
  view.genes = [gene, ...view.genes.filter((other) => other !== gene)].slice(0, GENE_PANELS);
  drawFits(view.tf);
  byId("fits").scrollIntoView({ block: "nearest" });
}

function drawFits(tf) {
  put("fits");
  if (!view.genes.length) return;
  const [width, left, first, step] = [widthOf("fits"), 62, allSeries.length > 1 ? 22 : 4, 105];
  const bottom = first + step * view.genes.length;
  const [plot, axis, name] = [new Plot(width, bottom + 94), new TimeAxis(left, width - 10), clip(tfs.tf[tf], 40)];
  const styles = [{ stroke: BLUE, "stroke-width": 1.8 }, { stroke: RED, "stroke-width": 1.4, "stroke-dasharray": DASHES[1] }];
  view.genes.forEach((gene, at) => {
    const [data, fitted, top] = [row("expression", gene), row("fitted", gene), first + step * at];
    const { line, correlation: plain } = regression(gene, courseOf(tf));
    const correlation = edges.target_correlation?.[edgesOf[tf].find((edge) => edges.gene[edge] === gene)] ?? plain;
    const y = plot.yAxis(padded(extent([...data, ...fitted, ...line])), [left, top + 18, width - 10, top + step - 4], "expression");
    plot.text(left, top + 9, clip(genes.gene[gene], 30), "start", { "font-weight": "bold" });
    plot.text(width - 10, top + 9, `r = ${short(correlation, 2)}`, "end", { fill: GREY });
    [line, fitted].forEach((values, kind) => axis.trace(plot, values, y, styles[kind]));
    axis.dots(plot, data, y, GREY);
  });
  axis.draw(plot, first, bottom);
  [`${clip(name, 14)}'s activity, scaled to the gene`, "its regulators' on and off states"].forEach((words, at) => plot.key(left, bottom + 52 + 16 * at, words, styles[at]));
  figure("fits", `Targets of ${name} against the fit`, plot, "Dots are the data, in the units that were fitted. r is the gene's correlation with the TF's activity, to which the gene itself contributes. Neither line includes the trends that most genes share.");
}

function drawTargets(tf) {
  put("targets");
  const regulon = edgesOf[tf];
  const course = courseOf(tf);
  const isAgainst = (edge) => edges.edge_sign?.[edge] * edges.weight_mean[edge] < 0;
  const choice = (edge) => hasData(edges.gene[edge]) && (() => showGene(edges.gene[edge]));
  const item = (edge) => ({ label: genes.gene[edges.gene[edge]], value: edges.weight_mean[edge], sd: edges.weight_sd[edge], hollow: isAgainst(edge), choose: choice(edge) });
  const items = (regulon.some(works) ? regulon.filter(works) : regulon).slice(0, TARGET_ROWS).map(item);
  figure("targets", `${regulon.some(works) ? "Working targets" : "Targets"} of ${clip(tfs.tf[tf], 40)}`, dotPlot(widthOf("targets"), items, `change when on (${words.unit})`), `${legendOf("targets")} A hollow dot goes against the network's sign.`);
  const working = edges.p_edge ? `, of which ${regulon.filter(works).length.toLocaleString("en")} work here` : "";
  put("target-count", `${counted(regulon.length, "target")}${working}. Choose a gene to see its data.`);
  const columns = [
    ["Gene", (edge) => (choice(edge) ? html("button", { class: "link", click: choice(edge) }, item(edge).label) : item(edge).label)],
    edges.p_edge && ["P(works)", (edge) => probability(edges.p_edge[edge]), "number"],
    ["Change when on", (edge) => `${short(edges.weight_mean[edge], 2)} ± ${short(edges.weight_sd[edge], 2)}`, "number"],
    ["Known sign", (edge) => ({ 1: "+", "-1": "−" })[edges.edge_sign?.[edge]], "number wide"],
    ["r", (edge) => (edges.target_correlation?.[edge] ?? (hasData(edges.gene[edge]) ? regression(edges.gene[edge], course).correlation : undefined))?.toFixed(2), "number"],
  ];
  fillTable("target-table", columns, regulon, { firstRows: LISTED_TARGETS, printed: regulon.slice(0, TARGET_ROWS) });
  drawFits(tf);
}
