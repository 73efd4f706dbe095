use fepflow_base::Result;
use fepflow_base::remark::Remark;
use fepflow_base::text::{clipped, count, some_phrases};
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::numeric::median;
use ndarray::{ArrayView1, Axis};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

use super::rows::changed;
use crate::messages::Study;

/// The large movements of real genes are taken from this quantile of the genes.
const LARGE: f64 = 0.99;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<WildCells>("filter.wild_cells", Study::KIND)
}

/// Takes a cell for missing if it lies far beyond anything else that its gene does, and that other genes do.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct WildCells {
    /// A wild cell is this many times as far from its gene's median as any other cell of that gene, and as the second
    /// furthest cell of 99% of the genes.
    #[schemars(range(min = 2))]
    factor: f64,
}

impl Default for WildCells {
    fn default() -> Self {
        Self { factor: 10.0 }
    }
}

/// A gene's furthest sample from its median.
#[derive(Default)]
struct Furthest {
    sample: usize,
    distance: f64,
    /// That of the next furthest.
    second: f64,
}

fn furthest(gene: ArrayView1<f64>) -> Furthest {
    let middle = median(gene.iter().copied().filter(|y| !y.is_nan())).unwrap_or(0.0);
    let mut found = Furthest::default();
    for (sample, distance) in gene.iter().map(|y| (y - middle).abs()).enumerate() {
        if distance > found.distance {
            found = Furthest { sample, distance, second: found.distance };
        } else {
            found.second = found.second.max(distance);
        }
    }
    found
}

/// Each wild cell's gene and sample.
fn find(study: &Study, factor: f64) -> Vec<[usize; 2]> {
    let genes: Vec<_> = study.expression.axis_iter(Axis(0)).into_par_iter().map(furthest).collect();
    let mut seconds = Vec::from_iter(genes.iter().map(|gene| gene.second));
    seconds.sort_by(f64::total_cmp);
    let large = seconds.get((LARGE * seconds.len() as f64) as usize).copied().unwrap_or(0.0);
    // Where most cells of every gene are alike, as with one sample in three that differs, none stands out.
    let usual = median(genes.iter().map(|gene| gene.distance)).unwrap_or(0.0);
    let is_wild = |cell: &Furthest| large > 0.0 && cell.distance > factor * cell.second.max(large).max(usual);
    genes
        .iter()
        .enumerate()
        .filter(|(_, cell)| is_wild(cell))
        .map(|(gene, cell)| [gene, cell.sample])
        .collect()
}

fn warning(study: &Study, cells: &[[usize; 2]], are_dropped: bool) -> Option<Remark> {
    let phrase = |&[gene, sample]: &[usize; 2]| {
        let [id, place] = [&study.genes[gene], &study.samples[sample].id].map(|id| clipped(id));
        format!("`{id}` in `{place}` is {}", study.expression[[gene, sample]])
    };
    let which = some_phrases(&Vec::from_iter(cells.iter().map(phrase)), 3);
    let [fate, other] =
        if are_dropped { [", and left out of the fit", "keep them"] } else { ["", "leave them out"] };
    let cause = format!("{} far beyond all others{fate}: {which}", count(cells.len(), "cell"));
    let setting = format!("drop_wild_cells={}", !are_dropped);
    let remark =
        Remark::warning("wild-cells", cause, format!("correct the table, or {other} with --set {setting}"));
    let remark = remark.of_genes(cells.iter().map(|cell| &study.genes[cell[0]]));
    (!cells.is_empty())
        .then(|| remark.of_samples(cells.iter().map(|cell| &study.samples[cell[1]].id)).setting(setting))
}

/// A warning of the wild cells that a study still has.
pub fn wild_cells(study: &Study) -> Option<Remark> {
    warning(study, &find(study, WildCells::default().factor), false)
}

impl Node for WildCells {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, call| {
            let cells = find(study, self.factor);
            warning(study, &cells, true).into_iter().for_each(|warning| call.tell(warning));
            cells.into_iter().for_each(|cell| study.expression[cell] = f64::NAN);
            Ok(())
        })
    }
}
