//! A call that a unit test builds by hand, with no host.
//!
//! ```
//! use fepflow_plugin::testing::TestCall;
//!
//! let output = TestCall::new("double").number("factor", 2.0).reals("study", "time", &[2], &[0.0, 1.5]).run(|call| {
//!     let factor = call.number("factor")?;
//!     call.output::<f64>("last", "", &[])?[0] = factor * call.reals("study", "time")?[1];
//!     Ok(())
//! })?;
//! assert_eq!(output.reals("last"), [3.0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_void};
use std::ptr::{null, null_mut};
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::{Call, OUTPUT, PREVIOUS, Result, STATE, abi, c_string};

#[derive(Debug, Clone)]
enum Values {
    Real(Vec<f64>),
    Integer(Vec<i64>),
    /// The pointers, and what they point to.
    Text(Vec<abi::Text>, #[expect(dead_code, reason = "it keeps the text alive")] Rc<[CString]>),
}

#[derive(Debug, Clone)]
struct Array {
    shape: Vec<usize>,
    values: Values,
}

type Arrays = BTreeMap<String, Array>;

/// A node's settings, and the arrays on its ports.
#[derive(Debug, Clone, Default)]
pub struct TestCall {
    node: String,
    seed: u64,
    numbers: BTreeMap<String, f64>,
    texts: BTreeMap<String, CString>,
    ports: BTreeMap<String, Arrays>,
}

/// What a call gave.
#[derive(Debug, Clone, Default)]
pub struct Output {
    arrays: Arrays,
    state: Arrays,
    /// The lines that it logged.
    pub log: Vec<String>,
}

impl Output {
    /// # Panics
    /// If the output has no such array, which fails the test.
    pub fn reals(&self, name: &str) -> &[f64] {
        match self.arrays.get(name).map(|array| &array.values) {
            Some(Values::Real(values)) => values,
            _ => panic!("the output has no real array `{name}`"),
        }
    }

    /// # Panics
    /// As [`Output::reals`] does.
    pub fn integers(&self, name: &str) -> &[i64] {
        match self.arrays.get(name).map(|array| &array.values) {
            Some(Values::Integer(values)) => values,
            _ => panic!("the output has no integer array `{name}`"),
        }
    }
}

impl TestCall {
    /// Takes the type of node that [`Call::node`] will give. No setting has its default here.
    pub fn new(node: &str) -> Self {
        Self { node: node.into(), ..Self::default() }
    }

    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    pub fn number(mut self, setting: &str, value: f64) -> Self {
        self.numbers.insert(setting.into(), value);
        self
    }

    pub fn text(mut self, setting: &str, value: &str) -> Self {
        self.texts.insert(setting.into(), c_string(value));
        self
    }

    fn with(mut self, port: &str, name: &str, shape: &[usize], length: usize, values: Values) -> Self {
        assert_eq!(
            shape.iter().product::<usize>(),
            length,
            "`{name}` needs a value for each cell of its shape"
        );
        self.ports.entry(port.into()).or_default().insert(name.into(), Array { shape: shape.into(), values });
        self
    }

    /// Puts an array on a port, in row-major order.
    pub fn reals(self, port: &str, name: &str, shape: &[usize], values: &[f64]) -> Self {
        self.with(port, name, shape, values.len(), Values::Real(values.into()))
    }

    pub fn integers(self, port: &str, name: &str, shape: &[usize], values: &[i64]) -> Self {
        self.with(port, name, shape, values.len(), Values::Integer(values.into()))
    }

    pub fn texts(self, port: &str, name: &str, values: &[&str]) -> Self {
        let owned: Rc<[CString]> = values.iter().map(|text| c_string(text)).collect();
        let pointers = owned.iter().map(|text| text.as_ptr()).collect();
        self.with(port, name, &[values.len()], values.len(), Values::Text(pointers, owned))
    }

    /// Makes this the next call: it finds that output on [`PREVIOUS`], and what was kept on [`STATE`].
    pub fn after(mut self, earlier: &Output) -> Self {
        self.ports.extend([(PREVIOUS.into(), earlier.arrays.clone()), (STATE.into(), earlier.state.clone())]);
        self
    }

    pub fn run(&self, function: impl FnOnce(&Call) -> Result) -> Result<Output> {
        static CALLS: AtomicU64 = AtomicU64::new(0);
        let numbers = self.numbers.iter().map(|(key, value)| format!("{key:?}: {value}"));
        let texts = self.texts.iter().map(|(key, value)| format!("{key:?}: {:?}", value.to_string_lossy()));
        let settings = c_string(&format!("{{{}}}", Vec::from_iter(numbers.chain(texts)).join(", ")));
        let node = c_string(&self.node);
        let id = CALLS.fetch_add(1, Ordering::Relaxed);
        let mut host = Host { given: self, id, written: Vec::new(), output: Output::default() };
        let mut raw = abi::Call {
            host: (&raw mut host).cast(),
            node: node.as_ptr(),
            settings: settings.as_ptr(),
            seed: self.seed,
            get,
            put,
            forward,
            number,
            text,
            log,
            fail,
        };
        function(&Call(&mut raw))?;
        let mut output = Output { state: self.ports.get(STATE).cloned().unwrap_or_default(), ..host.output };
        for (target, name, array) in host.written {
            if target == OUTPUT { &mut output.arrays } else { &mut output.state }.insert(name, array);
        }
        Ok(output)
    }
}

struct Host<'a> {
    given: &'a TestCall,
    id: u64,
    /// Each buffer's target and name. None is dropped while the call lasts.
    written: Vec<(String, String, Array)>,
    output: Output,
}

/// # Safety
/// `call` must be the one that [`TestCall::run`] made, and each text a C string. Only [`Call`] calls the functions below, and it sees to both.
unsafe fn receive<'a, const N: usize>(
    call: *mut abi::Call,
    texts: [abi::Text; N],
) -> (&'a mut Host<'a>, [String; N]) {
    // SAFETY: as the caller promises.
    unsafe { (&mut *(*call).host.cast(), texts.map(|text| CStr::from_ptr(text).to_string_lossy().into())) }
}

unsafe extern "C" fn get(
    call: *mut abi::Call,
    port: abi::Text,
    name: abi::Text,
    element: i32,
    found: *mut abi::Array,
) -> i32 {
    // SAFETY: see `receive`.
    let (host, [port, name]) = unsafe { receive(call, [port, name]) };
    let Some(Array { shape, values }) = host.given.ports.get(&port).and_then(|arrays| arrays.get(&name))
    else {
        return 0;
    };
    let data = match (values, element) {
        (Values::Real(values), abi::REAL) => values.as_ptr().cast(),
        (Values::Integer(values), abi::INTEGER) => values.as_ptr().cast(),
        (Values::Text(pointers, _), abi::TEXT) => pointers.as_ptr().cast(),
        _ => return 0,
    };
    let message = (host.id << 16) + host.given.ports.range(..port).count() as u64;
    // SAFETY: `Call` passes a writable array.
    unsafe {
        found.write(abi::Array {
            data,
            length: shape.iter().product(),
            rank: shape.len(),
            shape: shape.as_ptr(),
            message,
        })
    };
    1
}

unsafe extern "C" fn put(
    call: *mut abi::Call,
    target: abi::Text,
    name: abi::Text,
    element: i32,
    axes: abi::Text,
    shape: *const usize,
    rank: usize,
) -> *mut c_void {
    // SAFETY: see `receive`. `Call` passes a slice's own pointer and length.
    let ((host, [target, name, axes]), shape) =
        unsafe { (receive(call, [target, name, axes]), std::slice::from_raw_parts(shape, rank)) };
    if axes.split(',').filter(|axis| !axis.trim().is_empty()).count() != rank {
        return null_mut();
    }
    let length = shape.iter().product();
    let values =
        if element == abi::REAL { Values::Real(vec![0.0; length]) } else { Values::Integer(vec![0; length]) };
    host.written.push((target, name, Array { shape: shape.into(), values }));
    match host.written.last_mut().map(|written| &mut written.2.values) {
        Some(Values::Real(values)) => values.as_mut_ptr().cast(),
        Some(Values::Integer(values)) => values.as_mut_ptr().cast(),
        _ => null_mut(),
    }
}

unsafe extern "C" fn forward(call: *mut abi::Call, port: abi::Text) -> i32 {
    // SAFETY: see `receive`.
    let (host, [port]) = unsafe { receive(call, [port]) };
    host.given.ports.get(&port).map(|arrays| host.output.arrays = arrays.clone()).is_some().into()
}

unsafe extern "C" fn number(call: *mut abi::Call, setting: abi::Text) -> f64 {
    // SAFETY: see `receive`.
    let (host, [setting]) = unsafe { receive(call, [setting]) };
    host.given.numbers.get(&setting).copied().unwrap_or(f64::NAN)
}

unsafe extern "C" fn text(call: *mut abi::Call, setting: abi::Text) -> abi::Text {
    // SAFETY: see `receive`.
    let (host, [setting]) = unsafe { receive(call, [setting]) };
    host.given.texts.get(&setting).map_or(null(), |text| text.as_ptr())
}

unsafe extern "C" fn log(call: *mut abi::Call, _level: i32, text: abi::Text) {
    // SAFETY: see `receive`.
    let (host, [text]) = unsafe { receive(call, [text]) };
    host.output.log.push(text);
}

/// [`TestCall::run`] returns the function's error itself.
unsafe extern "C" fn fail(_call: *mut abi::Call, _cause: abi::Text) -> i32 {
    1
}
