// Which TFs follow the cycle?

const rhythms = records(result.rhythms).map((own) => ({
  ...verdictsOf(own.rhythm_p_acts, own.rhythm_group, own.rhythm_p, own.rhythm_q),
  name: own.rhythm,
  period: own.rhythm_period,
  amplitude: own.rhythm_amplitude,
  phase: own.rhythm_phase,
}));

function rhythmInWords({ name, period, sure, sets }) {
  const cycle = `a cycle of ${moment(period)}${rhythms.length > 1 ? ` in ${name === "all" ? "all series together" : name}` : ""}`;
  if (!sure.length && !sets.length) return html("b", {}, `No TF is shown to follow ${cycle}.`);
  return [html("b", {}, `Following ${cycle}: `), namesInWords(sure), sure.length && ".", setsInWords(sets)];
}

function drawRhythm() {
  const rhythm = rhythms[+byId("rhythm").value];
  if (!rhythm) return;
  put("peaks");
  put("rhythm-summary", html("p", {}, rhythmInWords(rhythm)));
  const columns = [
    ["TF", tfLink],
    ["P(cycles)", (tf) => rhythm.chances[tf].toFixed(2), "number"],
    ["Amplitude", (tf) => short(rhythm.amplitude[tf], 2), "number"],
    ["Peak", (tf) => moment(rhythm.phase[tf]), "number"],
    ["q", (tf) => qInWords(rhythm.q[tf]), "number"],
  ];
  fillTable("cycling", columns, rhythm.order);
  const shown = rhythm.order.filter((tf) => rhythm.called.includes(tf) || rhythm.q[tf] < RESPONDS).slice(0, HEAT_ROWS);
  const item = (tf) => ({ label: tfs.tf[tf], value: rhythm.phase[tf], hollow: !rhythm.sure.includes(tf), choose: () => visit("tf", tf) });
  const plot = dotPlot(widthOf("peaks"), sortedBy(shown, (tf) => rhythm.phase[tf]).map(item), `time of the peak (${timeUnit})`, [0, rhythm.period]);
  if (shown.length) figure("peaks", `Peaks of the cycle in ${clip(rhythm.name, 40)}`, plot, "The times are those of the targets' mRNA. A dot is hollow if the targets cycle, but the TF itself is not shown to.");
}
