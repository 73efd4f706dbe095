//! `fepflow_plugin.h` in Rust. The header's comments are the contract.

use std::ffi::{c_char, c_void};

pub const MAJOR: u32 = 1;
pub const MINOR: u32 = 0;

pub const REAL: i32 = 0;
pub const INTEGER: i32 = 1;
pub const TEXT: i32 = 2;

pub const DEBUG: i32 = 0;
pub const NOTE: i32 = 1;
pub const WARNING: i32 = 2;

pub type Text = *const c_char;

#[repr(C)]
pub struct Array {
    pub data: *const c_void,
    pub length: usize,
    pub rank: usize,
    pub shape: *const usize,
    pub message: u64,
}

#[repr(C)]
pub struct Call {
    pub host: *mut c_void,
    pub node: Text,
    pub settings: Text,
    pub seed: u64,
    pub get: unsafe extern "C" fn(*mut Call, Text, Text, i32, *mut Array) -> i32,
    pub put: unsafe extern "C" fn(*mut Call, Text, Text, i32, Text, *const usize, usize) -> *mut c_void,
    pub forward: unsafe extern "C" fn(*mut Call, Text) -> i32,
    pub number: unsafe extern "C" fn(*mut Call, Text) -> f64,
    pub text: unsafe extern "C" fn(*mut Call, Text) -> Text,
    pub log: unsafe extern "C" fn(*mut Call, i32, Text),
    pub fail: unsafe extern "C" fn(*mut Call, Text) -> i32,
}

#[repr(C)]
pub struct Plugin {
    pub abi_major: u32,
    pub abi_minor: u32,
    pub description: Text,
    pub run: Option<unsafe extern "C" fn(*mut Call) -> i32>,
}

// SAFETY: `description` points to a string that is never changed or freed.
unsafe impl Sync for Plugin {}
