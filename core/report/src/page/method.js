// How was this made?

/** The nodes in rows. A loop is one block, and a wire that other wires imply is left out. */
function drawGraph(nodes) {
  const blocks = [];
  for (const node of nodes) {
    if (!node.cycle || blocks.at(-1)?.cycle !== node.cycle) blocks.push({ cycle: node.cycle, nodes: [] });
    blocks.at(-1).nodes.push(node);
  }
  const rows = [];
  blocks.forEach((block, at) => {
    const feeds = (other) => block.nodes.some((node) => node.wires.some(([source]) => other.nodes.some(({ name }) => name === source)));
    const sources = blocks.slice(0, at).filter(feeds);
    block.ancestors = new Set(sources.flatMap((source) => [source, ...source.ancestors]));
    block.sources = sources.filter((source) => !sources.some((other) => other.ancestors.has(source)));
    block.row = Math.max(-1, ...sources.map((source) => source.row)) + 1;
    (rows[block.row] ??= []).push(block);
  });
  const [step, cell] = [56, 118];
  const span = (ofRow) => cell * ofRow.reduce((total, block) => total + block.nodes.length, 0);
  const width = Math.max(...rows.map(span)) + 8;
  const plot = new Plot(width, step * rows.length);
  for (const block of blocks) {
    const ofRow = rows[block.row];
    const left = (width - span(ofRow)) / 2 + span(ofRow.slice(0, ofRow.indexOf(block)));
    Object.assign(block, { x: left + span([block]) / 2, y: 10 + step * block.row });
    for (const { x, y } of block.sources) {
      plot.add("path", { d: `M${x},${y + 34}C${x},${block.y - 6} ${block.x},${block.y - 20} ${block.x},${block.y - 3}m-3,-4l3,4l3,-4`, fill: "none", stroke: GREY });
    }
    if (block.cycle) {
      plot.add("rect", { x: left - 2, y: block.y - 3, width: span([block]) + 4, height: 40, rx: 7, fill: "#e9f3f9", stroke: BLUE, "stroke-dasharray": "4 3" });
      plot.text(left, block.y - 11, `loop ${clip(block.cycle, 40)}`, "start", { fill: BLUE });
    }
    block.nodes.forEach(({ name, node_type }, at) => {
      const x = left + cell * (at + 0.5);
      plot.add("rect", { x: x - cell / 2 + 2, y: block.y, width: cell - 4, height: 34, rx: 5, fill: "white", stroke: "#b9c2cc" });
      plot.text(x, block.y + 10, clip(name, 16), "middle", { "font-weight": "bold" });
      plot.text(x, block.y + 23, clip(node_type, 23), "middle", { fill: GREY, "font-size": 10 });
    });
  }
  plot.root.setAttribute("style", "max-width: 100%; height: auto; margin: auto");
  figure("graph", "The pipeline", plot, "Data flows downwards. The loop repeats until it settles.");
}

function drawMethod() {
  put(
    "paper",
    html("h3", {}, "A methods paragraph"),
    html("p", { id: "methods", class: "copy" }, words.methods),
    html("h3", {}, "References"),
    list(words.references),
    html("details", {}, html("summary", {}, "Figure legends"), words.legends.map(({ figure, text }) => html("p", {}, html("b", {}, `${figure}: `), html("span", { class: "copy" }, text)))),
  );
  put("graph");
  if (about.graph?.length) drawGraph(about.graph);
  const hashes = Object.entries({ ...about.input_hashes, ...about.plugin_hashes }).map(([name, hash]) => [name, html("br", {}), html("code", {}, hash)]);
  put(
    "provenance",
    html("h3", {}, "Program"),
    html("p", {}, `fepflow ${about.fepflow_version}, seed ${about.seed}.`),
    hashes.length && [html("h3", {}, "Files, with their SHA-256"), list(hashes)],
    html("h3", {}, "Settings"),
    html("details", {}, html("summary", {}, "The whole pipeline, which reruns to the same numbers"), html("pre", {}, about.pipeline)),
  );
}
