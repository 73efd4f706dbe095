//! Write a fepflow plugin in safe Rust: a description in YAML, a function, and [`export!`].
//!
//! ```
//! use fepflow_plugin::{Call, Result};
//!
//! fn run(call: &Call) -> Result {
//!     call.forward("study")?;
//!     let inputs = call.get::<f64>("study", "inputs")?;
//!     let reversed = call.output::<f64>("inputs", "input, sample", inputs.shape)?;
//!     reversed.iter_mut().zip(inputs.values).for_each(|(reversed, x)| *reversed = 1.0 - x);
//!     Ok(())
//! }
//!
//! fepflow_plugin::export!("nodes: {reverse.inputs: {in: {study: study}, out: study}}", run);
//! ```
#![allow(unsafe_code)]

pub mod abi;
pub mod testing;

use std::ffi::{CStr, CString};
use std::panic::{AssertUnwindSafe, catch_unwind};

pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Stands where a port's name does: the node's last output, or what it starts from.
pub const PREVIOUS: &str = "@previous";
/// Stands where a port's name does: what [`Call::keep`] kept in earlier calls.
pub const STATE: &str = "@state";
/// What the host calls the message being made.
pub const OUTPUT: &str = "@output";

mod sealed {
    pub trait Sealed {
        const TYPE: i32;
    }
}

/// `f64` or `i64`.
pub trait Number: sealed::Sealed + Copy {}
impl Number for f64 {}
impl Number for i64 {}
impl sealed::Sealed for f64 {
    const TYPE: i32 = abi::REAL;
}
impl sealed::Sealed for i64 {
    const TYPE: i32 = abi::INTEGER;
}

/// An array of the host's, in row-major order. It is not a copy.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct View<'a, T> {
    pub values: &'a [T],
    pub shape: &'a [usize],
    /// Arrays with equal numbers here are of one message, for caching within a process.
    pub message: u64,
}

/// One call of a node.
pub struct Call(*mut abi::Call);

fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).expect("no null is left")
}

impl Call {
    fn raw(&self) -> &abi::Call {
        // SAFETY: a `Call` exists only inside `enter`, while the host keeps this alive and unchanged.
        unsafe { &*self.0 }
    }

    fn string(&self, text: abi::Text) -> Option<&str> {
        // SAFETY: the host's strings end in a null and last for the call.
        (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_str().ok()).flatten()
    }

    /// The type of node that is being called.
    pub fn node(&self) -> &str {
        self.string(self.raw().node).unwrap_or_default()
    }

    /// All the settings, as JSON.
    pub fn settings(&self) -> &str {
        self.string(self.raw().settings).unwrap_or_default()
    }

    pub fn seed(&self) -> u64 {
        self.raw().seed
    }

    /// A numeric setting, or a boolean as 0 or 1.
    pub fn number(&self, setting: &str) -> Result<f64> {
        // SAFETY: the call is live and the name is a C string.
        let value = unsafe { (self.raw().number)(self.0, c_string(setting).as_ptr()) };
        if value.is_nan() {
            Err(format!("there is no numeric setting `{setting}`").into())
        } else {
            Ok(value)
        }
    }

    pub fn text(&self, setting: &str) -> Result<&str> {
        // SAFETY: the call is live and the name is a C string.
        let text = unsafe { (self.raw().text)(self.0, c_string(setting).as_ptr()) };
        self.string(text).ok_or_else(|| format!("there is no text setting `{setting}`").into())
    }

    /// `T` must be the element that `element` stands for.
    fn view<T>(&self, port: &str, name: &str, element: i32) -> Result<View<'_, T>> {
        let mut array =
            abi::Array { data: std::ptr::null(), length: 0, rank: 0, shape: std::ptr::null(), message: 0 };
        // SAFETY: on success the host has filled `array` with aligned pointers, never null, to that many
        // elements of the type asked for, which stay unchanged until the call returns.
        unsafe {
            if (self.raw().get)(self.0, c_string(port).as_ptr(), c_string(name).as_ptr(), element, &mut array)
                == 0
            {
                return Err(format!("`{port}` has no array `{name}` of that type").into());
            }
            let values = std::slice::from_raw_parts(array.data.cast(), array.length);
            Ok(View {
                values,
                shape: std::slice::from_raw_parts(array.shape, array.rank),
                message: array.message,
            })
        }
    }

    /// An array on a port, or on [`PREVIOUS`] or [`STATE`].
    pub fn get<T: Number>(&self, port: &str, name: &str) -> Result<View<'_, T>> {
        self.view(port, name, T::TYPE)
    }

    /// The values of a real array.
    pub fn reals(&self, port: &str, name: &str) -> Result<&[f64]> {
        Ok(self.get(port, name)?.values)
    }

    pub fn texts(&self, port: &str, name: &str) -> Result<Vec<&str>> {
        Ok(self
            .view::<abi::Text>(port, name, abi::TEXT)?
            .values
            .iter()
            .map(|&text| self.string(text).unwrap_or_default())
            .collect())
    }

    #[allow(clippy::mut_from_ref, reason = "each call gives a new buffer")]
    fn put<T: Number>(&self, target: &str, name: &str, axes: &str, shape: &[usize]) -> Result<&mut [T]> {
        let texts = [target, name, axes].map(c_string);
        // SAFETY: the host gives null, or a new zeroed buffer of this shape and type that it leaves
        // alone until the call returns.
        unsafe {
            let data = (self.raw().put)(
                self.0,
                texts[0].as_ptr(),
                texts[1].as_ptr(),
                T::TYPE,
                texts[2].as_ptr(),
                shape.as_ptr(),
                shape.len(),
            );
            if data.is_null() {
                return Err(
                    format!("`{name}` needs one axis name for each length, and must fit in memory").into()
                );
            }
            Ok(std::slice::from_raw_parts_mut(data.cast(), shape.iter().product()))
        }
    }

    /// Adds a zeroed array to the output, to be filled. `axes` are names parted by commas.
    pub fn output<T: Number>(&self, name: &str, axes: &str, shape: &[usize]) -> Result<&mut [T]> {
        self.put(OUTPUT, name, axes, shape)
    }

    /// Like [`Call::output`], but later calls find the array on [`STATE`], and it is saved with the run.
    pub fn keep<T: Number>(&self, name: &str, axes: &str, shape: &[usize]) -> Result<&mut [T]> {
        self.put(STATE, name, axes, shape)
    }

    /// Starts the output as a port's message, without a copy.
    pub fn forward(&self, port: &str) -> Result {
        // SAFETY: the call is live and the name is a C string.
        let found = unsafe { (self.raw().forward)(self.0, c_string(port).as_ptr()) };
        if found == 0 { Err(format!("`{port}` has no message").into()) } else { Ok(()) }
    }

    /// `level` is [`abi::DEBUG`], [`abi::NOTE`] or [`abi::WARNING`]. The last two are stored in the result.
    pub fn log(&self, level: i32, text: &str) {
        // SAFETY: the call is live and the text is a C string.
        unsafe { (self.raw().log)(self.0, level, c_string(text).as_ptr()) }
    }
}

/// Runs a plugin's function, and turns its error or panic into a failed call.
///
/// # Safety
/// `raw` must be the live call that the host passed.
#[doc(hidden)]
pub unsafe fn enter(raw: *mut abi::Call, run: fn(&Call) -> Result) -> i32 {
    let call = Call(raw);
    let cause = match catch_unwind(AssertUnwindSafe(|| run(&call).map_err(|error| error.to_string()))) {
        Ok(Ok(())) => return 0,
        Ok(Err(cause)) => cause,
        Err(panic) => {
            let text =
                panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            format!("it panicked: {}", text.unwrap_or("no cause given"))
        }
    };
    // SAFETY: the call is live and the text is a C string.
    unsafe { (call.raw().fail)(raw, c_string(&cause).as_ptr()) }
}

/// Makes this library a plugin. Takes its description, as a literal or `include_str!`, and its function.
#[macro_export]
macro_rules! export {
    ($description:expr, $run:path) => {
        const _: () = {
            #[unsafe(no_mangle)]
            extern "C" fn fepflow_plugin_entry() -> *const $crate::abi::Plugin {
                $crate::plugin!($description, $run)
            }
        };
    };
}

/// What [`export!`] gives the host, for a program that links several plugins in.
#[macro_export]
macro_rules! plugin {
    ($description:expr, $run:path) => {{
        unsafe extern "C" fn fepflow_run(call: *mut $crate::abi::Call) -> i32 {
            // SAFETY: only the host calls this, with a live call.
            unsafe { $crate::enter(call, $run) }
        }

        static PLUGIN: $crate::abi::Plugin = $crate::abi::Plugin {
            abi_major: $crate::abi::MAJOR,
            abi_minor: $crate::abi::MINOR,
            description: concat!($description, "\0").as_ptr().cast(),
            run: Some(fepflow_run),
        };
        &raw const PLUGIN
    }};
}
