//! Arrays with named axes, shared without copying.

use std::collections::BTreeMap;
use std::fmt;

use ndarray::{ArcArray, ArcArray2, ArrayBase, ArrayView2, Axis, DataOwned, Dimension, IxDyn};

use crate::{Error, Result};

/// The values of an array, in row-major order.
#[derive(Debug, Clone, PartialEq)]
pub enum Values {
    Real(ArcArray<f64, IxDyn>),
    Integer(ArcArray<i64, IxDyn>),
    Text(ArcArray<String, IxDyn>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ElementType {
    Real,
    Integer,
    Text,
}

impl fmt::Display for ElementType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Real => "real",
            Self::Integer => "integer",
            Self::Text => "text",
        })
    }
}

/// A type that arrays can hold.
pub trait Element: Clone + Sized {
    const TYPE: ElementType;
    fn wrap(values: ArcArray<Self, IxDyn>) -> Values;
    fn unwrap(values: &Values) -> Option<&ArcArray<Self, IxDyn>>;
}

macro_rules! element {
    ($type:ty, $variant:ident) => {
        impl Element for $type {
            const TYPE: ElementType = ElementType::$variant;

            fn wrap(values: ArcArray<Self, IxDyn>) -> Values {
                Values::$variant(values)
            }

            fn unwrap(values: &Values) -> Option<&ArcArray<Self, IxDyn>> {
                if let Values::$variant(values) = values { Some(values) } else { None }
            }
        }
    };
}
element!(f64, Real);
element!(i64, Integer);
element!(String, Text);

/// A contiguous array with a name for each axis. Cloning shares the values.
#[derive(Debug, Clone, PartialEq)]
pub struct Array {
    axes: Vec<String>,
    values: Values,
}

impl Array {
    /// # Panics
    /// If there is not one name for each axis.
    pub fn new<T: Element, D: Dimension>(
        axes: &[impl AsRef<str>],
        values: ArrayBase<impl DataOwned<Elem = T>, D>,
    ) -> Self {
        assert_eq!(axes.len(), values.ndim(), "one name for each axis");
        let values = if values.is_standard_layout() {
            values.into_shared()
        } else {
            values.as_standard_layout().into_owned().into_shared()
        };
        Self {
            axes: axes.iter().map(|axis| axis.as_ref().into()).collect(),
            values: T::wrap(values.into_dyn()),
        }
    }

    pub fn vector<T: Element>(axis: &str, values: impl IntoIterator<Item = T>) -> Self {
        Self::new(&[axis], ndarray::Array1::from_iter(values))
    }

    pub fn scalar<T: Element>(value: T) -> Self {
        Self::new(&[] as &[&str], ndarray::arr0(value))
    }

    pub fn axes(&self) -> &[String] {
        &self.axes
    }

    pub fn values(&self) -> &Values {
        &self.values
    }

    pub fn shape(&self) -> &[usize] {
        match &self.values {
            Values::Real(values) => values.shape(),
            Values::Integer(values) => values.shape(),
            Values::Text(values) => values.shape(),
        }
    }

    pub fn element_type(&self) -> ElementType {
        match self.values {
            Values::Real(_) => ElementType::Real,
            Values::Integer(_) => ElementType::Integer,
            Values::Text(_) => ElementType::Text,
        }
    }

    /// The values in row-major order, if they are of type `T`.
    pub fn as_slice<T: Element>(&self) -> Option<&[T]> {
        T::unwrap(&self.values)?.as_slice()
    }

    /// Takes `indices` along every axis called `axis`, and calls those axes `renamed`.
    pub fn select(&self, axis: &str, indices: &[usize], renamed: &str) -> Self {
        let mut array = self.clone();
        for position in (0..self.axes.len()).filter(|&position| self.axes[position] == axis) {
            array.axes[position] = renamed.into();
            if indices.iter().copied().eq(0..self.shape()[position]) {
                continue;
            }
            array = match &array.values {
                Values::Real(values) => Self::new(&array.axes, gather(values, position, indices)),
                Values::Integer(values) => Self::new(&array.axes, gather(values, position, indices)),
                Values::Text(values) => Self::new(&array.axes, gather(values, position, indices)),
            };
        }
        array
    }
}

/// `ndarray`'s `select`, but straight into row-major order, so that a large matrix is copied once.
fn gather<T: Clone>(values: &ArcArray<T, IxDyn>, position: usize, indices: &[usize]) -> ndarray::ArrayD<T> {
    let mut shape = values.shape().to_vec();
    let length = values.len_of(Axis(position));
    let inner = shape[position + 1..].iter().product::<usize>();
    shape[position] = indices.len();
    let mut taken = Vec::with_capacity(shape.iter().product());
    for slab in values.as_slice().expect("arrays are contiguous").chunks((length * inner).max(1)) {
        if inner == 1 {
            taken.extend(indices.iter().map(|&index| slab[index].clone()));
        } else {
            indices.iter().for_each(|&index| taken.extend_from_slice(&slab[index * inner..][..inner]));
        }
    }
    ndarray::ArrayD::from_shape_vec(shape, taken).expect("one value was taken for each cell")
}

/// A set of named arrays.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Arrays(BTreeMap<String, Array>);

impl Arrays {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn with(mut self, name: &str, array: Array) -> Self {
        self.insert(name, array);
        self
    }

    pub fn insert(&mut self, name: &str, array: Array) {
        self.0.insert(name.into(), array);
    }

    pub fn remove(&mut self, name: &str) -> Option<Array> {
        self.0.remove(name)
    }

    pub fn get(&self, name: &str) -> Option<&Array> {
        self.0.get(name)
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Array)> {
        self.0.iter().map(|(name, array)| (name.as_str(), array))
    }

    /// The length of an axis, if any array has it.
    pub fn length(&self, axis: &str) -> Option<usize> {
        self.0
            .values()
            .find_map(|array| Some(array.shape()[array.axes.iter().position(|name| name == axis)?]))
    }

    /// [`Array::select`] on every array.
    pub fn select(&self, axis: &str, indices: &[usize], renamed: &str) -> Self {
        Self(
            self.0.iter().map(|(name, array)| (name.clone(), array.select(axis, indices, renamed))).collect(),
        )
    }

    fn typed<T: Element>(&self, name: &str) -> Result<&ArcArray<T, IxDyn>> {
        self.get(name)
            .and_then(|array| T::unwrap(&array.values))
            .ok_or_else(|| Error::internal(format!("there is no {} array `{name}`", T::TYPE)))
    }

    /// The values of an array of any rank, in row-major order.
    pub fn slice<T: Element>(&self, name: &str) -> Result<&[T]> {
        Ok(self.typed(name)?.as_slice().expect("arrays are contiguous"))
    }

    pub fn scalar<T: Element>(&self, name: &str) -> Result<T> {
        match self.slice::<T>(name)? {
            [value] => Ok(value.clone()),
            _ => Err(Error::internal(format!("`{name}` is not a single value"))),
        }
    }

    /// A view of a real array of rank `D`.
    pub fn view<D: Dimension>(&self, name: &str) -> Result<ndarray::ArrayView<'_, f64, D>> {
        self.typed(name)?.view().into_dimensionality().map_err(|_| wrong_rank(name))
    }

    pub fn matrix(&self, name: &str) -> Result<ArrayView2<'_, f64>> {
        self.view(name)
    }

    /// A matrix that shares its values with this set.
    pub fn shared_matrix(&self, name: &str) -> Result<ArcArray2<f64>> {
        self.typed(name)?.clone().into_dimensionality().map_err(|_| wrong_rank(name))
    }
}

fn wrong_rank(name: &str) -> Error {
    Error::internal(format!("`{name}` has the wrong number of axes"))
}

impl IntoIterator for Arrays {
    type Item = (String, Array);
    type IntoIter = std::collections::btree_map::IntoIter<String, Array>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<Name: Into<String>> Extend<(Name, Array)> for Arrays {
    fn extend<I: IntoIterator<Item = (Name, Array)>>(&mut self, arrays: I) {
        self.0.extend(arrays.into_iter().map(|(name, array)| (name.into(), array)));
    }
}

impl<Name: Into<String>> FromIterator<(Name, Array)> for Arrays {
    fn from_iter<I: IntoIterator<Item = (Name, Array)>>(arrays: I) -> Self {
        let mut set = Self::new();
        set.extend(arrays);
        set
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn select_takes_and_renames_one_axis() {
        let array = Array::new(&["tf", "point"], array![[1.0, 2.0], [3.0, 4.0]]);
        let expected = Array::new(&["tf", "sample"], array![[2.0, 1.0, 1.0], [4.0, 3.0, 3.0]]);
        assert_eq!(array.select("point", &[1, 0, 0], "sample"), expected);
        assert_eq!(array.select("tf", &[1], "tf").as_slice::<f64>().unwrap(), [3.0, 4.0]);
    }

    #[test]
    fn a_transposed_array_is_stored_row_major() {
        let array = Array::new(&["a", "b"], array![[1.0, 2.0], [3.0, 4.0]].reversed_axes());
        assert_eq!(array.as_slice::<f64>().unwrap(), [1.0, 3.0, 2.0, 4.0]);
    }
}
