//! Reads AnnData, whose `X` is samples by genes.

use fepflow_base::remark::{Notes, Remark};
use fepflow_base::text::{clipped, suggest};
use fepflow_base::{Error, Result};
use hdf5::Group;
use ndarray::Array2;

use super::labelled::{Matrix, Options};
use super::sparse;
use crate::design::{self, Column};
use crate::h5::read::{self, Checked};
use crate::known::IDS;

/// A dataframe: `obs` or `var`.
struct Frame {
    group: Group,
    /// Each column's name and its key in the group. From encoding 0.3.0 on, the keys are `column_0` and so on.
    columns: Vec<(String, String)>,
    /// The key of the index, which that encoding may do without.
    index: Option<String>,
}

impl Frame {
    fn open(file: &Group, path: &str) -> Result<Self> {
        let old = |_| {
            Error::data(format!(
                "`{path}` is missing, or in the layout of anndata before 0.7; save the file again with a current anndata"
            ))
        };
        let group = file.group(path).map_err(old)?;
        if read::text_attribute(&group, "encoding-version").as_deref() != Some("0.3.0") {
            let keys = group.member_names().map_err(|cause| read::unreadable(&group, cause))?;
            let index = read::text_attribute(&group, "_index").or(Some("_index".into()));
            return Ok(Self { columns: keys.iter().cloned().zip(keys.clone()).collect(), index, group });
        }
        let names = match group.attr("df:columns") {
            Ok(names) => read::texts(&names)?,
            Err(_) => read::texts(&*read::dataset(&group, "columns")?)?,
        };
        let key = |place: i64| format!("column_{place}");
        let index = group.attr("df:index").ok().and_then(|place| read::numbers(&place).ok()?.pop()).map(key);
        Ok(Self { columns: names.into_iter().zip((0..).map(key)).collect(), index, group })
    }

    /// With no index, the rows are numbered.
    fn index(&self, length: usize) -> Result<Vec<String>> {
        self.index
            .as_ref()
            .map_or_else(|| Ok((0..length).map(|row| row.to_string()).collect()), |key| self.column(key))
    }

    fn named(&self, name: &str) -> Result<Vec<String>> {
        self.column(self.columns.iter().find(|column| column.0 == name).map_or(name, |column| &column.1))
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
        if !self.group.link_exists(name) {
            let hint = suggest(name, self.columns.iter().map(|column| column.0.as_str()));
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

/// Each matrix that the file holds, by its name and its path.
fn layers(file: &Group) -> Vec<(String, String)> {
    let mut layers = Vec::new();
    if let Ok(group) = file.group("layers") {
        // From encoding 0.2.0 on, a mapping lists its names apart, and numbers its items.
        let is_numbered = read::text_attribute(&group, "encoding-version").as_deref() == Some("0.2.0");
        let listed =
            group.dataset("keys").ok().filter(|_| is_numbered).and_then(|names| read::texts(&names).ok());
        let names = listed.clone().unwrap_or_else(|| group.member_names().unwrap_or_default());
        let key =
            |name: &str, place: usize| if listed.is_some() { format!("item_{place}") } else { name.into() };
        layers.extend(
            names.iter().zip(0..).map(|(name, place)| (name.clone(), format!("layers/{}", key(name, place)))),
        );
    }
    let own = [("X", "X"), ("raw", "raw/X")]
        .into_iter()
        .filter(|own| file.link_exists(own.0) && file.link_exists(own.1));
    layers.extend(own.map(|(name, path)| (name.into(), path.into())));
    layers.sort_by_key(|layer| layer.1 != "X");
    layers
}

/// Reads genes by samples.
pub(super) fn read(file: &Group, options: &Options, notes: &mut dyn Notes) -> Result<Matrix> {
    let layers = layers(file);
    let layer = |name: &str| layers.iter().find(|layer| layer.0 == name).map(|layer| layer.1.clone());
    let asked = options.layer.as_deref().unwrap_or("X");
    let Some(path) = layer(asked) else {
        let hint = suggest(asked, layers.iter().map(|layer| layer.0.as_str()));
        return Err(Error::data(format!("it has no `{asked}`; set `layer` to one that it has: {hint}")));
    };
    let var = if path == "raw/X" { "raw/var" } else { "var" };
    let (values, cells) = match file.group(&path) {
        Ok(sparse) => densify(&sparse, &options.gathering)?,
        Err(_) => {
            let by_cell = read::matrix(&read::dataset(file, &path)?)?;
            (by_cell.t().as_standard_layout().into_owned(), by_cell.nrows())
        }
    };
    let others = Vec::from_iter(layers.iter().map(|layer| layer.0.as_str()).filter(|name| *name != asked));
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

/// A CSR or CSC matrix, transposed, with its number of cells.
fn densify(sparse: &Group, gathering: &super::Gathering) -> Result<(Array2<f64>, usize)> {
    let broken = |cause: &str| sparse::damaged(sparse, cause);
    let shape = sparse
        .attr("shape")
        .or_else(|_| sparse.attr("h5sparse_shape"))
        .map_err(|_| broken("it has no shape"))?;
    let [samples, genes] = read::numbers::<u64>(&shape)?[..] else {
        return Err(broken("its shape is not two numbers"));
    };
    let encoding = read::text_attribute(sparse, "encoding-type")
        .or_else(|| read::text_attribute(sparse, "h5sparse_format"));
    let by_sample = match encoding.as_deref() {
        Some("csr_matrix" | "csr") => true,
        Some("csc_matrix" | "csc") => false,
        _ => return Err(broken("it is neither CSR nor CSC")),
    };
    Ok((sparse::densify(sparse, [genes as usize, samples as usize], by_sample, gathering)?, samples as usize))
}
