//! HDF5 files of labelled arrays, which xarray opens with their axes named.
//!
//! Files are opened without locks, which fail on NFS and Lustre. Nothing needs them: a file
//! is written once, under another name, and never changed.

mod compress;
mod direct;
mod heap;
pub(crate) mod read;
pub(crate) mod stored;
mod strings;
pub(crate) mod write;

use std::collections::BTreeMap;

use fepflow_base::{Array, Arrays, Element, Error, Result};
pub use read::Reader;
pub use write::Writer;

/// The other files that an HDF5 file takes data from, through external links or virtual datasets.
pub fn linked_files(path: &std::path::Path) -> Vec<std::path::PathBuf> {
    without_locks().open(path).map_or(Vec::new(), |file| stored::linked_files(&file))
}

/// The version of the layouts of studies, results and collected batches.
pub const FORMAT_VERSION: i64 = 1;

#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Attribute {
    Text(String),
    Integer(i32),
    Real(f64),
}

/// A group. An array that is named for its one axis labels that axis; other axes count from 0.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Tree {
    pub attributes: BTreeMap<String, Attribute>,
    pub arrays: Arrays,
    pub groups: BTreeMap<String, Tree>,
}

impl Tree {
    pub fn text(&self, attribute: &str) -> Option<&str> {
        if let Some(Attribute::Text(text)) = self.attributes.get(attribute) { Some(text) } else { None }
    }

    pub fn set_text(&mut self, attribute: &str, text: impl Into<String>) {
        self.attributes.insert(attribute.into(), Attribute::Text(text.into()));
    }

    /// The contents as one flat set: `group/name` for an array in a group, and `@name` for an attribute.
    pub fn flatten(&self) -> Arrays {
        let mut flat = self.arrays.clone();
        flat.extend(self.attributes.iter().map(|(name, attribute)| {
            let array = match attribute {
                Attribute::Text(text) => Array::scalar(text.clone()),
                Attribute::Integer(number) => Array::scalar(i64::from(*number)),
                Attribute::Real(number) => Array::scalar(*number),
            };
            (format!("@{name}"), array)
        }));
        for (group, tree) in &self.groups {
            flat.extend(
                tree.flatten().iter().map(|(name, array)| (format!("{group}/{name}"), array.clone())),
            );
        }
        flat
    }

    /// The inverse of [`Tree::flatten`].
    pub fn unflatten(flat: &Arrays) -> Self {
        fn first<T: Element>(array: &Array) -> Option<T> {
            array.as_slice::<T>()?.first().cloned()
        }
        let mut root = Self::default();
        for (path, array) in flat.iter() {
            let (groups, name) = path.rsplit_once('/').unwrap_or(("", path));
            let tree = groups
                .split_terminator('/')
                .fold(&mut root, |tree, group| tree.groups.entry(group.into()).or_default());
            let Some(name) = name.strip_prefix('@') else {
                tree.arrays.insert(name, array.clone());
                continue;
            };
            let integer = first::<i64>(array).map(|number| Attribute::Integer(number as i32));
            let attribute =
                first(array).map(Attribute::Text).or(integer).or(first(array).map(Attribute::Real));
            tree.attributes.extend(attribute.map(|attribute| (name.to_owned(), attribute)));
        }
        root
    }
}

fn without_locks() -> hdf5::FileBuilder {
    hdf5::silence_errors(true);
    let mut builder = hdf5::File::with_options();
    builder.with_fapl(|access| access.file_locking(false));
    builder
}

/// Refuses a file from a later release.
fn check_version(version: Option<Attribute>) -> Result<()> {
    let version = match version {
        Some(Attribute::Integer(version)) => f64::from(version),
        Some(Attribute::Real(version)) => version,
        Some(Attribute::Text(version)) => version.parse().unwrap_or(f64::MAX),
        None => return Ok(()),
    };
    if version.floor() > FORMAT_VERSION as f64 {
        return Err(Error::data(format!(
            "its format_version is later than {FORMAT_VERSION}, the last that this fepflow reads; upgrade fepflow"
        )));
    }
    Ok(())
}
