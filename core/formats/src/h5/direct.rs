//! Writes whole datasets and attributes by HDF5's own calls. A result has about a hundred of each, and for a small study the
//! safe layer's property lists and checks would cost more than the writing.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString};
use std::sync::LazyLock;

use hdf5::{Dataset, Dataspace, Datatype, Group, H5Type, Location, h5check};
use hdf5_sys::h5i::hid_t;
use hdf5_sys::h5p::H5P_DEFAULT;
use hdf5_sys::h5s::H5S_ALL;
use hdf5_sys::{h5a, h5d, h5p};
use ndarray::ArrayViewD;

/// HDF5 clears its buffer for converting strings at every call, and by default that is a megabyte.
const CONVERSION_BYTES: usize = 1 << 14;

/// Property lists that last as long as the process. Use them only while the library's lock is held.
pub(super) struct Lists {
    /// Times are left out, so that the same contents give the same bytes.
    creation: hid_t,
    pub transfer: hid_t,
}

// SAFETY: whoever first uses this holds the library's lock. If a list cannot be made, each call that is given it fails.
pub(super) static LISTS: LazyLock<Lists> = LazyLock::new(|| unsafe {
    let creation = h5p::H5Pcreate(*hdf5::globals::H5P_DATASET_CREATE);
    h5p::H5Pset_obj_track_times(creation, 0);
    let transfer = h5p::H5Pcreate(*hdf5::globals::H5P_DATASET_XFER);
    h5p::H5Pset_buffer(transfer, CONVERSION_BYTES, std::ptr::null_mut(), std::ptr::null_mut());
    Lists { creation, transfer }
});

pub(super) fn c_name(name: &str) -> hdf5::Result<CString> {
    CString::new(name).map_err(|_| "a name has a null in it".into())
}

pub(super) fn dataset<T: H5Type + Clone>(
    group: &Group,
    name: &str,
    values: ArrayViewD<T>,
) -> hdf5::Result<Dataset> {
    let (name, values) = (c_name(name)?, values.as_standard_layout());
    let (datatype, space) = (Datatype::from_type::<T>()?, Dataspace::try_new(values.shape())?);
    // SAFETY: the ids are live, the library's lock is held, the values lie in row-major order with the type and the shape of
    // the new dataset, and its wrapper closes it.
    hdf5::sync::sync(|| unsafe {
        let (kind, links) = (datatype.id(), H5P_DEFAULT);
        let id =
            h5d::H5Dcreate2(group.id(), name.as_ptr(), kind, space.id(), links, LISTS.creation, H5P_DEFAULT);
        let dataset: Dataset = hdf5::from_id(h5check(id)?)?;
        if !values.is_empty() {
            h5check(h5d::H5Dwrite(id, kind, H5S_ALL, H5S_ALL, LISTS.transfer, values.as_ptr().cast()))?;
        }
        Ok(dataset)
    })
}

/// # Safety
/// `values` must point to as many elements of this type as the space has.
pub(super) unsafe fn raw_attribute(
    place: &Location,
    name: &CStr,
    datatype: &Datatype,
    space: &Dataspace,
    values: *const std::ffi::c_void,
) -> hdf5::Result<()> {
    // SAFETY: the ids are live, the library's lock is held, the caller vouches for the values, and the attribute is closed once.
    hdf5::sync::sync(|| unsafe {
        let attribute = h5check(h5a::H5Acreate2(
            place.id(),
            name.as_ptr(),
            datatype.id(),
            space.id(),
            H5P_DEFAULT,
            H5P_DEFAULT,
        ))?;
        let written = h5check(h5a::H5Awrite(attribute, datatype.id(), values));
        h5a::H5Aclose(attribute);
        written.map(|_| ())
    })
}

/// It is a scalar or a vector, as the view is.
pub(super) fn attribute<T: H5Type + Clone>(
    place: &Location,
    name: &str,
    values: ArrayViewD<T>,
) -> hdf5::Result<()> {
    let (name, values) = (c_name(name)?, values.as_standard_layout());
    let (datatype, space) = (Datatype::from_type::<T>()?, Dataspace::try_new(values.shape())?);
    // SAFETY: the type and the space are those of the values, which lie in row-major order.
    unsafe { raw_attribute(place, &name, &datatype, &space, values.as_ptr().cast()) }
}
