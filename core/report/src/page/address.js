// The page's address names what the reader is looking at, so that it can be sent, reloaded and gone back to.

/** Each kind of thing that an address can name: its section, its ids, and how to draw one. */
const NAMEABLE = {
  tf: { section: "detail", ids: tfs.tf, show: (tf) => showTf(tf) },
  sample: { section: "sample", ids: samples.sample, show: (sample) => showSample(sample) },
};
/** The control from which the reader last left each address. */
const leftFrom = new Map();

/** Moves the eye and the keyboard to a section. */
function jumpTo(section) {
  byId(section).scrollIntoView();
  byId(section).querySelector("h2").focus({ preventScroll: true });
}

function remember(fragment, replaces = false) {
  leftFrom.set(location.hash, document.activeElement);
  try {
    history[replaces || location.hash === fragment ? "replaceState" : "pushState"](null, "", fragment);
  } catch {
    // A notebook's frame has no address.
  }
}

/** Shows a TF or a sample. A control in its own section changes it in place. */
function visit(kind, index, inPlace = false) {
  const { section, ids, show } = NAMEABLE[kind];
  remember(`#${new URLSearchParams({ [kind]: ids[index] })}`, inPlace && location.hash.startsWith(`#${kind}=`));
  show(index);
  if (!inPlace) jumpTo(section);
}

/** The place of an id, whatever its case if only that differs; or −1. */
function placeOf(ids, name) {
  return ids.includes(name) ? ids.indexOf(name) : ids.findIndex((id) => id.toLowerCase() === name.toLowerCase());
}

function followAddress() {
  const named = new URLSearchParams(location.hash.slice(1));
  for (const [kind, { section, ids, show }] of Object.entries(NAMEABLE).filter(([kind]) => named.has(kind))) {
    // Someone who types an address leaves a plus as it is.
    const spellings = [named.get(kind), named.get(kind).replaceAll(" ", "+")];
    const index = Math.max(...spellings.map((name) => placeOf(ids, name)));
    if (index >= 0) show(index);
    else if (kind === "tf") return searchFor(named.get(kind));
    else seekSample(named.get(kind));
    return jumpTo(section);
  }
  leftFrom.get(location.hash)?.focus({ preventScroll: true });
}

const linkTo = (kind, index) => html("button", { class: "link", click: () => visit(kind, index) }, NAMEABLE[kind].ids[index]);
const tfLink = (tf) => linkTo("tf", tf);
const tfLabel = (plot, x, y, tf) => plot.text(x, y, clip(tfs.tf[tf], LONGEST_LABEL), "end", { click: () => visit("tf", tf), "data-choose": "" });
const roomForTfs = (shown) => labelRoom(shown.map((tf) => tfs.tf[tf]), LONGEST_LABEL);
