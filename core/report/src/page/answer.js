// What was found?

const [LEADERS, TIMED_LEADERS] = [5, 3];
const WHOSE_TIMES = {
  TF: "The times are the TFs' own: they allow for the half-lives of the targets' mRNA.",
  mRNA: "The times are those of the targets' mRNA, so they run late by about its half-life. For the TFs' own, give a typical one, as in --half-life 3h, or a table with --half-lives.",
};

function actingInWords() {
  const noBackground = about.has_background === "no" && " This study has too few other TFs or genes to test against, so a TF acts here if its targets move together, whatever the cause.";
  if (!responders.length) return [html("b", {}, "No TF is shown to act."), ` Of ${counted(ranked.length, "TF")}, none has a probability of ${ACTS} or more.`, noBackground];
  const verb = responders.length > 1 ? "act" : "acts";
  return [html("b", {}, `${responders.length.toLocaleString("en")} of ${counted(ranked.length, "TF")} ${verb}`), `, with a probability of ${ACTS} or more: `, namesInWords(responders), ".", noBackground];
}

function groupsInWords() {
  const leaders = ranked.filter((tf) => tfs.acting_group?.[tf].startsWith(`${tfs.tf[tf]}; `));
  return leaders.length && ["One TF of each of these groups acts, but the data cannot say which: ", someInWords(leaders.map(groupOf), (group) => ["(", either(group), ")"]), "."];
}

function responseInWords() {
  if (infersActing) return actingInWords();
  if (!responders.length) return [html("b", {}, "No TF responds."), ` Of ${counted(ranked.length, "TF")}, none has targets that move more than arbitrary genes.`];
  const leaders = inWords(responders.slice(0, LEADERS).map(tfLink));
  if (!tested) return ["The TFs that explain most are ", leaders, ". This pipeline does not test them against arbitrary genes."];
  const verb = responders.length > 1 ? "respond" : "responds";
  return [html("b", {}, `${responders.length.toLocaleString("en")} of ${counted(ranked.length, "TF")} ${verb}`), `, at a false discovery rate of ${percent(RESPONDS, 0)}. The evidence is strongest for `, leaders, "."];
}

function timingInWords() {
  const order = byFirstSwitch(switchers);
  if (!order.length) return false;
  const first = (tf) => switchesOf[tf][0];
  const together = order.filter((tf) => first(tf).time <= first(order[0]).high);
  if (together.length <= TIMED_LEADERS) return [html("b", {}, "When: "), inWords(order.slice(0, TIMED_LEADERS).map((tf) => [tfLink(tf), ` first switches ${switchInWords(first(tf))}`])), "."];
  const span = [...new Set([together[0], together.at(-1)].map((tf) => moment(first(tf).time, 2)))].join(" to ");
  return [html("b", {}, "When: "), `the first switches come at ${span}, in ${counted(together.length, "TF")}: `, namesInWords(switchers.filter((tf) => together.includes(tf))), "."];
}

/** A list of twins bears on the answer only if one of them is in it. */
const touchesAnswer = (warning) => warning.code !== "same-targets" || responders.some((tf) => tfs.inseparable_from?.[tf]);

function drawAnswer() {
  const found = (...codes) => said("finding", codes).map(({ text }) => text).join(" ");
  const unasked = allSeries.length > 1 && !contrasts.length && `There are ${allSeries.length} series. To test which TFs differ between two of them, use --contrast series=A,B.`;
  const findings = [
    responseInWords(),
    groupsInWords(),
    responders.length && "unexplained" in about && `Of the targets' response, ${percent(about.unexplained, 0)} is explained by no TF.`,
    found("stability"),
    conditionsInWords(),
    timingInWords(),
    found("partial"),
    found("order"),
    timed && WHOSE_TIMES[about.times_of],
    ...contrasts.map(contrastInWords),
    ...rhythms.map(rhythmInWords),
    found("summarise.inputs", "summarise.effectors").replace("Effectors", "Inputs"),
    unasked,
  ];
  put("findings", findings.filter(Boolean).map((words) => html("p", {}, words)));
  const warnings = said("warning").filter(touchesAnswer).map(({ text }) => sentence(text));
  put("cautions", warnings.length && html("div", { class: "caution" }, html("b", {}, `Read with ${counted(warnings.length, "warning")} in mind`), list(warnings)));
}
