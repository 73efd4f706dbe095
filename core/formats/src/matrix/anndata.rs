//! Reads AnnData, whose `X` is samples by genes.

use fepflow_base::limits::afford_matrix;
use fepflow_base::text::{clipped, suggest};
use fepflow_base::{Error, Result};
use hdf5::Group;
use ndarray::Array2;

use super::labelled::{Matrix, Options};
use crate::design::{self, Column};
use crate::h5::read::{self, Checked};
use crate::h5::stored;
use crate::known::IDS;

/// A dataframe: `obs` or `var`.
struct Frame {
    group: Group,
    columns: Vec<String>,
}

impl Frame {
    fn open(file: &Group, path: &str) -> Result<Self> {
        let old = |_| {
            Error::data(format!(
                "`{path}` is missing, or in the layout of anndata before 0.7; save the file again with a current anndata"
            ))
        };
        let group = file.group(path).map_err(old)?;
        Ok(Self { columns: group.member_names().map_err(|cause| read::unreadable(&group, cause))?, group })
    }

    fn index(&self) -> Result<Vec<String>> {
        self.column(&read::text_attribute(&self.group, "_index").unwrap_or_else(|| "_index".into()))
    }

    /// The columns that can be read and that `wanted` picks, without the index.
    fn all(&self, length: usize, wanted: impl Fn(&str) -> bool) -> Vec<Column> {
        let index = read::text_attribute(&self.group, "_index").unwrap_or_else(|| "_index".into());
        let names =
            self.columns.iter().filter(|name| **name != index && !name.starts_with("__") && wanted(name));
        let column = |name: &String| {
            Some(Column { name: name.clone(), cells: self.column(name).ok()?.of_length(length, name).ok()? })
        };
        names.filter_map(column).collect()
    }

    /// A column of any type as text, which is empty where a value is missing.
    fn column(&self, name: &str) -> Result<Vec<String>> {
        if !self.group.link_exists(name) {
            let hint = suggest(name, self.columns.iter().map(String::as_str));
            return Err(Error::data(format!("`{}` has no column `{name}`; {hint}", self.group.name())));
        }
        let part = |part: &str| read::dataset(&self.group, &format!("{name}/{part}"));
        let decode = |codes: hdf5::Dataset, categories: Vec<String>| {
            let category = |code: i64| {
                usize::try_from(code).ok().and_then(|code| categories.get(code)).cloned().unwrap_or_default()
            };
            Ok(read::numbers(&codes)?.into_iter().map(category).collect())
        };
        match (self.group.dataset(name), self.group.dataset(&format!("__categories/{name}"))) {
            (Ok(codes), Ok(categories)) => decode(codes, read::texts(&categories)?),
            (Ok(values), _) => read::texts(&values),
            _ if part("codes").is_ok() => decode(part("codes")?, self.column(&format!("{name}/categories"))?),
            _ => {
                let values = read::texts(&*part("values")?)?;
                let mask = read::texts(&*part("mask")?)?.of_length(values.len(), name)?;
                Ok(values
                    .into_iter()
                    .zip(mask)
                    .map(|(value, mask)| if mask == "true" || mask == "1" { String::new() } else { value })
                    .collect())
            }
        }
    }
}

/// Reads genes by samples.
pub(super) fn read(file: &Group, options: &Options, notes: &mut Vec<String>) -> Result<Matrix> {
    let (path, var) = match options.layer.as_deref() {
        None | Some("X") => ("X".to_owned(), "var"),
        Some("raw") if !file.link_exists("layers/raw") => ("raw/X".into(), "raw/var"),
        Some(layer) => (format!("layers/{layer}"), "var"),
    };
    if !file.link_exists(&path) {
        let layers = file.group("layers").and_then(|layers| layers.member_names()).unwrap_or_default();
        let hint = suggest(options.layer.as_deref().unwrap_or("X"), layers.iter().map(String::as_str));
        return Err(Error::data(format!("it has no `{path}`; set `layer` to one that it has: {hint}")));
    }
    let values = match file.group(&path) {
        Ok(sparse) => densify(&sparse)?,
        Err(_) => read::matrix(&read::dataset(file, &path)?)?.t().as_standard_layout().into_owned(),
    };
    let obs = Frame::open(file, "obs")?;
    let var = Frame::open(file, var)?;
    let rows = options
        .id_column
        .as_ref()
        .map_or_else(|| var.index(), |name| var.column(name))?
        .of_length(values.nrows(), "var")?;
    let columns = obs.index()?.of_length(values.ncols(), "obs")?;

    let described = obs.all(columns.len(), |_| true);
    let aliases = var.all(rows.len(), |name| is_alias(name, options));
    annotated(Matrix { rows, columns, values, described, aliases, ..Matrix::default() }, options, notes)
}

/// Whether a column of `var` may hold other ids of the genes.
pub(super) fn is_alias(name: &str, options: &Options) -> bool {
    options.id_column.is_none()
        && (IDS.has(name) || IDS.has(name.trim_end_matches('s')) || name == "feature_name")
}

/// Finds the times and series among the columns of `obs`.
pub(super) fn annotated(matrix: Matrix, options: &Options, notes: &mut Vec<String>) -> Result<Matrix> {
    let fault = |column: usize, sample: usize, cause: &str| {
        let Column { name, cells } = &matrix.described[column];
        let sample_id = clipped(&matrix.columns[sample]);
        Error::data(format!("obs `{name}` of `{sample_id}`: `{}` {cause}", clipped(&cells[sample])))
    };
    let (annotations, described) =
        design::interpret(matrix.described.clone(), options.choices(), notes, &fault)?;
    Ok(Matrix { annotations: Some(annotations), described, ..matrix })
}

/// A CSR or CSC matrix, transposed. What it does not store is 0.
fn densify(sparse: &Group) -> Result<Array2<f64>> {
    let broken = |cause: &str| {
        Error::data(format!("the sparse matrix `{}` is damaged: {cause}; save it again", sparse.name()))
    };
    let shape = sparse
        .attr("shape")
        .or_else(|_| sparse.attr("h5sparse_shape"))
        .map_err(|_| broken("it has no shape"))?;
    let [samples, genes] = read::numbers::<u64>(&shape)?[..] else {
        return Err(broken("its shape is not two numbers"));
    };
    let samples = samples as usize;
    let genes = genes as usize;
    afford_matrix(genes, samples)?;
    let encoding = read::text_attribute(sparse, "encoding-type")
        .or_else(|| read::text_attribute(sparse, "h5sparse_format"));
    let by_sample = match encoding.as_deref() {
        Some("csr_matrix" | "csr") => true,
        Some("csc_matrix" | "csc") => false,
        _ => return Err(broken("it is neither CSR nor CSC")),
    };
    let starts = read::numbers::<i64>(&*read::dataset(sparse, "indptr")?)?
        .of_length(1 + if by_sample { samples } else { genes }, "indptr")?;
    let indices = read::dataset(sparse, "indices")?;
    let data = read::dataset(sparse, "data")?;
    if starts[0] != 0
        || !starts.is_sorted()
        || [&indices, &data].iter().any(|part| part.shape() != [starts[starts.len() - 1] as usize])
    {
        return Err(broken("`indptr` does not fit its data"));
    }
    [&indices, &data].into_iter().try_for_each(stored::check)?;
    if data.size() as f64 > 2.0 * samples as f64 * genes as f64 {
        return Err(broken("it stores more values than it has cells"));
    }
    let mut values = Array2::zeros((genes, samples));
    let mut outer = 0;
    // In pieces, so that the sparse form is never in memory beside the dense one.
    for from in (0..data.size()).step_by(1 << 20) {
        let piece = from..data.size().min(from + (1 << 20));
        let inner = indices
            .read_slice_1d::<i64, _>(piece.clone())
            .map_err(|cause| read::unreadable(&indices, cause))?;
        let entries =
            data.read_slice_1d::<f64, _>(piece.clone()).map_err(|cause| read::unreadable(&data, cause))?;
        for ((position, inner), value) in piece.zip(inner).zip(entries) {
            while starts[outer + 1] as usize <= position {
                outer += 1;
            }
            let cell = if by_sample { (inner as usize, outer) } else { (outer, inner as usize) };
            *values.get_mut(cell).ok_or_else(|| broken("an index is out of range"))? += value;
        }
    }
    Ok(values)
}
