//! The two things that the hdf5 crate cannot do safely: read strings of any stored type, and write
//! the fixed, null-terminated string that marks a dimension scale.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_void};

use hdf5::types::TypeDescriptor;
use hdf5::{Container, Dataset, Dataspace, Datatype, h5check};
use hdf5_sys::h5i::{H5I_type_t, H5Iget_type};
use hdf5_sys::h5s::H5S_ALL;
use hdf5_sys::{h5, h5a, h5d, h5t};

use super::direct;

fn decode(bytes: &[u8]) -> String {
    std::str::from_utf8(bytes)
        .map_or_else(|_| encoding_rs::WINDOWS_1252.decode(bytes).0.into_owned(), String::from)
}

/// Every string of a dataset or attribute whose type is a string of fixed or variable length.
pub(super) fn read(container: &Container) -> hdf5::Result<Vec<String>> {
    let datatype = container.dtype()?;
    let count = container.size();
    let fill = |buffer: *mut c_void| {
        // SAFETY: the ids are live, the library's lock is held, and both callers pass a buffer with
        // room for `count` elements of the container's own type.
        hdf5::sync::sync(|| unsafe {
            h5check(match H5Iget_type(container.id()) {
                H5I_type_t::H5I_ATTR => h5a::H5Aread(container.id(), datatype.id(), buffer),
                _ => h5d::H5Dread(
                    container.id(),
                    datatype.id(),
                    H5S_ALL,
                    H5S_ALL,
                    direct::LISTS.transfer,
                    buffer,
                ),
            })
        })
    };
    match datatype.to_descriptor()? {
        _ if count == 0 => Ok(Vec::new()),
        TypeDescriptor::FixedAscii(size @ 1..) | TypeDescriptor::FixedUnicode(size @ 1..) => {
            let mut bytes = vec![0u8; size * count];
            fill(bytes.as_mut_ptr().cast())?;
            Ok(bytes
                .chunks(size)
                .map(|padded| {
                    decode(padded.split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii_end())
                })
                .collect())
        }
        TypeDescriptor::VarLenAscii | TypeDescriptor::VarLenUnicode => {
            let mut pointers = vec![std::ptr::null_mut::<c_char>(); count];
            fill(pointers.as_mut_ptr().cast())?;
            let take = |pointer: *mut c_char| {
                // SAFETY: HDF5 allocated a null-terminated string here, and it is freed once, after it is copied.
                hdf5::sync::sync(|| unsafe {
                    let text = decode(CStr::from_ptr(pointer).to_bytes());
                    h5::H5free_memory(pointer.cast());
                    text
                })
            };
            Ok(pointers
                .into_iter()
                .map(|pointer| if pointer.is_null() { String::new() } else { take(pointer) })
                .collect())
        }
        _ => Err("it does not hold text".into()),
    }
}

/// Writes an attribute as a C string of exactly its own length.
pub(super) fn write_fixed(dataset: &Dataset, name: &CStr, value: &CStr) -> hdf5::Result<()> {
    let space = Dataspace::try_new(())?;
    // SAFETY: the ids are live, the library's lock is held, the type's size is that of `value` with its
    // null, and the type's wrapper closes it.
    hdf5::sync::sync(|| unsafe {
        let datatype: Datatype = hdf5::from_id(h5check(h5t::H5Tcopy(*hdf5::globals::H5T_C_S1))?)?;
        h5check(h5t::H5Tset_size(datatype.id(), value.count_bytes() + 1))?;
        direct::raw_attribute(dataset, name, &datatype, &space, value.as_ptr().cast())
    })
}
