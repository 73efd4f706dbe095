//! Gathers a batch's results into one file with a `job` axis, holding one of them in memory at a time.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use fepflow_base::{Array, Arrays, Error, Result, Values};
use ndarray::{ArrayD, Dimension};

use crate::h5::{Reader, Tree, Writer};
use crate::tsv::{self, Cell};

/// The axes that carry ids. An edge's is its two ends.
const LABELLED: [&str; 9] =
    ["tf", "gene", "sample", "input", "edge", "control", "contrast", "rhythm", "refit"];
/// The data stay in the jobs' own files.
const LEFT_OUT: [&str; 3] = ["expression", "inputs", "trace"];

/// A column of the summary, with a cell for each job.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Column {
    Text(Vec<String>),
    Real(Vec<f64>),
}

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

/// One axis of the collected file.
struct Axis {
    name: &'static str,
    /// The most ids that any job has.
    longest: usize,
    /// Each id's place, while the jobs mostly share their ids. Otherwise each job keeps its own order.
    places: Option<HashMap<String, usize>>,
}

impl Axis {
    /// Gives up once the jobs have twice as many ids between them as any one has, which bounds the memory.
    fn pool(&mut self, file: &Reader) -> Result<()> {
        let Some(places) = &mut self.places else { return Ok(()) };
        for id in ids(file, self.name)? {
            let next = places.len();
            places.entry(id).or_insert(next);
        }
        if places.len() >= 2 * self.longest.max(1) {
            self.places = None;
        }
        Ok(())
    }

    /// The arrays that hold its ids.
    fn label_names(&self) -> Vec<String> {
        match self.name {
            "edge" => vec!["edge_tf".into(), "edge_gene".into()],
            name if self.places.is_some() => vec![name.into()],
            name => vec![format!("{name}_id")],
        }
    }

    fn add_to(&self, arrays: &mut Arrays) {
        let length = self.places.as_ref().map_or(self.longest, HashMap::len);
        arrays.insert(self.name, Array::vector(self.name, 0..length as i64));
        let Some(places) = &self.places else { return };
        let mut pooled = Vec::from_iter(places.keys());
        pooled.sort_by_key(|id| places[*id]);
        for (part, name) in self.label_names().iter().enumerate() {
            arrays.insert(name, Array::vector(self.name, pooled.iter().map(|id| label(id, part))));
        }
    }

    /// Where a job's ids lie on a pooled axis. On any other, this writes them.
    fn place(&self, writer: &Writer, job: usize, file: Option<&Reader>) -> Result<Option<Vec<usize>>> {
        let mut of_job = file.map_or(Ok(Vec::new()), |file| ids(file, self.name))?;
        if let Some(places) = &self.places {
            let changed = || Error::data("a job's result changed while it was collected; collect again");
            return of_job
                .iter()
                .map(|id| places.get(id).copied().ok_or_else(changed))
                .collect::<Result<_>>()
                .map(Some);
        }
        of_job.resize(self.longest, String::new());
        for (part, name) in self.label_names().iter().enumerate() {
            let labels = Vec::from_iter(of_job.iter().map(|id| label(id, part)));
            writer.write_text_row(name, ["job", self.name], job, &labels)?;
        }
        Ok(None)
    }
}

/// An id, or one end of an edge's.
fn label(id: &str, part: usize) -> String {
    id.split('\0').nth(part).unwrap_or_default().into()
}

/// The labelled axes, and the most sweeps of any job.
fn lay_out(results: &[Option<PathBuf>]) -> Result<([Axis; LABELLED.len()], usize)> {
    let mut axes = LABELLED.map(|name| Axis { name, longest: 0, places: None });
    let mut sweeps = 0;
    // A second pass is needed only if an axis gave up before its longest job had been seen.
    for _ in 0..2 {
        axes.iter_mut().for_each(|axis| axis.places = Some(HashMap::new()));
        let mut was_hasty = false;
        for path in results.iter().flatten() {
            let file = Reader::open(path)?;
            for axis in &mut axes {
                let length = file.length(axis.name);
                was_hasty |= length > axis.longest && axis.places.is_none();
                axis.longest = axis.longest.max(length);
                axis.pool(&file)?;
            }
            sweeps = sweeps.max(file.length("sweep"));
        }
        if !was_hasty {
            break;
        }
    }
    Ok((axes, sweeps))
}

/// Writes the HDF5 file and the summary table. A job with no result is NaN throughout.
pub fn write(
    results: &[Option<PathBuf>],
    columns: &[(String, Column)],
    path: &Path,
    table: &Path,
) -> Result<()> {
    write_summary(results.len(), columns, table)?;
    let (axes, sweeps) = lay_out(results)?;
    let mut tree = Tree::default();
    axes.iter().for_each(|axis| axis.add_to(&mut tree.arrays));
    tree.arrays.insert("sweep", Array::vector("sweep", 0..sweeps as i64));
    for (name, column) in columns {
        let array = match column {
            Column::Text(cells) => Array::vector("job", cells.iter().cloned()),
            Column::Real(cells) => Array::vector("job", cells.iter().copied()),
        };
        tree.arrays.insert(name, array);
    }
    let writer = Writer::begin(path, &tree)?;
    let mut known_axes = BTreeMap::new();
    for (job, result) in results.iter().enumerate() {
        let file = result.as_deref().map(Reader::open).transpose()?;
        let mut places = BTreeMap::new();
        for axis in &axes {
            places.extend(axis.place(&writer, job, file.as_ref())?.map(|at| (axis.name, at)));
        }
        let Some(file) = file else { continue };
        for (name, array) in
            file.numeric_arrays_like(&LEFT_OUT, |name| tree.arrays.has(name), &mut known_axes)?.iter()
        {
            if let Some(slab) = spread(array, &places, &tree.arrays) {
                writer.write_slab(name, &[&["job".into()], array.axes()].concat(), job, &slab)?;
            }
        }
    }
    writer.finish()
}

/// A job's array on the collected axes, if it lies on those alone.
fn spread(array: &Array, places: &BTreeMap<&str, Vec<usize>>, axes: &Arrays) -> Option<ArrayD<f64>> {
    let shape: Vec<usize> = array.axes().iter().map(|axis| axes.length(axis)).collect::<Option<_>>()?;
    let values = match array.values() {
        Values::Real(values) => values.to_owned(),
        Values::Integer(values) => values.mapv(|value| value as f64),
        Values::Text(_) => return None,
    };
    let maps = Vec::from_iter(array.axes().iter().map(|axis| places.get(axis.as_str())));
    let fits = |axis: usize| maps[axis].map_or(shape[axis], Vec::len) >= array.shape()[axis];
    if !(0..shape.len()).all(fits) {
        return None;
    }
    let mut slab = ArrayD::from_elem(shape, f64::NAN);
    for (mut cell, &value) in values.indexed_iter() {
        cell.slice_mut().iter_mut().zip(&maps).for_each(|(at, map)| *at = map.map_or(*at, |map| map[*at]));
        slab[cell] = value;
    }
    Some(slab)
}

/// The number of jobs that have a result in a collected file, or `None` if it is no such file.
pub fn finished_jobs(path: &Path) -> Option<usize> {
    let file =
        Reader::open(path).ok().filter(|file| file.has("job") && file.has("status") && file.has("cause"))?;
    let seconds = file.numbers("seconds", file.length("job")).unwrap_or_default();
    Some(seconds.iter().filter(|seconds| !seconds.is_nan()).count())
}

/// Whether a table lists the jobs of this collected file, under its columns.
pub fn is_summary_of(table: &Path, path: &Path) -> bool {
    let (Ok(file), Ok(text)) = (Reader::open(path), std::fs::read_to_string(table)) else { return false };
    let mut header = text.lines().next().unwrap_or_default().split('\t');
    text.starts_with("job\tname\tstudy\tseed\t") && header.all(|name| file.has(name))
}

fn write_summary(jobs: usize, columns: &[(String, Column)], path: &Path) -> Result<()> {
    let mut table = tsv::Writer::create(path)?;
    table.row(std::iter::once("job").chain(columns.iter().map(|(name, _)| name.as_str())).map(Cell::Text))?;
    for job in 0..jobs {
        let cells = columns.iter().map(|(_, column)| match column {
            Column::Text(cells) => Cell::Text(&cells[job]),
            Column::Real(cells) => Cell::Number(cells[job]),
        });
        table.row(std::iter::once(Cell::Number(job as f64)).chain(cells))?;
    }
    table.finish()
}
