//! What is declared of one array of a result.

use std::marker::PhantomData;

use fepflow_base::slot::{Slot, axis_names};
use fepflow_base::{Array, Arrays, Error, Result};

/// What TFs with the same targets and signs are given, since the data cannot tell them apart.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Twins {
    /// Each keeps its own.
    Own,
    Mean,
    /// The standard deviation of their equal mixture, about the mean of this other array.
    DeviationOf(&'static str),
    /// The value of the twin with the strongest evidence.
    Strongest,
}

/// All that the exporters, the averaging of twins and the manual need to know of an array.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct About {
    pub name: &'static str,
    axes: &'static str,
    help: &'static str,
    /// Its heading in the manual.
    pub section: &'static str,
    pub twins: Twins,
    /// It is among the first columns of its table.
    pub leading: bool,
    /// Its name in an AnnData's `obsm`.
    pub obsm: Option<&'static str>,
}

impl About {
    /// As a node gives them. An array with none is an attribute of the file.
    pub fn axes(&self) -> Vec<&'static str> {
        axis_names(self.axes)
    }

    /// As a file has them: replicates repeat the value of their point.
    pub fn file_axes(&self) -> Vec<&'static str> {
        self.axes().into_iter().map(|axis| if axis == "point" { "sample" } else { axis }).collect()
    }

    pub fn help(&self) -> &'static str {
        self.help.trim()
    }
}

/// An array of a result, whose values have the type `T`.
#[derive(Debug)]
pub struct Output<T> {
    pub about: About,
    values: PhantomData<fn() -> T>,
}

// A derived `Copy` would ask that of the values too.
impl<T> Clone for Output<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Output<T> {}

impl<T> Output<T> {
    pub(super) const fn new(
        name: &'static str,
        axes: &'static str,
        help: &'static str,
        section: &'static str,
    ) -> Self {
        let about = About { name, axes, help, section, twins: Twins::Own, leading: false, obsm: None };
        Self { about, values: PhantomData }
    }

    pub(super) const fn twins(mut self, twins: Twins) -> Self {
        self.about.twins = twins;
        self
    }

    pub(super) const fn deviation_of(self, mean: Self) -> Self {
        self.twins(Twins::DeviationOf(mean.about.name))
    }

    pub(super) const fn leading(mut self) -> Self {
        self.about.leading = true;
        self
    }

    pub(super) const fn obsm(mut self, name: &'static str) -> Self {
        self.about.obsm = Some(name);
        self
    }

    pub const fn name(&self) -> &'static str {
        self.about.name
    }
}

impl<T: Slot> Output<T> {
    /// Its values, if these arrays hold it. A flattened file has its attributes as `@name`.
    pub fn find(&self, arrays: &Arrays) -> Option<T> {
        T::read(arrays.get(self.name()).or_else(|| arrays.get(&format!("@{}", self.name()))))
    }

    pub fn get(&self, arrays: &Arrays) -> Result<T> {
        self.find(arrays)
            .ok_or_else(|| Error::internal(format!("there is no {} array `{}`", T::ELEMENT, self.name())))
    }

    /// The named array, to add to others.
    pub fn of(&self, values: impl Into<T>) -> Option<(&'static str, Array)> {
        Some((self.name(), values.into().write(&self.about.axes())?))
    }
}

/// Declares each array as a constant, and lists them in `ALL`.
macro_rules! outputs {
    ($($section:literal {$(
        $(#[doc = $help:literal])+
        $constant:ident = $name:ident $([$($axis:ident),+])?: $type:ty $(=> $($rule:ident($($argument:expr),*)).+)?;
    )+})+) => {
        $($(
            $(#[doc = $help])+
            pub const $constant: Output<$type> =
                Output::new(stringify!($name), stringify!($($($axis),+)?), concat!($($help),+), $section)
                    $($(.$rule($($argument),*))+)?;
        )+)+

        /// Every array, in the order of the manual and of the tables' first columns.
        pub const ALL: &[About] = &[$($($constant.about),+),+];
    };
}
pub(super) use outputs;
