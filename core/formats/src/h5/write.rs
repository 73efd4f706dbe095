//! Writes HDF5 with a dimension scale on every axis.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use fepflow_base::{Array, Error, Result, Values};
use hdf5::types::{VarLenArray, VarLenUnicode};
use hdf5::{
    Dataset, DatasetBuilderEmpty, Group, H5Type, Hyperslab, Location, ObjectReference1, SliceOrIndex,
};
use ndarray::{ArrayD, aview0, aview1};

use super::{Attribute, FORMAT_VERSION, Tree, compress, direct, strings, without_locks};

/// The scales that a group can use, by axis: each with its length.
type Scales = HashMap<String, (usize, ObjectReference1)>;

pub(crate) fn unicode(text: &str) -> VarLenUnicode {
    text.replace('\0', "\u{fffd}").parse().expect("no null is left")
}

pub(crate) fn set_attribute<T: H5Type + Clone>(place: &Location, name: &str, value: T) -> hdf5::Result<()> {
    direct::attribute(place, name, aview0(&value).into_dyn())
}

pub(crate) fn put(group: &Group, name: &str, array: &Array) -> hdf5::Result<Dataset> {
    match array.values() {
        Values::Real(values) => compress::put(group, name, values.view())?
            .map_or_else(|| direct::dataset(group, name, values.view()), Ok),
        // R has no 64-bit integers.
        Values::Integer(values) if values.iter().all(|&value| i32::try_from(value).is_ok()) => {
            direct::dataset(group, name, values.mapv(|value| value as i32).view())
        }
        Values::Integer(values) => direct::dataset(group, name, values.view()),
        Values::Text(values) => direct::dataset(group, name, values.map(|text| unicode(text)).view()),
    }
}

pub struct Writer {
    path: PathBuf,
    pub(crate) file: hdf5::File,
    scales: Scales,
    /// The arrays that are being filled a slab at a time.
    filling: Mutex<HashMap<String, Dataset>>,
}

impl Writer {
    /// Writes a whole file.
    pub fn save(path: &Path, tree: &Tree) -> Result<()> {
        Self::begin(path, tree)?.finish()
    }

    pub(crate) fn create(path: &Path, has_large_attributes: bool) -> Result<Self> {
        let mut builder = without_locks();
        // A part of a dataset is then written as it is, and not read back with its neighbours first.
        builder.with_fapl(|access| access.sieve_buf_size(0));
        if has_large_attributes {
            builder.with_fapl(|access| access.libver_v18());
        }
        let file = builder.create(path).map_err(|cause| Error::writing(path, cause))?;
        Ok(Self { path: path.into(), file, scales: Scales::new(), filling: Mutex::default() })
    }

    /// Writes a file to which large arrays can then be added a slab at a time.
    pub fn begin(path: &Path, tree: &Tree) -> Result<Self> {
        let mut writer = Self::create(path, false)?;
        let mut tree = tree.clone();
        tree.attributes.insert("format_version".into(), Attribute::Integer(FORMAT_VERSION as i32));
        let written = write_group(&writer.file, &tree, &mut writer.scales);
        writer.checked(written).map(|()| writer)
    }

    pub(crate) fn checked<T>(&self, result: hdf5::Result<T>) -> Result<T> {
        result.map_err(|cause| {
            let cause = cause.to_string();
            let plain = cause
                .split_once("error message = '")
                .and_then(|(_, rest)| rest.split_once('\''))
                .map(|(plain, _)| plain);
            Error::writing(&self.path, plain.unwrap_or(&cause))
        })
    }

    /// Fills one index of the first axis of a real array, which is NaN wherever it is not filled.
    /// Its axes must have been labelled by [`Writer::begin`].
    pub fn write_slab(&self, name: &str, axes: &[String], index: usize, slab: &ArrayD<f64>) -> Result<()> {
        let write = || {
            let dataset = self.to_fill(name, axes, || self.file.new_dataset::<f64>().fill_value(f64::NAN))?;
            let selection = std::iter::once(SliceOrIndex::from(index))
                .chain(axes[1..].iter().map(|_| SliceOrIndex::from(..)));
            if slab.is_empty() {
                Ok(())
            } else {
                dataset.write_slice(slab, Hyperslab::from(selection.collect::<Vec<_>>()))
            }
        };
        self.checked(write())
    }

    /// Fills one row of a matrix of text, whose axes [`Writer::begin`] has labelled.
    pub fn write_text_row(&self, name: &str, axes: [&str; 2], index: usize, row: &[String]) -> Result<()> {
        let write = || {
            let dataset = self.to_fill(name, &axes, || self.file.new_dataset::<VarLenUnicode>())?;
            let row = Vec::from_iter(row.iter().map(|text| unicode(text)));
            dataset.write_slice(&row, (index, ..))
        };
        self.checked(write())
    }

    /// It is created when it is first asked for.
    fn to_fill(
        &self,
        name: &str,
        axes: &[impl AsRef<str>],
        builder: impl Fn() -> DatasetBuilderEmpty,
    ) -> hdf5::Result<Dataset> {
        let mut filling = self.filling.lock().unwrap_or_else(PoisonError::into_inner);
        if !filling.contains_key(name) && !self.file.link_exists(name) {
            let scales: Option<Vec<_>> = axes.iter().map(|axis| self.scales.get(axis.as_ref())).collect();
            let scales = scales.ok_or("an axis has no labels")?;
            let shape: Vec<usize> = scales.iter().map(|(size, _)| *size).collect();
            let dataset = builder().obj_track_times(false).shape(shape).create(name)?;
            attach(&dataset, scales.iter().map(|(_, scale)| *scale))?;
            filling.insert(name.into(), dataset);
        }
        filling.get(name).cloned().map_or_else(|| self.file.dataset(name), Ok)
    }

    pub fn finish(mut self) -> Result<()> {
        self.filling = Mutex::default();
        self.checked(self.file.flush())?;
        self.file.close().map_err(|cause| Error::writing(&self.path, cause))
    }
}

fn attach(dataset: &Dataset, scales: impl Iterator<Item = ObjectReference1>) -> hdf5::Result<()> {
    let list: Vec<_> = scales.map(|scale| VarLenArray::from_slice(&[scale])).collect();
    if list.is_empty() {
        Ok(())
    } else {
        direct::attribute(dataset, "DIMENSION_LIST", aview1(&list).into_dyn())
    }
}

fn write_group(group: &Group, tree: &Tree, scales: &mut Scales) -> hdf5::Result<()> {
    for (name, attribute) in &tree.attributes {
        match attribute {
            Attribute::Text(text) => set_attribute(group, name, unicode(text))?,
            Attribute::Integer(number) => set_attribute(group, name, *number)?,
            Attribute::Real(number) => set_attribute(group, name, *number)?,
        }
    }
    let labels = |name: &str| tree.arrays.get(name).filter(|array| array.axes() == [name]);
    for (axis, &length) in tree.arrays.iter().flat_map(|(_, array)| array.axes().iter().zip(array.shape())) {
        let inherited = labels(axis).is_none() && scales.get(axis).is_some_and(|(size, _)| *size == length);
        if !inherited && !group.link_exists(axis) {
            let scale = put(
                group,
                axis,
                &labels(axis).cloned().unwrap_or_else(|| Array::vector(axis, 0..length as i64)),
            )?;
            strings::write_fixed(&scale, c"CLASS", c"DIMENSION_SCALE")?;
            strings::write_fixed(&scale, c"NAME", &direct::c_name(axis)?)?;
            scales.insert(axis.clone(), (length, group.reference(axis)?));
        }
    }
    for (name, array) in tree.arrays.iter().filter(|(name, _)| labels(name).is_none()) {
        attach(&put(group, name, array)?, array.axes().iter().map(|axis| scales[axis].1))?;
    }
    tree.groups
        .iter()
        .try_for_each(|(name, inner)| write_group(&group.create_group(name)?, inner, &mut scales.clone()))
}
