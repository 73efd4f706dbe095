// Can I trust this run?

const sentence = (text) => text[0].toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");
/** The remarks of a level, or those of them that have one of some codes. */
const said = (level, codes) => about.remarks.filter((remark) => remark.level === level && (!codes || codes.includes(remark.code)));
const texts = (remarks) => remarks.map(({ text }) => text);
const energies = result.sweeps.free_energy ?? [];

function controlsInWords() {
  const errors = result.controls.hidden_error;
  if (!errors) return "They were not run, and a good fit alone proves little. Add --controls to compare your network with shuffled ones on hidden cells.";
  const [real, shuffled] = [1 - errors[0], 1 - Math.min(...errors.slice(1))];
  const meaning = real > shuffled ? "Only the difference is owed to the network." : "So the fit is no evidence that these particular TFs are at work.";
  return `With some cells hidden, the fit predicts ${percent(real)} of their variance. The best shuffled network predicts ${percent(shuffled)}. ${meaning}`;
}

function drawTrust() {
  const warnings = said("warning").filter(touchesAnswer);
  const choices = about.remarks.filter((remark) => remark.is_choice);
  const notes = texts([...said("warning"), ...said("note")].filter((remark) => !warnings.includes(remark) && !remark.is_choice));
  const sweeps = counted(energies.length, "sweep");
  const endings = {
    converged: [`The fit converged after ${sweeps}.`, warnings.length ? `Read the ${counted(warnings.length, "warning")} at the top.` : "No warning touches the answer."],
    frozen: ["An update was frozen while it would still have moved, so the fit has not converged.", "The warning at the top names it."],
    oscillating: ["The fit is oscillating, and has not converged.", "Do not rely on it: the warning at the top gives the setting that calms it."],
  };
  const [ending, advice] = endings[about.status] ?? [`The fit stopped after ${sweeps} without converging.`, "Its numbers may still change: allow it more sweeps."];
  byId("verdict").className = about.status === "converged" && !warnings.length ? "sound" : "";
  put("verdict", html("b", {}, ending), ` ${advice}`);
  const part = (title, body) => [html("h3", {}, title), body];
  const findings = texts(said("finding", ["summarise.score", "sample.paths", "restarts"]));
  put(
    "facts",
    choices.length && part("How your files were read", list(texts(choices))),
    part("What was matched and dropped", list(lines(about.matched))),
    part("How sure it is", list([`The probabilities are ${about.probabilities?.replaceAll("`", "") ?? "as the pipeline gave them"}.`, ...findings])),
    part("Controls", html("p", {}, controlsInWords())),
    result.left_out.length && part("Left out of this report", [html("p", {}, "To stay small it holds only these. The result file has everything."), list(result.left_out)]),
    notes.length && html("details", {}, html("summary", {}, `${counted(notes.length, "note")} on what was guessed or done`), list(notes)),
  );
  put("checks");
  const width = widthOf("checks");
  if (energies.length) {
    const plot = new Plot(width, 200);
    const lowest = extent(energies)[0];
    const above = energies.map((energy) => energy - lowest);
    const y = plot.yAxis(padded(extent(above)), [84, 8, width - 14, 158], "free energy above\nits lowest (nats)");
    const x = linear([1, energies.length], 90, width - 14);
    plot.path(above.map((energy, sweep) => [x(sweep + 1), y(energy)]), { stroke: BLUE, "stroke-width": 2 });
    plot.xAxis(x, [84, width - 14], 158, "sweep", true);
    figure("checks", "Free energy", plot, `It should fall and level off. It ended at ${short(energies.at(-1), 8)}.`);
  }
  if (result.controls.hidden_error) {
    const item = (error, trial) => ({ label: result.controls.control[trial], value: 100 * (1 - error), colour: trial ? GREY : BLUE });
    figure("checks", "Your network beside shuffled ones", dotPlot(width, result.controls.hidden_error.map(item), "variance of hidden cells explained (%)"));
  }
}
