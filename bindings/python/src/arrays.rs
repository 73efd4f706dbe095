//! Named arrays, between Rust and numpy.

use fepflow_base::{Array, Arrays, Values};
use ndarray::{ArcArray, ArrayD, IxDyn};
use numpy::{PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn};
use pyo3::exceptions::{PyKeyError, PyValueError};
use pyo3::prelude::*;

/// A set of arrays that never changes.
#[pyclass(frozen, name = "Arrays", module = "fepflow._native")]
pub struct PyArrays(pub Arrays);

/// An array's values as Python gives them.
#[derive(FromPyObject)]
enum Given<'py> {
    Real(PyReadonlyArrayDyn<'py, f64>),
    Integer(PyReadonlyArrayDyn<'py, i64>),
    /// The shape, and the cells in row-major order.
    Text(Vec<usize>, Vec<String>),
}

fn labelled<T: fepflow_base::Element>(name: &str, axes: &[String], values: ArrayD<T>) -> PyResult<Array> {
    if axes.len() != values.ndim() {
        let message =
            format!("`{name}` has the shape {:?}, where its axes are [{}]", values.shape(), axes.join(", "));
        return Err(PyValueError::new_err(message));
    }
    Ok(Array::new(axes, values))
}

/// A read-only view that keeps `owner` alive.
#[allow(unsafe_code)]
fn lent<'py, T: numpy::Element>(
    values: &ArcArray<T, IxDyn>,
    owner: &Bound<'py, PyArrays>,
) -> Bound<'py, PyAny> {
    // SAFETY: `owner` holds these values and is frozen, so they neither move nor change while the view lives.
    let view = unsafe { PyArrayDyn::borrow_from_array(values, owner.clone().into_any()) };
    view.readwrite().make_nonwriteable();
    view.into_any()
}

impl PyArrays {
    fn array(&self, name: &str) -> PyResult<&Array> {
        self.0.get(name).ok_or_else(|| PyKeyError::new_err(name.to_owned()))
    }
}

#[pymethods]
impl PyArrays {
    /// Copies arrays, each given as its name, its axes and its values.
    #[new]
    fn new(arrays: Vec<(String, Vec<String>, Given)>) -> PyResult<Self> {
        let copy = |(name, axes, given): (String, Vec<String>, Given)| {
            let array = match given {
                Given::Real(values) => labelled(&name, &axes, values.as_array().to_owned()),
                Given::Integer(values) => labelled(&name, &axes, values.as_array().to_owned()),
                Given::Text(shape, cells) => {
                    let values = ArrayD::from_shape_vec(shape, cells);
                    labelled(&name, &axes, values.map_err(|cause| PyValueError::new_err(cause.to_string()))?)
                }
            };
            Ok((name, array?))
        };
        arrays.into_iter().map(copy).collect::<PyResult<_>>().map(Self)
    }

    fn names(&self) -> Vec<&str> {
        self.0.iter().map(|(name, _)| name).collect()
    }

    fn axes(&self, name: &str) -> PyResult<Vec<String>> {
        Ok(self.array(name)?.axes().into())
    }

    /// Numbers as a view, and text as its shape and its cells.
    fn values<'py>(this: &Bound<'py, Self>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        Ok(match this.get().array(name)?.values() {
            Values::Real(values) => lent(values, this),
            Values::Integer(values) => lent(values, this),
            Values::Text(cells) => {
                (cells.shape(), Vec::from_iter(cells)).into_pyobject(this.py())?.into_any()
            }
        })
    }
}
