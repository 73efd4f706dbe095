//! The memory that a fit needs at its peak. `scripts/memory.py` sets this beside measured peaks.

use fepflow_base::Result;
use fepflow_base::limits::afford;
use fepflow_base::text::count;
use fepflow_engine::Message;
use fepflow_model::standard::MOST_HELD_EDGES;

use crate::messages::Study;

/// The program, its libraries, its threads and the report.
const FIXED_BYTES: f64 = 100e6;
/// For each cell of an array along these axes. They are the default pipeline's.
const BYTES: [(&[&str], f64); 9] = [
    // The study, the genes whitened and as residuals, and the exporters' copies.
    (&["gene", "sample"], 38.0),
    // Messages, each beside the one that it replaces, and the summaries.
    (&["tf", "sample"], 260.0),
    (&["tf", "input"], 400.0),
    (&["input", "sample"], 120.0),
    // The genes' covariances, beside those that they replace.
    (&["cell"], 18.0),
    // Ids, and what is said of each.
    (&["gene"], 1800.0),
    (&["edge"], 500.0),
    (&["tf"], 7000.0),
    (&["input"], 7000.0),
];

/// What half-lives add: each target's own profile in its several forms, and the tables of responses to a step.
const WITH_HALF_LIVES: [(&[&str], f64); 2] = [(&["edge", "sample"], 60.0), (&["point"], 250_000.0)];

/// What a time course adds for each point and each edge in the fit: the acting TFs' sampled paths, their switches and their order.
const OF_A_COURSE: f64 = 32.0;

/// What the paper's updates add for each cell: they fit every edge, so they hold the genes' Gram matrices and the index of pairs.
const FOR_ALL_EDGES: f64 = 62.0;

/// The most bytes that a fit should need whose updates fit every edge.
#[doc(hidden)]
pub fn memory_for_all_edges(study: &Message) -> f64 {
    fit_memory(study) + FOR_ALL_EDGES * study.length("cell").unwrap_or(0) as f64
}

/// Refuses a study that such updates could not hold.
#[doc(hidden)]
pub fn afford_all_edges(study: &Message) -> Result<()> {
    afford(memory_for_all_edges(study), || {
        format!("a fit of all {}", count(study.length("edge").unwrap_or(0), "edge"))
    })
}

/// The most bytes that the default's fit of this study should need.
pub fn fit_memory(study: &Message) -> f64 {
    let cells =
        |axes: &[&str]| axes.iter().map(|axis| study.length(axis).unwrap_or(0) as f64).product::<f64>();
    let lags = WITH_HALF_LIVES.iter().filter(|_| study.has("half_life"));
    let is_course = study.scalar::<i64>("independent").is_ok_and(|independent| independent == 0);
    let fitted_edges = cells(&["edge"]).min(MOST_HELD_EDGES as f64);
    let of_course = f64::from(is_course) * OF_A_COURSE * fitted_edges * cells(&["point"]);
    FIXED_BYTES + of_course + BYTES.iter().chain(lags).map(|(axes, bytes)| bytes * cells(axes)).sum::<f64>()
}

/// Refuses a study of which this many fits could not be held at once. Any other message passes.
pub fn afford_fits(fits: usize, study: &Message) -> Result<()> {
    if study.kind() != <Study as fepflow_engine::Typed>::KIND {
        return Ok(());
    }
    afford(FIXED_BYTES + fits as f64 * (fit_memory(study) - FIXED_BYTES), || {
        let [genes, tfs, inputs, samples] =
            [("gene", "gene"), ("tf", "TF"), ("input", "input"), ("sample", "sample")]
                .map(|(axis, noun)| count(study.length(axis).unwrap_or(0), noun));
        format!(
            "{} of {genes}, {tfs}, {inputs} and {samples}",
            if fits == 1 { "a fit" } else { "a fit and a trial" }
        )
    })
}
