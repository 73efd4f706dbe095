//! Gathers a batch's results into one file with a `job` axis, holding one of them in memory at a time.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use fepflow_base::{Array, Arrays, Result, Values};
use ndarray::{Array2, ArrayD, Dimension};

use crate::h5::{Reader, Tree, Writer};
use crate::tsv::{self, Cell};

/// The axes that carry ids. An edge's is its two ends.
const LABELLED: [&str; 7] = ["tf", "gene", "sample", "input", "edge", "control", "contrast"];
/// The data stay in the jobs' own files.
const LEFT_OUT: [&str; 3] = ["expression", "inputs", "trace"];

/// A column of the summary, with a cell for each job.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Column {
    Text(Vec<String>),
    Real(Vec<f64>),
}

type Ids = Rc<Vec<String>>;

fn ids(file: &Reader, axis: &str) -> Result<Vec<String>> {
    match axis {
        "edge" => Ok(file
            .texts("edge_tf", None)?
            .iter()
            .zip(file.texts("edge_gene", None)?)
            .map(|(tf, gene)| format!("{tf}\0{gene}"))
            .collect()),
        _ if file.has(axis) => file.texts(axis, None),
        _ => Ok(Vec::new()),
    }
}

/// Lays out one axis from each job's ids. They are pooled where the jobs mostly share them, and
/// otherwise each job keeps its own order. Gives each pooled id's place.
fn lay_out(axis: &str, by_job: &[Ids], arrays: &mut Arrays) -> Option<HashMap<String, usize>> {
    let longest = by_job.iter().map(|ids| ids.len()).max().unwrap_or(0);
    let mut seen = HashSet::new();
    let distinct: Vec<&Ids> =
        by_job.iter().filter(|ids| !ids.is_empty() && seen.insert(Rc::as_ptr(ids))).collect();
    let mut seen = BTreeSet::new();
    let pooled: Vec<&String> =
        distinct.iter().flat_map(|ids| ids.iter()).filter(|id| seen.insert(*id)).collect();
    let is_pooled = pooled.len() < 2 * longest.max(1);
    let names = if axis == "edge" {
        vec!["edge_tf".into(), "edge_gene".into()]
    } else {
        vec![format!("{axis}{}", if is_pooled { "" } else { "_id" })]
    };
    arrays.insert(axis, Array::vector(axis, 0..if is_pooled { pooled.len() } else { longest } as i64));
    for (part, name) in names.iter().enumerate() {
        let label =
            |id: Option<&String>| id.and_then(|id| id.split('\0').nth(part)).unwrap_or_default().to_owned();
        let own = || {
            Array::new(
                &["job", axis],
                Array2::from_shape_fn((by_job.len(), longest), |(job, at)| label(by_job[job].get(at))),
            )
        };
        arrays.insert(
            name,
            if is_pooled { Array::vector(axis, pooled.iter().map(|id| label(Some(id)))) } else { own() },
        );
    }
    is_pooled.then(|| pooled.into_iter().cloned().zip(0..).collect())
}

/// Writes the HDF5 file and the summary table. A job with no result is NaN throughout.
pub fn write(
    results: &[Option<PathBuf>],
    columns: &[(String, Column)],
    path: &Path,
    table: &Path,
) -> Result<()> {
    write_summary(results.len(), columns, table)?;
    let mut known = HashSet::<Ids>::new();
    let mut by_axis = BTreeMap::<&str, Vec<Ids>>::new();
    let mut sweeps = 0;
    for result in results {
        let file = result.as_deref().map(Reader::open).transpose()?;
        for axis in LABELLED {
            let ids = Rc::new(file.as_ref().map_or(Ok(Vec::new()), |file| ids(file, axis))?);
            known.insert(ids.clone());
            by_axis.entry(axis).or_default().extend(known.get(&ids).cloned());
        }
        sweeps = sweeps.max(file.map_or(Ok(0), |file| ids(&file, "sweep").map(|ids| ids.len()))?);
    }
    let mut tree = Tree::default();
    let places: BTreeMap<&str, _> =
        by_axis.iter().map(|(axis, ids)| (*axis, lay_out(axis, ids, &mut tree.arrays))).collect();
    tree.arrays.insert("sweep", Array::vector("sweep", 0..sweeps as i64));
    for (name, column) in columns {
        let array = match column {
            Column::Text(cells) => Array::vector("job", cells.iter().cloned()),
            Column::Real(cells) => Array::vector("job", cells.iter().copied()),
        };
        tree.arrays.insert(name, array);
    }
    let writer = Writer::begin(path, &tree)?;
    for (job, result) in results.iter().enumerate().filter_map(|(job, result)| Some((job, result.as_ref()?)))
    {
        let own = |axis: &str| {
            places[axis].as_ref().map(|places| Vec::from_iter(by_axis[axis][job].iter().map(|id| places[id])))
        };
        let own: BTreeMap<&str, Vec<usize>> =
            LABELLED.into_iter().filter_map(|axis| Some((axis, own(axis)?))).collect();
        for (name, array) in
            Reader::open(result)?.numeric_arrays(&LEFT_OUT, |name| tree.arrays.has(name))?.iter()
        {
            let Some(shape) =
                array.axes().iter().map(|axis| tree.arrays.length(axis)).collect::<Option<Vec<usize>>>()
            else {
                continue;
            };
            let values = match array.values() {
                Values::Real(values) => values.to_owned(),
                Values::Integer(values) => values.mapv(|value| value as f64),
                Values::Text(_) => continue,
            };
            let maps: Vec<Option<&Vec<usize>>> =
                array.axes().iter().map(|axis| own.get(axis.as_str())).collect();
            let mut slab = ArrayD::from_elem(shape, f64::NAN);
            for (mut cell, &value) in values.indexed_iter() {
                cell.slice_mut()
                    .iter_mut()
                    .zip(&maps)
                    .for_each(|(at, map)| *at = map.map_or(*at, |map| map[*at]));
                slab[cell] = value;
            }
            writer.write_slab(name, &[&["job".into()], array.axes()].concat(), job, &slab)?;
        }
    }
    writer.finish()
}

fn write_summary(jobs: usize, columns: &[(String, Column)], path: &Path) -> Result<()> {
    let mut table = tsv::Writer::create(path)?;
    table
        .row(std::iter::once("job").chain(columns.iter().map(|column| column.0.as_str())).map(Cell::Text))?;
    for job in 0..jobs {
        let cells = columns.iter().map(|column| match &column.1 {
            Column::Text(cells) => Cell::Text(&cells[job]),
            Column::Real(cells) => Cell::Number(cells[job]),
        });
        table.row(std::iter::once(Cell::Number(job as f64)).chain(cells))?;
    }
    table.finish()
}
