// Which TFs follow the cycle?

const rhythms = records(result.rhythms).map((record) => ({
  ...verdictsOf(record.rhythm_p_acts, record.rhythm_group, record.rhythm_p, record.rhythm_q),
  name: record.rhythm,
  period: record.rhythm_period,
  amplitude: record.rhythm_amplitude,
  phase: record.rhythm_phase,
}));

function drawRhythm() {
  drawQuestions("rhythm", ["cycling", "peaks"], rhythms, (rhythm, table, figures) => {
    // With no cycle, there is no peak.
    const cycles = (tf) => rhythm.called.includes(tf) || rhythm.q[tf] < RESPONDS;
    const columns = [
      ["TF", tfLink],
      ["P(cycles)", (tf) => probability(rhythm.chances[tf]), "number"],
      ["Peak", (tf) => (cycles(tf) ? moment(rhythm.phase[tf]) : "none shown"), "number"],
      ["Amplitude", (tf) => cycles(tf) && short(rhythm.amplitude[tf], 2), "number wide"],
      ["q", (tf) => qInWords(rhythm.q[tf]), "number wide"],
    ];
    fillTable(table, columns, rhythm.order, { printed: rhythm.called });
    const shown = rhythm.order.filter(cycles).slice(0, view.printing ? Math.max(FEWEST_ROWS, rhythm.called.length) : HEAT_ROWS);
    const item = (tf) => ({ label: tfs.tf[tf], value: rhythm.phase[tf], hollow: !rhythm.sure.includes(tf), choose: () => visit("tf", tf) });
    const plot = dotPlot(widthOf(figures), sortedBy(shown, (tf) => rhythm.phase[tf]).map(item), `time of the peak (${timeUnit})`, [0, rhythm.period]);
    if (shown.length) figure(figures, `Peaks of the cycle in ${clip(rhythm.name, 40)}`, plot, legendOf("rhythm"));
  });
}
