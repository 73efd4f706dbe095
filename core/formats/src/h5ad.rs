//! Writes AnnData in the layout of anndata 0.8 and later.

use std::collections::BTreeSet;
use std::path::Path;

use fepflow_base::{Array, Result};
use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, Group, Location};
use ndarray::ArrayView2;

use crate::h5::Writer;
use crate::h5::write::{put, set_attribute, unicode};

/// What goes into an .h5ad. Matrices have a column for each sample, and are transposed as they are written.
pub struct AnnData<'a> {
    pub genes: &'a [String],
    pub samples: &'a [String],
    pub expression: ArrayView2<'a, f64>,
    /// Columns of `obs`. Text becomes categorical, as scanpy's plots need.
    pub obs: Vec<(&'a str, Array)>,
    pub tfs: &'a [String],
    /// Dataframes of `obsm`, each TFs by samples.
    pub scores: Vec<(&'a str, ArrayView2<'a, f64>)>,
}

/// A frame lists its columns in an attribute, which in HDF5's oldest layout has 64 kB, at 16 bytes a name.
const MOST_IN_A_HEADER: usize = 4000;
/// A million ids are written in pieces, so that they are not held twice.
const IDS_AT_ONCE: usize = 1 << 16;

fn encode(place: &Location, kind: &str, version: &str) -> hdf5::Result<()> {
    set_attribute(place, "encoding-type", unicode(kind))?;
    set_attribute(place, "encoding-version", unicode(version))
}

fn array(group: &Group, name: &str, values: &Array) -> hdf5::Result<()> {
    let kind = if values.as_slice::<String>().is_some() { "string-array" } else { "array" };
    encode(&*put(group, name, values)?, kind, "0.2.0")
}

fn mapping(parent: &Group, name: &str) -> hdf5::Result<Group> {
    let group = parent.create_group(name)?;
    encode(&group, "dict", "0.1.0").map(|()| group)
}

fn categorical(parent: &Group, name: &str, texts: &[String]) -> hdf5::Result<()> {
    let group = parent.create_group(name)?;
    let categories = Vec::from_iter(BTreeSet::from_iter(texts));
    encode(&group, "categorical", "0.2.0")?;
    set_attribute(&group, "ordered", false)?;
    array(
        &group,
        "codes",
        &Array::vector("", texts.iter().map(|text| categories.partition_point(|known| *known < text) as i64)),
    )?;
    array(&group, "categories", &Array::vector("", categories.into_iter().cloned()))
}

fn dataframe(parent: &Group, name: &str, index: &[String], columns: &[(&str, Array)]) -> hdf5::Result<()> {
    let group = empty_frame(parent, name, index, &Vec::from_iter(columns.iter().map(|(name, _)| *name)))?;
    columns.iter().try_for_each(|(name, values)| match values.as_slice::<String>() {
        Some(texts) => categorical(&group, name, texts),
        None => array(&group, name, values),
    })
}

/// A frame whose columns are yet to be written.
fn empty_frame(parent: &Group, name: &str, index: &[String], columns: &[&str]) -> hdf5::Result<Group> {
    let group = parent.create_group(name)?;
    encode(&group, "dataframe", "0.2.0")?;
    set_attribute(&group, "_index", unicode("_index"))?;
    let order: Vec<_> = columns.iter().map(|column| unicode(column)).collect();
    if order.is_empty() {
        group.new_attr::<f64>().shape([0]).create("column-order")?;
    } else {
        group.new_attr_builder().with_data(&order[..]).create("column-order")?;
    }
    let labels =
        group.new_dataset::<VarLenUnicode>().obj_track_times(false).shape([index.len()]).create("_index")?;
    for (piece, first) in index.chunks(IDS_AT_ONCE).zip((0..).step_by(IDS_AT_ONCE)) {
        labels
            .write_slice(&Vec::from_iter(piece.iter().map(|id| unicode(id))), first..first + piece.len())?;
    }
    encode(&labels, "string-array", "0.2.0").map(|()| group)
}

/// A column is a dataset, whose name cannot hold a slash. `uns/tf` keeps the exact ids.
fn column_name(tf: &str) -> String {
    if tf == "." || tf == "_index" { format!("{tf} ") } else { tf.replace('/', "\u{2215}") }
}

/// AnnData with no genes, and a column of `obsm["score_fepflow"]` for each TF, which is yet to be filled.
pub(crate) fn begin_scores(
    path: &Path,
    samples: &[String],
    tfs: &[String],
    pipeline: &str,
) -> Result<(Writer, Vec<Dataset>)> {
    let writer = Writer::create(path, tfs.len() > MOST_IN_A_HEADER)?;
    let write = |file: &Group| {
        encode(file, "anndata", "0.1.0")?;
        dataframe(file, "obs", samples, &[])?;
        dataframe(file, "var", &[], &[])?;
        let unstructured = mapping(file, "uns")?;
        array(&unstructured, "tf", &Array::vector("", tfs.iter().cloned()))?;
        encode(&*put(&unstructured, "pipeline", &Array::scalar(pipeline.to_owned()))?, "string", "0.2.0")?;
        // anndata drops this when it saves the file, which a later run then does not take for its own.
        set_attribute(file, "fepflow_version", unicode(env!("CARGO_PKG_VERSION")))?;
        let names = Vec::from_iter(tfs.iter().map(|tf| column_name(tf)));
        let frame = empty_frame(
            &mapping(file, "obsm")?,
            "score_fepflow",
            samples,
            &Vec::from_iter(names.iter().map(String::as_str)),
        )?;
        let column = |name: &String| {
            let column = frame
                .new_dataset::<f32>()
                .obj_track_times(false)
                .shape([samples.len()])
                .create(name.as_str())?;
            encode(&column, "array", "0.2.0").map(|()| column)
        };
        names.iter().map(column).collect()
    };
    let columns = writer.checked(write(&writer.file))?;
    Ok((writer, columns))
}

impl AnnData<'_> {
    pub fn save(&self, path: &Path) -> Result<()> {
        let writer = Writer::create(path, self.tfs.len() > MOST_IN_A_HEADER)?;
        writer.checked(self.write(&writer.file))?;
        writer.finish()
    }

    fn write(&self, file: &Group) -> hdf5::Result<()> {
        encode(file, "anndata", "0.1.0")?;
        array(file, "X", &Array::new(&["", ""], self.expression.t().as_standard_layout().into_owned()))?;
        dataframe(file, "obs", self.samples, &self.obs)?;
        dataframe(file, "var", self.genes, &[])?;
        let obsm = mapping(file, "obsm")?;
        let names = self.tfs.iter().map(|tf| column_name(tf)).collect::<Vec<_>>();
        for (name, scores) in &self.scores {
            let columns: Vec<_> = names
                .iter()
                .zip(scores.rows())
                .map(|(tf, row)| (tf.as_str(), Array::vector("", row.to_vec())))
                .collect();
            dataframe(&obsm, name, self.samples, &columns)?;
        }
        array(&mapping(file, "uns")?, "tf", &Array::vector("", self.tfs.iter().cloned()))?;
        ["layers", "varm", "obsp", "varp"].iter().try_for_each(|name| mapping(file, name).map(|_| ()))
    }
}
