// Wires up the controls, and draws the page.

function drawAll() {
  [drawAnswer, drawOverview, drawTimeline, drawContrast, drawDetail, drawEffectors, drawSamples, drawTrust, drawMethod].forEach((draw) => draw());
}

function whenChanged(id, event, change) {
  byId(id).addEventListener(event, ({ target }) => {
    change(target);
    [drawOverview, drawTimeline, drawContrast, drawDetail].forEach((draw) => draw());
  });
}

put("subtitle", [counted(sizes.tf, "TF"), counted(sizes.gene, "gene"), counted(sizes.sample, "sample"), counted(sizes.input, "input"), `fepflow ${about.fepflow_version}`].join(" · "));
put("measure", Object.entries(MEASURES).filter(([name]) => has(name)).map(([value, words]) => html("option", { value }, words)));
put("choice", ranked.map((tf) => html("option", { value: `${tf}` }, clip(tfs.tf[tf], 40))));
put("contrast", contrasts.map(({ name }, at) => html("option", { value: `${at}` }, clip(name, 60))));
put("grouping", groupings.map((name) => html("option", { value: name }, clip(name, 40))));
byId("grouping").parentNode.hidden = !groupings.length;
byId("grouping").addEventListener("change", drawSamples);
const isEmpty = {
  samples: samples.sample.length < 3,
  spacing: !timed,
  order: !switchers.length,
  contrasts: !contrasts.length,
  arms: !(timed && allSeries.length > 1) && contrasts.every(({ times }) => times.length < 2),
  signals: !allInputs.length,
  effectors: !allInputs.length,
};
Object.entries(isEmpty).forEach(([id, empty]) => (byId(id).hidden = empty));
put("contents", [...document.querySelectorAll("section:not([hidden])")].map(({ id, dataset }) => html("a", { href: `#${id}` }, dataset.title)));
whenChanged("contrast", "change", ({ value }) => (view.contrast = +value));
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
