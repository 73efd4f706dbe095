use std::collections::BTreeMap;

use fepflow_base::Result;
use fepflow_base::text::{count, grouped, some_of};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::design::Column;
use fepflow_formats::known::{ARMS, CELL_TYPES};
use ndarray::{Array2, ArrayView2};
use schemars::JsonSchema;
use serde::Deserialize;

use super::logs::log_cpm;
use super::rows::changed;
use crate::messages::roles::levels;
use crate::messages::{Study, columns_in};
use crate::prepare::matching::share_starts;
use crate::prepare::scale;

/// The column that says how many cells each pool has.
const CELLS: &str = "n_cells";
/// A pool of fewer cells is mostly zeros, and tools for pooled cells usually leave it out.
const FEW_CELLS: usize = 10;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<Pool>("normalise.pool", Study::KIND)
}

/// Makes one sample of the cells that share their levels in some columns, their arm and their time. Counts are summed, and
/// any other values are averaged.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Pool {
    /// Columns of the sample sheet, such as donor and cell type.
    columns: Vec<String>,
    /// The contrasts that will be asked for. Their columns count as arms.
    contrasts: Option<Vec<String>>,
    /// A later node normalises the counts. Otherwise this one takes log2 of counts per million.
    counts: Option<bool>,
    /// The same, for one that uses the median of ratios.
    median_ratios: Option<bool>,
    /// A later node takes logarithms, so the values are averaged and left as they are.
    log2: Option<bool>,
}

impl Pool {
    /// The columns whose levels make a pool, those that vary only.
    fn keys(&self, study: &Study) -> Result<Vec<Column>> {
        let asked: Vec<Column> = self.columns.iter().map(|name| study.column(name)).collect::<Result<_>>()?;
        let compared = columns_in(self.contrasts.as_deref().unwrap_or_default(), study);
        let is_arm = |name: &String| {
            (ARMS.has(name) && !CELL_TYPES.has(name)) || name == "time" || compared.contains(name)
        };
        let mut keys = study.all_columns();
        keys.retain(|column| {
            is_arm(&column.name) && !asked.contains(column) && levels(column, &study.measured()).len() > 1
        });
        Ok([keys, asked].concat())
    }
}

/// Rows by pools. A missing cell counts as the mean of the others.
fn pooled(values: ArrayView2<f64>, pools: &[Vec<usize>], sums: bool) -> Array2<f64> {
    Array2::from_shape_fn((values.nrows(), pools.len()), |(row, pool)| {
        let observed = pools[pool].iter().map(|&cell| values[[row, cell]]).filter(|value| !value.is_nan());
        let (sum, count) = observed.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
        if sums { sum * (pools[pool].len() as f64 / count) } else { sum / count }
    })
}

/// A pool is named by its levels. One that another level already spells out is not said twice.
fn name_of(key: &[&str]) -> String {
    let is_said = |at: usize| {
        key[..at].iter().any(|other| other.len() > 1 && other.split('_').any(|word| word == key[at]))
    };
    Vec::from_iter(
        (0..key.len()).filter(|&at| !is_said(at) || key[at].parse::<f64>().is_ok()).map(|at| key[at]),
    )
    .join("_")
}

impl Node for Pool {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, call| {
            let keys = self.keys(study)?;
            let cells = study.measured();
            let mut by_key = BTreeMap::<Vec<&str>, Vec<usize>>::new();
            for &cell in &cells {
                by_key
                    .entry(keys.iter().map(|key| key.cells[cell].as_str()).collect())
                    .or_default()
                    .push(cell);
            }
            let mut named = Vec::from_iter(by_key.into_iter().map(|(key, cells)| (name_of(&key), cells)));
            named.sort_by(|a, b| {
                let [own, other] = [a, b].map(|pool| &study.samples[pool.1[0]]);
                own.series.cmp(&other.series).then(own.time.total_cmp(&other.time)).then(a.0.cmp(&b.0))
            });
            let (ids, pools): (Vec<String>, Vec<Vec<usize>>) = named.into_iter().unzip();

            let is_normalised_later = self.counts == Some(true) || self.median_ratios == Some(true);
            let is_counts =
                is_normalised_later || (self.log2 != Some(true) && scale::are_counts(&study.expression));
            let expression = pooled(study.expression.view(), &pools, is_counts);
            let inputs = pooled(study.inputs.view(), &pools, false);
            let sizes = Vec::from_iter(
                pools.iter().map(|pool| pool.iter().map(|&cell| study.samples[cell].library_size).sum()),
            );
            let is_shared = |column: &Column| {
                column.name != CELLS && pools.iter().all(|pool| levels(column, pool).len() == 1)
            };
            let (kept, lost): (Vec<Column>, Vec<Column>) =
                std::mem::take(&mut study.columns).into_iter().partition(is_shared);
            study.columns = kept;
            study.take_samples(&Vec::from_iter(pools.iter().map(|pool| pool[0])));
            (study.expression, study.inputs) = (expression.into(), inputs.into());
            for (place, (sample, id)) in study.samples.iter_mut().zip(&ids).enumerate() {
                let copies = ids[..place].iter().filter(|other| *other == id).count();
                sample.id = if copies == 0 { id.clone() } else { format!("{id}#{}", copies + 1) };
                (sample.given_place, sample.library_size) = (place, sizes[place]);
            }
            study.columns.push(Column {
                name: CELLS.into(),
                cells: pools.iter().map(|pool| pool.len().to_string()).collect(),
            });
            share_starts(study);

            let verb = if is_counts { "Summed" } else { "Averaged" };
            let names = some_of(&Vec::from_iter(keys.iter().map(|key| format!("`{}`", key.name))), 8);
            call.say(
                Level::Data,
                format!(
                    "{verb} {} cells into {}, by {names}.",
                    grouped(cells.len()),
                    count(pools.len(), "sample")
                ),
            );
            if !lost.is_empty() {
                let names = some_of(&Vec::from_iter(lost.iter().map(|column| &column.name)), 8);
                call.note(format!(
                    "columns that vary within a pool are left out: {names}; --pool COLUMN keeps one"
                ));
            }
            let small = Vec::from_iter(
                ids.iter().zip(&pools).filter(|pool| pool.1.len() < FEW_CELLS).map(|pool| pool.0),
            );
            if !small.is_empty() && cells.len() >= FEW_CELLS * pools.len() {
                call.warn(format!(
                    "pools of under {FEW_CELLS} cells are noisy: {}; pool by fewer columns",
                    some_of(&small, 6)
                ));
            }
            if is_counts && !is_normalised_later {
                call.say(Level::Data, "Took log2 of the sums' counts per million.");
                log_cpm(study, call.name())?;
            }
            Ok(())
        })
    }
}
