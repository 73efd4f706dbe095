//! How a dataset's numbers are stored: packed, with marks for missing values, through filters, or in other files.

use std::collections::BTreeSet;
use std::ffi::CStr;
use std::path::{Path, PathBuf};

use fepflow_base::{Error, Result};
use hdf5::dataset::Layout;
use hdf5::filters::Filter;
use hdf5::plist::DatasetCreate;
use hdf5::types::{IntSize, TypeDescriptor};
use hdf5::{Dataset, Group};
use hdf5_sys::h5p::{H5Pget_virtual_count, H5Pget_virtual_dsetname, H5Pget_virtual_filename};

/// The registered numbers of filters that are common but not built in.
const FILTERS: [(i32, &str); 7] = [
    (307, "bzip2"),
    (32001, "Blosc"),
    (32004, "LZ4"),
    (32008, "Bitshuffle"),
    (32013, "ZFP"),
    (32015, "Zstandard"),
    (32026, "Blosc2"),
];
/// How deep groups are searched for links.
const DEEPEST: usize = 4;

/// Refuses a dataset that HDF5 would fail on obscurely, or would silently fill with zeros.
pub(crate) fn check(dataset: &Dataset) -> Result<()> {
    if let Some(filter) = dataset.filters().into_iter().find(|filter| !filter.is_available()) {
        let name = match filter {
            Filter::User(id, _) => FILTERS
                .iter()
                .find(|(number, _)| *number == id)
                .map_or(format!("number {id}"), |known| known.1.into()),
            other => format!("{other:?}"),
        };
        return Err(Error::data(format!(
            "`{}` is compressed with the filter {name}, which this program lacks; save it again with gzip, or with no compression",
            dataset.name()
        )));
    }
    for (file, name) in virtual_sources(dataset) {
        if !super::without_locks().open(&file).is_ok_and(|source| source.dataset(&name).is_ok()) {
            return Err(Error::data(format!(
                "`{}` is a virtual dataset, and its source `{name}` in {} is missing; put that file back",
                dataset.name(),
                file.display()
            )));
        }
    }
    Ok(())
}

/// Each source's file and dataset. HDF5 looks for a file beside the one that names it, and then as it is named.
fn virtual_sources(dataset: &Dataset) -> Vec<(PathBuf, String)> {
    let holder = PathBuf::from(dataset.filename());
    let located = |name: &str| {
        let folder = holder.parent().unwrap_or(Path::new(""));
        let places =
            [folder.join(name), name.into(), folder.join(Path::new(name).file_name().unwrap_or_default())];
        if name == "." {
            holder.clone()
        } else {
            places.iter().find(|place| place.exists()).unwrap_or(&places[0]).clone()
        }
    };
    let is_virtual = |list: &DatasetCreate| list.layout() == Layout::Virtual;
    let sources = dataset.dcpl().ok().filter(is_virtual).map(|list| source_names(&list)).unwrap_or_default();
    sources.into_iter().map(|[file, name]| (located(&file), name)).collect()
}

/// The safe layer's `virtual_map` gives nothing for a source that is selected whole.
#[allow(unsafe_code)]
fn source_names(list: &DatasetCreate) -> Vec<[String; 2]> {
    const LONGEST_NAME: usize = 4096;
    hdf5::sync::sync(|| {
        let mut count = 0;
        // SAFETY: the list is open, the library's lock is held, and `count` is writable.
        unsafe { H5Pget_virtual_count(list.id(), &mut count) };
        let names = |source: usize| {
            [H5Pget_virtual_filename, H5Pget_virtual_dsetname].map(|get| {
                let mut name = [0u8; LONGEST_NAME];
                // SAFETY: as above, and it writes at most the length that it is given.
                unsafe { get(list.id(), source, name.as_mut_ptr().cast(), LONGEST_NAME - 1) };
                CStr::from_bytes_until_nul(&name).unwrap_or_default().to_string_lossy().into_owned()
            })
        };
        (0..count).map(names).collect()
    })
}

/// Applies netCDF's conventions (`_FillValue`, `missing_value`, `scale_factor`, `add_offset`), and R's integer NA.
pub(crate) fn unpack(dataset: &Dataset, values: &mut [f64]) {
    let attribute =
        |name: &str| dataset.attr(name).ok().filter(|found| found.size() < 100)?.read_raw::<f64>().ok();
    let mut missing =
        Vec::from_iter(["_FillValue", "missing_value"].into_iter().filter_map(attribute).flatten());
    match dataset.dtype().and_then(|datatype| datatype.to_descriptor()) {
        Ok(TypeDescriptor::Integer(IntSize::U4)) => missing.push(i32::MIN.into()),
        Ok(TypeDescriptor::Integer(IntSize::U8)) => missing.extend([i64::MIN as f64, i32::MIN.into()]),
        // A mark may have been written at a higher precision than the values.
        Ok(TypeDescriptor::Float(hdf5::types::FloatSize::U4)) => {
            missing.iter_mut().for_each(|mark| *mark = f64::from(*mark as f32))
        }
        _ => {}
    }
    if !missing.is_empty() {
        values.iter_mut().filter(|value| missing.contains(value)).for_each(|value| *value = f64::NAN);
    }
    let [scale, offset] = ["scale_factor", "add_offset"].map(|name| attribute(name)?.pop());
    if scale.or(offset).is_some() {
        values.iter_mut().for_each(|value| *value = *value * scale.unwrap_or(1.0) + offset.unwrap_or(0.0));
    }
}

pub(super) fn linked_files(file: &hdf5::File) -> Vec<PathBuf> {
    let mut found = BTreeSet::new();
    gather(file, 0, &mut found);
    found.remove(Path::new(&file.filename()));
    found.into_iter().filter(|path| path.exists()).collect()
}

fn gather(group: &Group, depth: usize, found: &mut BTreeSet<PathBuf>) {
    // An AnnData's scores and graphs are never read, and may be thousands of datasets.
    let names = group
        .member_names()
        .unwrap_or_default()
        .into_iter()
        .filter(|name| !["obsm", "obsp", "uns"].contains(&name.as_str()));
    for name in names {
        if let Ok(dataset) = group.dataset(&name) {
            found.insert(dataset.filename().into());
            found.extend(virtual_sources(&dataset).into_iter().map(|(file, _)| file));
        } else if let Some(inner) = group.group(&name).ok().filter(|_| depth < DEEPEST) {
            gather(&inner, depth + 1, found);
        }
    }
}
