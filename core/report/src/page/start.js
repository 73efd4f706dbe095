// Wires up the controls, and draws the page.

/** In milliseconds: the pause in typing after which the heat map follows the table. */
const TYPING_PAUSE = 250;

function drawAll() {
  view.measure = byId("measure").value;
  view.even = byId("even").checked;
  [drawAnswer, drawEach, drawRanking, drawHeatMap, drawTimeline, drawContrast, drawRhythm, drawInputs, drawSamples, drawTrust, drawMethod].forEach((draw) => draw());
  showTf(view.tf);
  showSample(view.sample);
}

const when = (id, event, respond) => byId(id).addEventListener(event, ({ target }) => respond(target));
const options = (names) => names.map((name, at) => html("option", { value: `${at}` }, clip(name, 60)));

document.title = [words.study, contrasts[0]?.name, "fepflow report"].filter(Boolean).join(" · ");
const title = [words.study, about.study_name && `seed ${about.seed}`].filter(Boolean);
const counts = [counted(sizes.tf, "TF"), counted(sizes.gene, "gene"), counted(sizes.sample, "sample"), counted(sizes.input, "input")];
put("subtitle", [...title, ...counts, `fepflow ${about.fepflow_version}`].join(" · "));
put("measure", Object.entries(MEASURES).filter(([name]) => has(name)).map(([value, words]) => html("option", { value }, words)));
put("choice", ranked.map((tf) => html("option", { value: `${tf}` }, clip(tfs.tf[tf], 40))));
put("contrast", options(contrasts.map(({ name }) => name)));
put("rhythm", options(rhythms.map(({ name }) => name)));
put("sample-names", samples.sample.map((value) => html("option", { value })));
put("grouping", groupings.map((name) => html("option", { value: name }, clip(name, 40))));
byId("grouping").parentNode.hidden = !groupings.length;
const isEmpty = {
  samples: samples.sample.length < 3,
  spacing: !timed,
  order: !switchers.length,
  contrasts: !contrasts.length,
  each: !eachLevels.length,
  rhythms: !rhythms.length,
  arms: !(timed && allSeries.length > 1) && contrasts.every(({ times, arms }) => times.length < 2 && !arms),
  next: !words.next.length,
  "own-inputs": !allInputs.length,
  inputs: !allInputs.length,
};
Object.entries(isEmpty).forEach(([id, empty]) => (byId(id).hidden = empty));
const sections = [...document.querySelectorAll("section:not([hidden])")];
sections.forEach((section) => (section.querySelector("h2").tabIndex = -1));
const toSection = (id) => (event) => {
  event.preventDefault();
  remember(`#${id}`);
  jumpTo(id);
};
put("contents", sections.map(({ id, dataset }) => html("a", { href: `#${id}`, click: toSection(id) }, dataset.title)));

let typing;
when("search", "input", () => {
  drawRanking();
  clearTimeout(typing);
  typing = setTimeout(drawHeatMap, TYPING_PAUSE);
});
when("measure", "change", drawAll);
when("even", "change", drawAll);
when("contrast", "change", drawContrast);
when("rhythm", "change", drawRhythm);
when("grouping", "change", drawSamples);
when("choice", "change", ({ value }) => visit("tf", +value, true));
when("sample-choice", "input", ({ value }) => seekSample(value));

let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== drawnWidth) drawAll();
  drawnWidth = innerWidth;
});
for (const event of ["beforeprint", "afterprint"]) {
  addEventListener(event, () => {
    view.printing = event === "beforeprint";
    drawAll();
  });
}
addEventListener("popstate", followAddress);
drawAll();
followAddress();
