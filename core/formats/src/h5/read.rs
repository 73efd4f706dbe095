//! Reads HDF5, checking every claimed shape before allocating for it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use fepflow_base::limits::{LARGEST_VALUE, MOST_EDGES, afford, afford_matrix};
use fepflow_base::text::{clipped, suggest};
use fepflow_base::{Array, Arrays, Error, Result};
use hdf5::types::{TypeDescriptor, VarLenArray};
use hdf5::{Container, Dataset, Group, H5Type, Location, ObjectReference1, ReferencedObject};
use ndarray::{Array2, ArrayD, ArrayView2};

use super::{Attribute, Tree, check_version, heap, stored, strings, without_locks};

pub(crate) fn open(path: &Path) -> Result<hdf5::File> {
    std::fs::File::open(path)
        .and_then(|mut file| std::io::Read::read(&mut file, &mut [0]))
        .map_err(|cause| Error::reading(path, &cause))?;
    if heap::is_damaged(path).unwrap_or(false) {
        let message = "the part that holds its text is damaged; fetch it again, or make it again";
        return Err(Error::data(message).at(path.display()));
    }
    without_locks().open(path).map_err(|cause| {
        Error::data(format!(
            "it is not HDF5, or is cut short or damaged ({cause}); check the file, or fetch it again"
        ))
        .at(path.display())
    })
}

pub(crate) fn unreadable(place: &Location, cause: hdf5::Error) -> Error {
    Error::data(format!(
        "`{}` cannot be read ({cause}); check that the file is whole and has the expected layout",
        place.name()
    ))
}

pub(crate) fn dataset(group: &Group, path: &str) -> Result<Dataset> {
    group.dataset(path).map_err(|_| {
        let (parent, name) = path.rsplit_once('/').unwrap_or((".", path));
        let members = group
            .group(if parent.is_empty() { "/" } else { parent })
            .and_then(|parent| parent.member_names())
            .unwrap_or_default();
        Error::data(format!(
            "it has no dataset `{path}`; {}",
            suggest(name, members.iter().map(String::as_str))
        ))
    })
}

pub(crate) fn descriptor(container: &Container) -> Option<TypeDescriptor> {
    container.dtype().and_then(|datatype| datatype.to_descriptor()).ok()
}

pub(crate) fn is_text(container: &Container) -> bool {
    use TypeDescriptor::{FixedAscii, FixedUnicode, VarLenAscii, VarLenUnicode};
    matches!(descriptor(container), Some(FixedAscii(_) | FixedUnicode(_) | VarLenAscii | VarLenUnicode))
}

fn check_size(container: &Container, bytes_each: usize) -> Result<()> {
    let shape = container.shape();
    let stored = container.dtype().map_or(0, |datatype| datatype.size());
    let count: f64 = shape.iter().map(|&length| length as f64).product();
    if count > MOST_EDGES as f64 && is_text(container) {
        return Err(Error::data(format!(
            "`{}` claims the shape {shape:?}, which is beyond the limits; check the file",
            container.name()
        )));
    }
    afford(count * (bytes_each + stored) as f64, || format!("`{}`, of shape {shape:?},", container.name()))
}

pub(crate) fn numbers<T: H5Type>(container: &Container) -> Result<Vec<T>> {
    check_size(container, size_of::<T>())?;
    if container.size() == 0 {
        Ok(Vec::new())
    } else {
        container.read_raw().map_err(|cause| unreadable(container, cause))
    }
}

/// Strings, or numbers written out.
pub(crate) fn texts(container: &Container) -> Result<Vec<String>> {
    check_size(container, 64)?;
    match descriptor(container) {
        _ if is_text(container) => strings::read(container).map_err(|cause| unreadable(container, cause)),
        Some(TypeDescriptor::Boolean) => {
            Ok(numbers::<bool>(container)?.iter().map(bool::to_string).collect())
        }
        Some(TypeDescriptor::Float(hdf5::types::FloatSize::U4)) => {
            Ok(numbers::<f32>(container)?.iter().map(f32::to_string).collect())
        }
        Some(TypeDescriptor::Float(_)) => Ok(numbers::<f64>(container)?.iter().map(f64::to_string).collect()),
        _ => Ok(numbers::<i64>(container)?.iter().map(i64::to_string).collect()),
    }
}

pub(crate) fn text_attribute(place: &Location, name: &str) -> Option<String> {
    texts(&*place.attr(name).ok()?).ok()?.pop()
}

pub(crate) fn matrix(dataset: &Dataset) -> Result<Array2<f64>> {
    let [rows, columns] = dataset.shape()[..] else {
        return Err(Error::data(format!(
            "`{}` has {} axes, where a matrix has 2; choose another",
            dataset.name(),
            dataset.ndim()
        )));
    };
    afford_matrix(rows, columns).map_err(|error| error.at(format!("`{}`", dataset.name())))?;
    Array2::from_shape_vec((rows, columns), reals(dataset)?).map_err(Error::internal)
}

/// The values that a dataset stands for, with NaN for those that it marks as missing.
fn reals(dataset: &Dataset) -> Result<Vec<f64>> {
    stored::check(dataset)?;
    let mut values = numbers(dataset)?;
    stored::unpack(dataset, &mut values);
    Ok(values)
}

pub(crate) fn refuse_infinite(values: ArrayView2<f64>, rows: &[String], columns: &[String]) -> Result<()> {
    let Some(((row, column), value)) = values.indexed_iter().find(|(_, value)| value.abs() > LARGEST_VALUE)
    else {
        return Ok(());
    };
    let row = clipped(&rows[row]);
    let column = clipped(&columns[column]);
    Err(Error::data(format!(
        "the value for `{row}` and `{column}` is {value:e}; store NaN for a missing value"
    )))
}

/// The dimension scale of each axis.
pub(crate) fn scales(dataset: &Dataset) -> Vec<Option<Dataset>> {
    let list = dataset.attr("DIMENSION_LIST").ok().filter(|list| list.shape() == [dataset.ndim()]);
    let list: Vec<VarLenArray<ObjectReference1>> =
        list.and_then(|list| list.read_raw().ok()).unwrap_or_default();
    let follow = |references: &VarLenArray<ObjectReference1>| match dataset.dereference(references.first()?) {
        Ok(ReferencedObject::Dataset(scale)) => Some(scale),
        _ => None,
    };
    list.iter().map(follow).collect()
}

pub(crate) trait Checked: Sized {
    fn of_length(self, length: usize, name: &str) -> Result<Self>;
}

impl<T> Checked for Vec<T> {
    fn of_length(self, length: usize, name: &str) -> Result<Self> {
        let message = || {
            format!("`{name}` has {} entries, where {length} are needed; check the file's layout", self.len())
        };
        if self.len() == length { Ok(self) } else { Err(Error::data(message())) }
    }
}

/// A study, a result, or another file of labelled arrays.
pub struct Reader {
    path: PathBuf,
    file: hdf5::File,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        let reader = Self { file: open(path)?, path: path.into() };
        reader.placed(check_version(attribute(&reader.file, "format_version")))?;
        Ok(reader)
    }

    fn placed<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|error| error.at(self.path.display()))
    }

    pub fn has(&self, path: &str) -> bool {
        self.file.link_exists(path)
    }

    /// The number of values in a dataset; 0 if there is none.
    pub fn length(&self, path: &str) -> usize {
        if self.has(path) { self.file.dataset(path).map_or(0, |dataset| dataset.size()) } else { 0 }
    }

    /// An attribute of the root, as text.
    pub fn attribute(&self, name: &str) -> Option<String> {
        text_attribute(&self.file, name)
    }

    /// Text or numbers as text; exactly `length` of them, if that is given.
    pub fn texts(&self, path: &str, length: Option<usize>) -> Result<Vec<String>> {
        let texts = dataset(&self.file, path).and_then(|dataset| texts(&dataset));
        self.placed(texts.and_then(|texts| {
            if let Some(length) = length { texts.of_length(length, path) } else { Ok(texts) }
        }))
    }

    pub fn numbers(&self, path: &str, length: usize) -> Result<Vec<f64>> {
        self.placed(dataset(&self.file, path).and_then(|dataset| reals(&dataset)?.of_length(length, path)))
    }

    /// A matrix with a row and a column for each of these ids, and no infinite value.
    pub fn matrix(&self, path: &str, rows: &[String], columns: &[String]) -> Result<Array2<f64>> {
        self.placed(dataset(&self.file, path).and_then(|dataset| matrix(&dataset)).and_then(|values| {
            let has = values.dim();
            let needed = (rows.len(), columns.len());
            if has != needed {
                return Err(Error::data(format!("`{path}` has the shape {has:?}, but its ids call for {needed:?}; transpose it or mend the ids")));
            }
            refuse_infinite(values.view(), rows, columns).map(|()| values)
        }))
    }

    /// The names of the arrays at the root that lie along this one axis.
    pub fn along(&self, axis: &str) -> Vec<String> {
        let is_along = |dataset: Dataset| match &scales(&dataset)[..] {
            [Some(scale)] => text_attribute(scale, "NAME").as_deref() == Some(axis),
            _ => false,
        };
        let names = self.file.member_names().unwrap_or_default().into_iter();
        names.filter(|name| self.file.dataset(name).is_ok_and(is_along)).collect()
    }

    /// The arrays of numbers at the root, without those that `skip` lists or `known` picks.
    pub fn numeric_arrays(&self, skip: &[&str], known: impl Fn(&str) -> bool) -> Result<Arrays> {
        self.numeric_arrays_like(skip, known, &mut BTreeMap::new())
    }

    /// The numeric arrays of one of many files of one layout. `axes` keeps each array's axes, which take longer to look up than its values.
    pub(crate) fn numeric_arrays_like(
        &self,
        skip: &[&str],
        known: impl Fn(&str) -> bool,
        axes: &mut BTreeMap<String, Vec<String>>,
    ) -> Result<Arrays> {
        let names = self.placed(self.file.member_names().map_err(|cause| unreadable(&self.file, cause)))?;
        let mut arrays = Arrays::new();
        for name in names.into_iter().filter(|name| !skip.contains(&name.as_str()) && !known(name)) {
            let Some(dataset) = self.file.dataset(&name).ok().filter(|dataset| !is_text(dataset)) else {
                continue;
            };
            if axes.get(&name).is_none_or(|axes| axes.len() != dataset.ndim()) {
                axes.insert(name.clone(), axes_of(&dataset, &name));
            }
            arrays.insert(&name, self.placed(labelled(&dataset, &axes[&name]))?);
        }
        Ok(arrays)
    }

    #[doc(hidden)]
    pub fn attributes(&self) -> Vec<(String, Attribute)> {
        let names = self.file.attr_names().unwrap_or_default();
        names.into_iter().filter_map(|name| attribute(&self.file, &name).map(|value| (name, value))).collect()
    }

    /// The whole file, without the datasets whose names `skip` lists.
    pub fn tree(&self, skip: &[&str]) -> Result<Tree> {
        self.placed(tree(&self.file, skip, 0))
    }
}

fn attribute(place: &Location, name: &str) -> Option<Attribute> {
    let attribute = place.attr(name).ok().filter(|attribute| attribute.size() == 1)?;
    Some(match descriptor(&attribute)? {
        TypeDescriptor::Integer(_) | TypeDescriptor::Unsigned(_) => {
            Attribute::Integer(numbers(&attribute).ok()?.pop()?)
        }
        TypeDescriptor::Float(_) => Attribute::Real(numbers(&attribute).ok()?.pop()?),
        _ => Attribute::Text(texts(&attribute).ok()?.pop()?),
    })
}

fn attributes(place: &Location) -> BTreeMap<String, Attribute> {
    let read = |name: String| attribute(place, &name).map(|value| (name, value));
    place.attr_names().unwrap_or_default().into_iter().filter_map(read).collect()
}

fn tree(group: &Group, skip: &[&str], depth: usize) -> Result<Tree> {
    let mut found = Tree { attributes: attributes(group), ..Tree::default() };
    for name in group
        .member_names()
        .map_err(|cause| unreadable(group, cause))?
        .into_iter()
        .filter(|name| !skip.contains(&name.as_str()))
    {
        match (group.dataset(&name), group.group(&name)) {
            (Ok(dataset), _) => found.arrays.insert(&name, labelled(&dataset, &axes_of(&dataset, &name))?),
            (_, Ok(inner)) if depth < 2 => _ = found.groups.insert(name, tree(&inner, skip, depth + 1)?),
            (Err(cause), Err(_)) => return Err(unreadable(group, cause)),
            _ => {}
        }
    }
    Ok(found)
}

fn axes_of(dataset: &Dataset, name: &str) -> Vec<String> {
    let scales = scales(dataset);
    let axis = |axis: usize| match scales.get(axis).and_then(Option::as_ref) {
        Some(scale) => text_attribute(scale, "NAME").unwrap_or_default(),
        None if dataset.ndim() == 1 => name.into(),
        None => format!("{name}_{axis}"),
    };
    (0..dataset.ndim()).map(axis).collect()
}

fn labelled(dataset: &Dataset, axes: &[String]) -> Result<Array> {
    fn shaped<T: fepflow_base::Element>(axes: &[String], dataset: &Dataset, values: Vec<T>) -> Result<Array> {
        let values = ArrayD::from_shape_vec(dataset.shape(), values)
            .map_err(|cause| unreadable(dataset, cause.into()))?;
        Ok(Array::new(axes, values))
    }
    match descriptor(dataset) {
        Some(TypeDescriptor::Float(_)) => shaped(axes, dataset, numbers::<f64>(dataset)?),
        Some(TypeDescriptor::Integer(_) | TypeDescriptor::Unsigned(_)) => {
            shaped(axes, dataset, numbers::<i64>(dataset)?)
        }
        _ => shaped(axes, dataset, texts(dataset)?),
    }
}
