// Which TFs lead in this sample?

const LEADING_ROWS = 15;
const calls = records(result.calls);
const callsIn = (sample) => calls.filter((call) => call.call_sample === samples.sample[sample]);
const either = (group) => group.map((tf, at) => [at && " or ", tfLink(tf)]);
const callInWords = (call) => (call.call_group ? ["one of ", either(placesOf(call.call_group))] : tfLink(tfPlaces.get(call.call_tf)));
/** The result has a verdict on each condition alone. */
const hasConditions = has("condition_effect");

function drawLeading(sample, ofSample) {
  const measure = hasConditions ? "condition_effect" : has("activity") ? "activity" : "p_on";
  const called = [...new Set(ofSample.flatMap((call) => placesOf(call.call_group || call.call_tf)))];
  const bySize = (some) => sortedBy(some, (tf) => -Math.abs(cellOf(measure, tf, sample)));
  const leading = [...new Set([...bySize(called), ...bySize(ranked)])].slice(0, Math.max(LEADING_ROWS, called.length));
  const callOf = (tf) => ofSample.find((call) => call.call_tf === tfs.tf[tf]);
  // The page's matrices are coarse, so a call's own probability is taken where there is one.
  const chance = (tf) => callOf(tf)?.call_p_acts ?? Math.min(cellOf("condition_p_acts", tf, sample), ACTS - 0.01);
  const item = (tf) => ({
    label: tfs.tf[tf],
    value: cellOf(measure, tf, sample),
    sd: measure === "activity" && has("activity_sd") && cellOf("activity_sd", tf, sample),
    hollow: hasConditions ? !(chance(tf) >= ACTS) : lacksEvidence(tf),
    note: hasConditions && `P = ${probability(chance(tf))}`,
    choose: () => visit("tf", tf),
  });
  const caption = hasConditions
    ? `The TFs that are named here, and then those with the largest scores. A score is in standard deviations of the data, with the other acting TFs taken out. P is the probability that the TF acts here, and a dot is hollow if that is below ${ACTS}.`
    : "The TFs whose targets have moved most. A dot is hollow if the TF itself is not shown to act, so that another may be moving them.";
  const plot = dotPlot(widthOf("leading"), leading.map(item), hasConditions ? "score in this condition" : MEASURES[measure]);
  figure("leading", `Leading TFs in ${clip(samples.sample[sample], 60)}`, plot, caption);
}

function showSample(sample) {
  view.sample = sample;
  const name = samples.sample[sample];
  put("chosen-sample", name);
  if (document.activeElement !== byId("sample-choice")) byId("sample-choice").value = name;
  const ofSample = callsIn(sample);
  const way = (direction) => ofSample.filter((call) => call.call_direction === direction).map(callInWords);
  const described = Object.keys(samples).filter((column) => !["sample", "sample_arm"].includes(column) && samples[column][sample] !== "" && (timed || !["time", "series"].includes(column)));
  put(
    "sample-summary",
    html("p", { class: "quiet" }, described.map((column) => `${column}: ${samples[column][sample]}`).join(" · ")),
    ["up", "down"].map((direction) => way(direction).length && html("p", {}, html("b", {}, `Acting here, ${direction}: `), inWords(way(direction)), ".")),
    hasConditions && !ofSample.length && html("p", {}, `No TF is shown to act here with a probability of ${ACTS}.`),
  );
  put("leading");
  drawLeading(sample, ofSample);
}

/** Shows the sample of this name, or the first whose name holds it, or says that there is none. */
function seekSample(text) {
  const sought = text.trim().toLowerCase();
  const whole = placeOf(samples.sample, text.trim());
  const found = whole >= 0 ? [whole] : indices(samples.sample.length).filter((sample) => samples.sample[sample].toLowerCase().includes(sought));
  if (found.length) {
    visit("sample", found[0], true);
    if (found.length > 1 && sought) byId("sample-summary").prepend(html("p", {}, `${counted(found.length, "sample")} match: `, someInWords(found, (sample) => linkTo("sample", sample)), "."));
    return;
  }
  put("chosen-sample", "this sample");
  put("leading");
  const lacking = samples.sample.length < sizes.sample ? " It holds only some of the result's samples." : "";
  put("sample-summary", html("p", { class: "caution" }, `There is no such sample as “${text.trim()}” in this report.${lacking}`));
}
