// The result, and what the reader has chosen to look at. Its text only ever enters the page as text.

const result = JSON.parse(document.getElementById("data").textContent);
const { about, tfs, samples, inputs, genes, edges, sizes, words } = result;
const timed = about.design !== "independent";
const indices = (length) => Array.from({ length }, (_, index) => index);
const sortedBy = (items, key) => items.map((item) => [key(item), item]).sort((a, b) => a[0] - b[0]).map((pair) => pair[1]);
const lines = (text) => (text ? String(text).split("\n") : []);
const ranked = sortedBy(indices(tfs.tf.length), (tf) => tfs.rank?.[tf] ?? -tfs.explained[tf]);
/** The false discovery rate at which a TF is said to respond. */
const RESPONDS = 0.05;
/** The probability at which it is said to act. */
const ACTS = 0.9;
/** Earlier models, and the paper's, do not say which TFs act. */
const infersActing = "p_acts" in tfs;
const tested = "response_q" in tfs;
const lacksEvidence = (tf) => (infersActing ? !(tfs.p_acts[tf] >= ACTS) : tested && !(tfs.response_q[tf] < RESPONDS));
const isAbsent = (tf) => tfs.own_gene?.[tf] === "not found" && tfs.prior_factor?.[tf] < 1;
const responders = ranked.filter((tf) => !lacksEvidence(tf));
/** Far beyond the decoys a q-value is an extrapolation, so its digits are not shown. */
const qInWords = (q) => (q < 1e-4 ? "< 0.0001" : short(q, 2));
/** One that falls short of `ACTS` is never rounded up to it. */
const probability = (p) => (p < ACTS ? Math.min(p, ACTS - 0.01) : p).toFixed(2);
const isNamed = (tf) => !lacksEvidence(tf) || Boolean(tfs.acting_group?.[tf]);
const legendOf = (kind, place = 0) => words.legends.filter(({ figure }) => figure === kind)[place]?.text ?? "";
const allInputs = indices(inputs.input ? inputs.input.length : 0);
const has = (name) => name in result.matrices;
const view = { tf: ranked[0], measure: has("activity") ? "activity" : "p_on", even: false, genes: [], sample: 0, printing: false };
const tfPlaces = new Map(tfs.tf.map((name, tf) => [name, tf]));
/** The TFs of a group, as the result writes it. */
const placesOf = (group) => group.split("; ").map((name) => tfPlaces.get(name)).filter((tf) => tf !== undefined);
/** Columns of one length, as a row for each entry. */
const records = (columns) => indices(Object.values(columns)[0]?.length ?? 0).map((at) => Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[at]])));

/** One cell of a packed matrix, or NaN if it is missing. */
function cellOf(name, index, column) {
  const matrix = result.matrices[name];
  const { columns, bytes, ranges } = matrix;
  matrix.text ??= atob(matrix.codes);
  const missing = bytes > 1 ? 0xffff : 0xff;
  const at = (index * columns + column) * bytes;
  const code = matrix.text.charCodeAt(at) + (bytes > 1 ? 256 * matrix.text.charCodeAt(at + 1) : 0);
  return code === missing ? NaN : ranges[2 * index] + (ranges[2 * index + 1] * code) / (missing - 1);
}
const row = (name, index) => indices(result.matrices[name].columns).map((column) => cellOf(name, index, column));

/** A TF's score for each input: its probability with the sign of its effect, or in other models its evidence, or w+ less w−. */
function inputScores(tf) {
  if (has("p_input")) {
    const signs = row("effector_score", tf).map(Math.sign);
    return row("p_input", tf).map((p, input) => signs[input] * p);
  }
  if (has("effector_score")) return row("effector_score", tf);
  const off = row("w_off", tf);
  return row("w_on", tf).map((on, input) => on - off[input]);
}
const scoreName = has("p_input") ? "probability that it switches the TF" : has("effector_score") ? "evidence, signed" : "w⁺ − w⁻";

function extent(values) {
  const finite = values.filter(Number.isFinite);
  return finite.length ? [finite.reduce((a, b) => Math.min(a, b)), finite.reduce((a, b) => Math.max(a, b))] : [0, 0];
}
const mean = (values) => values.reduce((a, b) => a + b, 0) / values.length;
const dot = (a, b) => a.reduce((sum, value, at) => sum + value * b[at], 0);
/** Making a format takes far longer than using one. */
const formats = {};
function short(value, digits = 3) {
  if (!Number.isFinite(value)) return "missing";
  const notation = value && Math.abs(Math.log10(Math.abs(value))) > 6 ? "scientific" : "standard";
  formats[notation + digits] ??= new Intl.NumberFormat("en", { maximumSignificantDigits: digits, notation });
  return formats[notation + digits].format(value).replace("-", "−");
}
const moment = (time, digits = 3) => `${short(time, digits)} ${about.time_unit ?? ""}`.trim();
/** A change and its interval, with as many decimals as show the interval's width. */
function changeCells(value, low, high) {
  const decimals = high > low ? Math.min(6, Math.max(0, Math.floor(1.5 - Math.log10(high - low)))) : 2;
  const signed = (number) => `${number < 0 ? "−" : "+"}${Math.abs(number).toFixed(decimals)}`;
  return [signed(value), html("span", { class: "interval" }, ` (${signed(low)} to ${signed(high)})`)];
}
const percent = (share, digits = share > 0 && share < 0.001 ? 2 : 1) => `${(100 * share).toFixed(digits)}%`;
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const clip = (text, length) => ([...text].length > length ? `${[...text].slice(0, length - 1).join("")}…` : text);

const byId = (id) => (typeof id === "string" ? document.getElementById(id) : id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== undefined) element.setAttribute(name, typeof value === "number" ? +value.toFixed(2) : value);
  }
  element.append(...children.flat(Infinity).filter(Boolean));
  return element;
}
const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
const put = (id, ...children) => byId(id).replaceChildren(...children.flat(Infinity).filter(Boolean));
/** Items with commas between them, and "and" before the last. */
const inWords = (items) => items.flatMap((item, at) => [at && (at < items.length - 1 ? ", " : " and "), item]).flat(2);
const list = (items) => html("ul", {}, items.map((item) => html("li", {}, item)));
/** Up to this many TFs are named in a sentence. */
const NAMED = 12;
const someInWords = (items, words = (item) => item) => inWords([...items.slice(0, NAMED).map(words), ...(items.length > NAMED ? [`${(items.length - NAMED).toLocaleString("en")} more`] : [])]);
/** A sentence of `words`, in which a TF is its place between the characters 1 and 2. */
const linked = (text) => text.split(/[\x01\x02]/).map((part, at) => (at % 2 && tfs.tf[+part] !== undefined ? tfLink(+part) : part));
