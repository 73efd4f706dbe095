//! Reads AnnData, whose `X` is samples by genes.

use fepflow_base::limits::afford_matrix;
use fepflow_base::remark::{Notes, Remark};
use fepflow_base::text::{clipped, suggest};
use fepflow_base::{Error, Result};
use ndarray::Array2;

use super::labelled::{Gathering, Matrix, Options};
use super::sparse::{self, Values};
use super::store::Store;
use super::stream::{Layout, Unread};
use crate::design::{self, Column};
use crate::h5::read::Checked;
use crate::known::IDS;

/// A dataframe: `obs` or `var`.
struct Frame<'a> {
    store: &'a dyn Store,
    path: &'a str,
    /// Each column's name and its key in the group. From encoding 0.3.0 on, the keys are `column_0` and so on.
    columns: Vec<(String, String)>,
    /// The key of the index, which that encoding may do without.
    index: Option<String>,
}

impl<'a> Frame<'a> {
    fn open(store: &'a dyn Store, path: &'a str) -> Result<Self> {
        if !store.has(path) || store.is_array(path) {
            return Err(Error::data(format!(
                "`{path}` is missing, or in the layout of anndata before 0.7; save the file again with a current anndata"
            )));
        }
        if store.word(path, "encoding-version").as_deref() != Some("0.3.0") {
            let keys = store.members(path);
            let index = store.word(path, "_index").or(Some("_index".into()));
            return Ok(Self {
                columns: keys.iter().cloned().zip(keys.clone()).collect(),
                index,
                store,
                path,
            });
        }
        let names = store
            .attribute(path, "df:columns")
            .map_or_else(|| store.texts(&format!("{path}/columns")), Ok)?;
        let index = store.word(path, "df:index").map(|place| format!("column_{place}"));
        Ok(Self {
            columns: names.into_iter().zip((0..).map(|place| format!("column_{place}"))).collect(),
            index,
            store,
            path,
        })
    }

    /// With no index, the rows are numbered.
    fn index(&self, length: usize) -> Result<Vec<String>> {
        self.index
            .as_ref()
            .map_or_else(|| Ok((0..length).map(|row| row.to_string()).collect()), |key| self.column(key))
    }

    fn named(&self, name: &str) -> Result<Vec<String>> {
        self.column(self.columns.iter().find(|(shown, _)| *shown == name).map_or(name, |(_, stored)| stored))
    }

    /// The columns that can be read and that `wanted` picks, without the index.
    fn all(&self, length: usize, wanted: impl Fn(&str) -> bool) -> Vec<Column> {
        let is_column = |(name, key): &&(String, String)| {
            Some(key) != self.index.as_ref() && !name.starts_with("__") && wanted(name)
        };
        let column = |(name, key): &(String, String)| {
            Some(Column { name: name.clone(), cells: self.column(key).ok()?.of_length(length, name).ok()? })
        };
        self.columns.iter().filter(is_column).filter_map(column).collect()
    }

    /// A column of any type as text, which is empty where a value is missing.
    fn column(&self, name: &str) -> Result<Vec<String>> {
        let (store, path) = (self.store, format!("{}/{name}", self.path));
        if !store.has(&path) {
            let hint = suggest(name, self.columns.iter().map(|(shown, _)| shown.as_str()));
            return Err(Error::data(format!("`/{}` has no column `{name}`; {hint}", self.path)));
        }
        let decode = |codes: &str, categories: Vec<String>| {
            let category = |code: i64| {
                usize::try_from(code).ok().and_then(|code| categories.get(code)).cloned().unwrap_or_default()
            };
            Ok(store.integers(codes)?.into_iter().map(category).collect())
        };
        let (old_categories, codes) = (format!("{}/__categories/{name}", self.path), format!("{path}/codes"));
        if store.is_array(&path) {
            return if store.is_array(&old_categories) {
                decode(&path, store.texts(&old_categories)?)
            } else {
                store.texts(&path)
            };
        }
        if store.is_array(&codes) {
            return decode(&codes, self.column(&format!("{name}/categories"))?);
        }
        let values = store.texts(&format!("{path}/values"))?;
        let mask = store.texts(&format!("{path}/mask"))?.of_length(values.len(), name)?;
        Ok(values
            .into_iter()
            .zip(mask)
            .map(|(value, mask)| if mask == "true" || mask == "1" { String::new() } else { value })
            .collect())
    }
}

/// Each matrix that the file holds, by its name and its path.
fn layers(file: &dyn Store) -> Vec<(String, String)> {
    let mut layers = Vec::new();
    if file.has("layers") {
        // From encoding 0.2.0 on, a mapping lists its names apart, and numbers its items.
        let is_numbered = file.word("layers", "encoding-version").as_deref() == Some("0.2.0");
        let listed = is_numbered.then(|| file.texts("layers/keys").ok()).flatten();
        let names = listed.clone().unwrap_or_else(|| file.members("layers"));
        let key =
            |name: &str, place: usize| if listed.is_some() { format!("item_{place}") } else { name.into() };
        layers.extend(
            names.iter().zip(0..).map(|(name, place)| (name.clone(), format!("layers/{}", key(name, place)))),
        );
    }
    let main =
        [("X", "X"), ("raw", "raw/X")].into_iter().filter(|(name, path)| file.has(name) && file.has(path));
    layers.extend(main.map(|(name, path)| (name.into(), path.into())));
    layers.sort_by_key(|(_, path)| *path != "X");
    layers
}

/// Reads genes by samples.
pub(super) fn read(file: &dyn Store, options: &Options, notes: &mut dyn Notes) -> Result<Matrix> {
    let layers = layers(file);
    let layer = |name: &str| layers.iter().find(|(known, _)| *known == name).map(|(_, path)| path.clone());
    let asked = options.layer.as_deref().unwrap_or("X");
    let Some(path) = layer(asked) else {
        let hint = suggest(asked, layers.iter().map(|(known, _)| known.as_str()));
        return Err(Error::data(format!("it has no `{asked}`; set `layer` to one that it has: {hint}")));
    };
    let var = if path == "raw/X" { "raw/var" } else { "var" };
    let (Values { dense: values, unread }, cells) = if file.is_array(&path) {
        dense(file, &path, &options.gathering)
    } else {
        compressed(file, &path, &options.gathering)
    }?;
    let others = Vec::from_iter(layers.iter().map(|(known, _)| known.as_str()).filter(|name| *name != asked));
    if !others.is_empty() && crate::scale::is_standardised(values.view()) {
        notes.push(
            Remark::warning(
                "standardised",
                format!(
                    "each gene of `{asked}` has been scaled to unit variance, which hides how far it moves"
                ),
                format!("for the values before that, set `layer` to `{}`", others.join("` or `")),
            )
            .node_setting("layer", others[0]),
        );
    }
    let obs = Frame::open(file, "obs")?;
    let var = Frame::open(file, var)?;
    let rows = options
        .id_column
        .as_ref()
        .map_or_else(|| var.index(values.nrows()), |name| var.named(name))?
        .of_length(values.nrows(), "var")?;
    let columns = obs.index(cells)?.of_length(cells, "obs")?;

    let aliases = var.all(rows.len(), |name| is_alias(name, options));
    let matrix = Matrix { rows, columns, values, aliases, ..Matrix::default() };
    match unread {
        Some(unread) => Ok(Matrix { unread: vec![unread.into()], ..matrix }),
        None => annotated(Matrix { described: obs.all(cells, |_| true), ..matrix }, options, notes),
    }
}

/// Whether a column of `var` may hold other ids of the genes.
pub(super) fn is_alias(name: &str, options: &Options) -> bool {
    options.id_column.is_none()
        && (IDS.has(name) || IDS.has(name.trim_end_matches('s')) || name == "feature_name")
}

/// Finds the times and series among the columns of `obs`.
pub(super) fn annotated(matrix: Matrix, options: &Options, notes: &mut dyn Notes) -> Result<Matrix> {
    let fault = |column: usize, sample: usize, cause: &str| {
        let Column { name, cells } = &matrix.described[column];
        let sample_id = clipped(&matrix.columns[sample]);
        Error::data(format!("obs `{name}` of `{sample_id}`: `{}` {cause}", clipped(&cells[sample])))
    };
    let (annotations, described) =
        design::interpret(matrix.described.clone(), options.choices(), notes, &fault)?;
    Ok(Matrix { annotations: Some(annotations), described, ..matrix })
}

/// A dense matrix, transposed, with its number of cells.
fn dense(file: &dyn Store, path: &str, gathering: &Gathering) -> Result<(Values, usize)> {
    let array = file.numbers(path)?;
    if let (&[cells, genes], Gathering::Streamed) = (&array.lengths()[..], gathering) {
        afford_matrix(genes.max(cells), 1)?;
        let unread = Some(Unread::new(Layout::Dense(array), [genes, cells]));
        return Ok((Values { dense: Array2::zeros((genes, 0)), unread }, cells));
    }
    let by_cell = file.matrix(path)?;
    Ok((Values { dense: by_cell.t().as_standard_layout().into_owned(), unread: None }, by_cell.nrows()))
}

/// A CSR or CSC matrix, transposed, with its number of cells.
fn compressed(file: &dyn Store, path: &str, gathering: &Gathering) -> Result<(Values, usize)> {
    let shape = file.attribute(path, "shape").or_else(|| file.attribute(path, "h5sparse_shape"));
    let shape = shape.ok_or_else(|| sparse::damaged(path, "it has no shape"))?;
    let [cells, genes] = Vec::from_iter(shape.iter().flat_map(|length| length.parse::<usize>()))[..] else {
        return Err(sparse::damaged(path, "its shape is not two numbers"));
    };
    let by_sample =
        match file.word(path, "encoding-type").or_else(|| file.word(path, "h5sparse_format")).as_deref() {
            Some("csr_matrix" | "csr") => true,
            Some("csc_matrix" | "csc") => false,
            _ => return Err(sparse::damaged(path, "it is neither CSR nor CSC")),
        };
    Ok((sparse::read(file, path, [genes, cells], by_sample, gathering)?, cells))
}
