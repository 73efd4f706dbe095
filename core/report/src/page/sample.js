// Which TFs lead in this sample?

const LEADING_ROWS = 15;
const calls = records(result.calls);
const callsIn = (sample) => calls.filter((call) => call.call_sample === samples.sample[sample]);
const callInWords = (call) => (call.call_group ? ["one of ", either(placesOf(call.call_group))] : tfLink(tfPlaces.get(call.call_tf)));

function conditionsInWords() {
  const count = new Set(calls.map((call) => call.call_sample)).size;
  return !timed && "call_tf" in result.calls && [html("b", {}, `In ${count.toLocaleString("en")} of ${counted(sizes.sample, "condition")}, some TF is shown to act.`), " Look one up under Sample."];
}

function showSample(sample) {
  view.sample = sample;
  const name = samples.sample[sample];
  put("chosen-sample", name);
  byId("sample-choice").value = name;
  const own = callsIn(sample);
  const way = (direction) => own.filter((call) => call.call_direction === direction).map(callInWords);
  const described = Object.keys(samples).filter((column) => column !== "sample" && samples[column][sample] !== "" && (timed || !["time", "series"].includes(column)));
  put(
    "sample-summary",
    html("p", { class: "quiet" }, described.map((column) => `${column}: ${samples[column][sample]}`).join(" · ")),
    ["up", "down"].map((direction) => way(direction).length && html("p", {}, html("b", {}, `Acting here, ${direction}: `), inWords(way(direction)), ".")),
    !timed && "call_tf" in result.calls && !own.length && html("p", {}, `No TF is shown to act here with a probability of ${ACTS}.`),
  );
  const measure = has("activity") ? "activity" : "p_on";
  const called = new Set(own.flatMap((call) => placesOf(call.call_group || call.call_tf)));
  const acts = (tf) => (timed ? !lacksEvidence(tf) : called.has(tf));
  const leading = sortedBy(ranked, (tf) => -Math.abs(cellOf(measure, tf, sample))).slice(0, LEADING_ROWS);
  const item = (tf) => ({ label: tfs.tf[tf], value: cellOf(measure, tf, sample), sd: has("activity_sd") && cellOf("activity_sd", tf, sample), hollow: !acts(tf), choose: () => visit("tf", tf) });
  put("leading");
  figure("leading", `Leading TFs in ${clip(name, 60)}`, dotPlot(widthOf("leading"), leading.map(item), MEASURES[measure]), "The TFs whose targets have moved most. A dot is hollow if the TF itself is not shown to act, so that another may be moving them.");
}
