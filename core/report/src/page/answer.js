// What was found?

const LEADERS = 5;
const WHOSE_TIMES = {
  TF: "The times are the TFs' own: they allow for the half-lives of the targets' mRNA.",
  mRNA: "The times are those of the targets' mRNA, so they run late by about its half-life. For the TFs' own, give a typical one, as in --half-life 3h, or a table with --half-lives.",
};

function actingInWords() {
  const noBackground = about.has_background === "no" && " This study has too few other TFs or genes to test against, so a TF acts here if its targets move together, whatever the cause.";
  if (!responders.length) return [html("b", {}, "No TF is shown to act."), ` Of ${counted(ranked.length, "TF")}, none has a probability of ${ACTS} or more.`, noBackground];
  const more = responders.length - NAMED;
  const names = [...responders.slice(0, NAMED).map(tfLink), ...(more > 0 ? [`${more.toLocaleString("en")} more`] : [])];
  const verb = responders.length > 1 ? "act" : "acts";
  return [html("b", {}, `${responders.length.toLocaleString("en")} of ${counted(ranked.length, "TF")} ${verb}`), `, with a probability of ${ACTS} or more: `, inWords(names), ".", noBackground];
}

function groupsInWords() {
  const leaders = ranked.filter((tf) => tfs.acting_group?.[tf].startsWith(`${tfs.tf[tf]}; `));
  const either = (tf) => groupOf(tf).map((member, at) => [at && " or ", tfLink(member)]);
  return leaders.length && ["One TF of each of these groups acts, but the data cannot say which: ", leaders.map((tf, at) => [at && "; ", either(tf)]), "."];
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
  const leaders = sortedBy(switchers.slice(0, 3), (tf) => switchesOf[tf][0].time);
  return leaders.length && [html("b", {}, "When: "), inWords(leaders.map((tf) => [tfLink(tf), ` first switches ${switchInWords(switchesOf[tf][0])}`])), "."];
}

function drawAnswer() {
  const found = (pattern) => lines(about.findings).filter((line) => pattern.test(line)).join(" ");
  const [effectors, links] = [found(/^(Effectors|Inputs:|The inputs)/), found(/^One TF switched before/)];
  const unasked = allSeries.length > 1 && !contrasts.length && `There are ${allSeries.length} series. To test which TFs differ between two of them, use --contrast series=A,B.`;
  const findings = [responseInWords(), groupsInWords(), timingInWords(), links, WHOSE_TIMES[about.times_of], ...contrasts.map(contrastInWords), effectors, unasked];
  put("findings", findings.filter(Boolean).map((words) => html("p", {}, words)));
  const warnings = lines(about.warnings).map(sentence);
  put("cautions", warnings.length && html("div", { class: "caution" }, html("b", {}, `Read with ${counted(warnings.length, "warning")} in mind`), list(warnings)));
}
