// What was found?

const HEADLINES = ["contrast", "rhythm", "acting"];

/** A finding as the summary has it. An indented line is an item, or if it has cells two spaces apart, a row. */
function findingInParts({ code, text }) {
  const parts = [];
  for (const line of lines(text)) {
    const cells = line.trim().split(/ {2,}/);
    const within = (tag) => (parts.at(-1)?.localName === tag ? parts.at(-1) : parts[parts.push(html(tag, {})) - 1]);
    const lead = (!parts.length && HEADLINES.includes(code) && line.match(/^.*?\.(?= |$)/)?.[0]) || "";
    if (!line.startsWith("  ")) parts.push(html("p", {}, lead && html("b", {}, linked(lead)), linked(line.slice(lead.length))));
    else if (cells.length > 2) within("table").append(html("tr", {}, cells.map((cell) => html("td", {}, linked(cell)))));
    else within("ul").append(html("li", {}, linked(line.trim())));
  }
  return parts;
}

/** A list of twins bears on the answer only if one of them is in it. */
const touchesAnswer = (warning) => warning.code !== "same-targets" || responders.some((tf) => tfs.inseparable_from?.[tf]);

function drawAnswer() {
  const findings = [...words.findings.filter(({ code }) => code !== "next"), ...said("finding", ["summarise.inputs", "summarise.effectors"])];
  const unasked = timed && allSeries.length > 1 && !contrasts.length && `There are ${allSeries.length} series. To test which TFs differ between two of them, use --contrast series=A,B.`;
  put("findings", findings.map(findingInParts), unasked && html("p", {}, unasked));
  const warnings = said("warning").filter(touchesAnswer).map(({ text }) => sentence(text));
  put("cautions", warnings.length && html("div", { class: "caution" }, html("b", {}, `Read with ${counted(warnings.length, "warning")} in mind`), list(warnings)));
  put("advice", list(words.next.map(linked)));
}
