//! The Rust types that stand for arrays, so that code names an array by a field and not by a string.

use std::ops::Deref;

use ndarray::{ArcArray, ArcArray1, Dimension, Ix2, Ix3};

use crate::{Array, Element, ElementType};

pub type Reals = Vector<f64>;
pub type Integers = Vector<i64>;
pub type Texts = Vector<String>;
pub type Matrix = ArcArray<f64, Ix2>;
pub type TextMatrix = ArcArray<String, Ix2>;
pub type Cube = ArcArray<f64, Ix3>;

/// A value that is stored as one [`Array`]. Neither direction copies its elements.
pub trait Slot: Sized {
    const ELEMENT: ElementType;
    /// False for an `Option`, whose array may be absent.
    const REQUIRED: bool = true;

    /// `None` if the array is absent, or of another type or rank.
    fn read(array: Option<&Array>) -> Option<Self>;

    /// `None` if there is nothing to store.
    fn write(self, axes: &[&str]) -> Option<Array>;
}

/// The names in a list of axes such as `tf, step = 4, point`.
pub fn axis_names(axes: &str) -> Vec<&str> {
    axes.split_terminator(',').map(|axis| axis.split('=').next().unwrap_or(axis).trim()).collect()
}

/// A shared array with one axis, which is used as a slice.
#[derive(Debug, Clone, Default)]
pub struct Vector<T>(ArcArray1<T>);

impl<T> Deref for Vector<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        self.0.as_slice().expect("arrays are contiguous")
    }
}

impl<T> From<Vec<T>> for Vector<T> {
    fn from(values: Vec<T>) -> Self {
        Self(values.into())
    }
}

impl<T> FromIterator<T> for Vector<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

impl<T: Element> Slot for Vector<T> {
    const ELEMENT: ElementType = T::TYPE;

    fn read(array: Option<&Array>) -> Option<Self> {
        Slot::read(array).map(Self)
    }

    fn write(self, axes: &[&str]) -> Option<Array> {
        self.0.write(axes)
    }
}

impl<T: Element, D: Dimension> Slot for ArcArray<T, D> {
    const ELEMENT: ElementType = T::TYPE;

    fn read(array: Option<&Array>) -> Option<Self> {
        T::unwrap(array?.values())?.clone().into_dimensionality().ok()
    }

    fn write(self, axes: &[&str]) -> Option<Array> {
        Some(Array::new(axes, self))
    }
}

impl<S: Slot> Slot for Option<S> {
    const ELEMENT: ElementType = S::ELEMENT;
    const REQUIRED: bool = false;

    fn read(array: Option<&Array>) -> Option<Self> {
        Some(S::read(array))
    }

    fn write(self, axes: &[&str]) -> Option<Array> {
        self?.write(axes)
    }
}

macro_rules! scalar_slots {
    ($($type:ty),*) => {$(
        impl Slot for $type {
            const ELEMENT: ElementType = <$type as Element>::TYPE;

            fn read(array: Option<&Array>) -> Option<Self> {
                if let [value] = array?.as_slice::<Self>()? { Some(value.to_owned()) } else { None }
            }

            fn write(self, _: &[&str]) -> Option<Array> {
                Some(Array::scalar(self))
            }
        }
    )*};
}
scalar_slots!(f64, i64, String);
