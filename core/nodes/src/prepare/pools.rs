//! Which cells make each pooled sample.

use std::collections::BTreeMap;

use fepflow_base::remark::Remark;
use fepflow_base::text::{clipped, count, grouped, some_of};
use fepflow_base::{Error, Result};
use fepflow_engine::Call;
use fepflow_engine::record::Level;
use fepflow_formats::design::Column;
use fepflow_formats::known::{ARMS, CELL_TYPES};
use fepflow_formats::table::is_missing;
use ndarray::{Array2, ArrayView2};

use super::matching::share_starts;
use crate::design::columns_in;
use crate::design::each::{CELLS, FEW_CELLS};
use crate::design::roles::levels;
use crate::messages::Study;

pub struct Pools {
    /// The columns whose levels make a pool.
    keys: Vec<String>,
    pub ids: Vec<String>,
    /// Each one's cells, as samples of the study.
    pub cells: Vec<Vec<usize>>,
}

/// The columns that were asked for, after those of the arms and the times that vary.
fn keys(study: &Study, asked: &[String], contrasts: &[String]) -> Result<Vec<Column>> {
    let asked: Vec<Column> = asked.iter().map(|name| study.column(name)).collect::<Result<_>>()?;
    let compared = columns_in(contrasts, study);
    let is_arm = |name: &String| {
        (ARMS.has(name) && !CELL_TYPES.has(name)) || name == "time" || compared.contains(name)
    };
    let mut keys = study.all_columns();
    keys.retain(|column| {
        is_arm(&column.name) && !asked.contains(column) && levels(column, &study.measured()).len() > 1
    });
    Ok([keys, asked].concat())
}

/// The cells that have a level in every key. A blank arm is a level if it goes with a level of another key, as the dose of
/// an untreated arm does, or if it begins a course.
fn labelled(study: &Study, keys: &[Column], asked: &[String], call: &mut Call) -> Result<Vec<usize>> {
    let mut cells = study.measured();
    for key in keys {
        let is_blank = |cell: usize| {
            is_missing(&key.cells[cell]) && !["none", "-"].contains(&key.cells[cell].to_lowercase().as_str())
        };
        let (blank, filled): (Vec<usize>, Vec<usize>) = cells.iter().partition(|&&cell| is_blank(cell));
        let explains =
            |other: &Column| other != key && levels(other, &blank).is_disjoint(&levels(other, &filled));
        if blank.is_empty() || (!asked.contains(&key.name) && keys.iter().any(explains)) {
            continue;
        }
        let cause = format!("left out {} with no `{}`", count(blank.len(), "cell"), clipped(&key.name));
        if filled.is_empty() {
            return Err(Error::data(format!("{cause}, which is all of them; pool by another column")));
        }
        call.tell(
            Remark::warning("unlabelled-cells", cause, "give them a label to keep them").of_column(&key.name),
        );
        cells = filled;
    }
    Ok(cells)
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

impl Pools {
    /// The columns of the `contrasts` count as arms.
    pub fn new(
        study: &Study,
        columns: &[String],
        contrasts: Option<&[String]>,
        call: &mut Call,
    ) -> Result<Self> {
        let keys = keys(study, columns, contrasts.unwrap_or_default())?;
        let mut by_key = BTreeMap::<Vec<&str>, Vec<usize>>::new();
        for cell in labelled(study, &keys, columns, call)? {
            by_key.entry(keys.iter().map(|key| key.cells[cell].as_str()).collect()).or_default().push(cell);
        }
        let mut named = Vec::from_iter(by_key.into_iter().map(|(key, cells)| (name_of(&key), cells)));
        named.sort_by(|a, b| {
            let [first, other] = [a, b].map(|(_, cells)| &study.samples[cells[0]]);
            first.series.cmp(&other.series).then(first.time.total_cmp(&other.time)).then(a.0.cmp(&b.0))
        });
        let (ids, cells) = named.into_iter().unzip();
        Ok(Self { keys: keys.into_iter().map(|key| key.name).collect(), ids, cells })
    }

    /// Rows by pools. A missing cell counts as the mean of the others.
    pub fn combine(&self, values: ArrayView2<f64>, sums: bool) -> Array2<f64> {
        Array2::from_shape_fn((values.nrows(), self.cells.len()), |(row, pool)| {
            let observed =
                self.cells[pool].iter().map(|&cell| values[[row, cell]]).filter(|value| !value.is_nan());
            let (sum, count) = observed.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
            if sums { sum * (self.cells[pool].len() as f64 / count) } else { sum / count }
        })
    }

    /// Puts the pools in the place of the study's cells, given their sums by gene and over all genes.
    pub fn replace(&self, study: &mut Study, sums: Array2<f64>, library_sizes: &[f64], call: &mut Call) {
        let Self { keys, ids, cells: pools } = self;
        let inputs = self.combine(study.inputs.view(), false);
        let is_shared = |column: &Column| {
            column.name != CELLS && pools.iter().all(|pool| levels(column, pool).len() == 1)
        };
        let (kept, lost): (Vec<Column>, Vec<Column>) =
            std::mem::take(&mut study.columns).into_iter().partition(is_shared);
        study.columns = kept;
        study.take_samples(&Vec::from_iter(pools.iter().map(|pool| pool[0])));
        (study.expression, study.inputs, study.is_summed) = (sums.into(), inputs.into(), true);
        for (place, (sample, id)) in study.samples.iter_mut().zip(ids).enumerate() {
            let copies = ids[..place].iter().filter(|other| *other == id).count();
            sample.id = if copies == 0 { id.clone() } else { format!("{id}#{}", copies + 1) };
            (sample.given_place, sample.library_size) = (place, library_sizes[place]);
        }
        study.columns.push(Column {
            name: CELLS.into(),
            cells: pools.iter().map(|pool| pool.len().to_string()).collect(),
        });
        share_starts(study);

        let cells: usize = pools.iter().map(Vec::len).sum();
        let keys = some_of(&Vec::from_iter(keys.iter().map(|key| format!("`{key}`"))), 8);
        call.say(
            Level::Data,
            format!("Pooled {} cells into {}, by {keys}.", grouped(cells), count(pools.len(), "sample")),
        );
        if !lost.is_empty() {
            let names = some_of(&Vec::from_iter(lost.iter().map(|column| &column.name)), 8);
            call.note(format!(
                "columns that vary within a pool are left out: {names}; --pool COLUMN keeps one"
            ));
        }
        let small = Vec::from_iter(
            ids.iter().zip(pools).filter(|(_, cells)| cells.len() < FEW_CELLS).map(|(id, _)| id),
        );
        if !small.is_empty() && cells >= FEW_CELLS * pools.len() {
            call.tell(
                Remark::warning(
                    "small-pools",
                    format!("pools of under {FEW_CELLS} cells are noisy: {}", some_of(&small, 6)),
                    "pool by fewer columns",
                )
                .of_samples(small),
            );
        }
    }
}
