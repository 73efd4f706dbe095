// Wires up the controls, and draws the page.

function drawAll() {
  [drawTrust, drawOverview, drawDetail, drawEffectors, drawMethod].forEach((draw) => draw());
}

function whenChanged(id, event, change) {
  byId(id).addEventListener(event, ({ target }) => {
    change(target);
    drawOverview();
    drawDetail();
  });
}

put("subtitle", [counted(sizes.tf, "TF"), counted(sizes.gene, "gene"), counted(sizes.sample, "sample"), counted(sizes.input, "input"), `fepflow ${about.fepflow_version}`].join(" · "));
put("measure", Object.entries(MEASURES).filter(([name]) => has(name)).map(([value, words]) => html("option", { value }, words)));
put("choice", ranked.map((tf) => html("option", { value: `${tf}` }, clip(tfs.tf[tf], 40))));
byId("spacing").hidden = !timed;
whenChanged("search", "input", () => (table.shown = PAGE_ROWS));
whenChanged("more", "click", () => (table.shown += PAGE_ROWS));
whenChanged("measure", "change", ({ value }) => (view.measure = value));
whenChanged("even", "change", ({ checked }) => (view.even = checked));
byId("choice").addEventListener("change", ({ target }) => choose(+target.value));

let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== drawnWidth) drawAll();
  drawnWidth = innerWidth;
});
choose(ranked[0]);
drawAll();
