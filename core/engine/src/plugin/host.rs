//! The host's side of one call into a plugin.

use std::borrow::Cow;
use std::ffi::{CStr, CString, c_void};
use std::ptr::{null, null_mut};

use fepflow_base::limits::afford;
use fepflow_base::{Array, Arrays, Element, Error, Result};
use fepflow_plugin::{OUTPUT, PREVIOUS, STATE, abi};
use ndarray::ArrayD;
use serde_json::Value;

use crate::{Call, Message, Node};

pub(super) type Run = unsafe extern "C" fn(*mut abi::Call) -> i32;

pub(super) struct PluginNode {
    pub run: Run,
    pub node_type: String,
    pub kind: String,
    pub settings: Value,
}

/// An array that the plugin is filling.
struct Buffer<T> {
    is_state: bool,
    name: String,
    axes: Vec<String>,
    values: ArrayD<T>,
}

/// Owns everything that the plugin is lent, until it returns.
struct Host<'a, 'b> {
    call: &'a mut Call<'b>,
    settings: &'a Value,
    state: Message,
    forwarded: Option<Message>,
    reals: Vec<Buffer<f64>>,
    integers: Vec<Buffer<i64>>,
    strings: Vec<CString>,
    string_lists: Vec<Vec<abi::Text>>,
    failure: Option<String>,
}

fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).expect("no null is left")
}

impl Node for PluginNode {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let node = c_string(&self.node_type);
        let settings = c_string(&self.settings.to_string());
        let seed = call.seed();
        let state = Message::new(STATE, call.state.clone());
        let mut host = Host {
            call,
            settings: &self.settings,
            state,
            forwarded: None,
            reals: Vec::new(),
            integers: Vec::new(),
            strings: Vec::new(),
            string_lists: Vec::new(),
            failure: None,
        };
        let mut raw = abi::Call {
            host: (&raw mut host).cast(),
            node: node.as_ptr(),
            settings: settings.as_ptr(),
            seed,
            get,
            put,
            forward,
            number,
            text,
            log,
            fail,
        };
        // SAFETY: `raw` and all that it points to outlive the call, and `host` is not touched until it returns.
        let code = unsafe { (self.run)(&mut raw) };
        if code != 0 || host.failure.is_some() {
            return Err(Error::internal(
                host.failure.unwrap_or(format!("it failed with code {code}, and gave no cause")),
            ));
        }
        let mut output = host.forwarded.as_deref().cloned().unwrap_or_default();
        file(host.reals, &mut output, &mut host.call.state);
        file(host.integers, &mut output, &mut host.call.state);
        Ok(Message::new(host.forwarded.as_ref().map_or(&self.kind, |message| message.kind()), output))
    }
}

fn file<T: Element>(buffers: Vec<Buffer<T>>, output: &mut Arrays, state: &mut Arrays) {
    for buffer in buffers {
        if buffer.is_state { &mut *state } else { &mut *output }
            .insert(&buffer.name, Array::new(&buffer.axes, buffer.values));
    }
}

impl Host<'_, '_> {
    /// The call holds every one of these messages until it ends.
    fn message(&self, port: &str) -> Option<Message> {
        match port {
            STATE => Some(self.state.clone()),
            PREVIOUS => self.call.previous(),
            _ => self.call.optional(port),
        }
    }

    fn lend(&mut self, text: &str) -> abi::Text {
        self.strings.push(c_string(text));
        self.strings[self.strings.len() - 1].as_ptr()
    }

    fn get(&mut self, port: &str, name: &str, element: i32) -> Option<abi::Array> {
        let message = self.message(port)?;
        let array = message.get(name)?;
        let data = match element {
            abi::REAL => array.as_slice::<f64>()?.as_ptr().cast(),
            abi::INTEGER => array.as_slice::<i64>()?.as_ptr().cast(),
            _ => {
                let list = array.as_slice::<String>()?.iter().map(|text| self.lend(text)).collect();
                self.string_lists.push(list);
                self.string_lists.last()?.as_ptr().cast()
            }
        };
        let shape = array.shape();
        Some(abi::Array {
            data,
            length: shape.iter().product(),
            rank: shape.len(),
            shape: shape.as_ptr(),
            message: message.id(),
        })
    }

    fn put(
        &mut self,
        target: &str,
        name: &str,
        element: i32,
        axes: &str,
        shape: &[usize],
    ) -> Option<*mut c_void> {
        fn add<T: Clone + Default>(
            buffers: &mut Vec<Buffer<T>>,
            is_state: bool,
            name: &str,
            axes: Vec<String>,
            shape: &[usize],
        ) -> Option<*mut c_void> {
            buffers.push(Buffer {
                is_state,
                name: name.into(),
                axes,
                values: ArrayD::from_elem(shape, T::default()),
            });
            Some(buffers.last_mut()?.values.as_mut_ptr().cast())
        }
        let axes: Vec<String> =
            axes.split(',').map(|axis| axis.trim().to_owned()).filter(|axis| !axis.is_empty()).collect();
        afford(8.0 * shape.iter().map(|&length| length.max(1) as f64).product::<f64>(), String::new).ok()?;
        match element {
            _ if axes.len() != shape.len() || ![OUTPUT, STATE].contains(&target) => None,
            abi::REAL => add(&mut self.reals, target == STATE, name, axes, shape),
            abi::INTEGER => add(&mut self.integers, target == STATE, name, axes, shape),
            _ => None,
        }
    }
}

/// The host behind a call, and the strings that came with it.
///
/// # Safety
/// `call` must be the one that `run` passed, and each string null or a C string.
unsafe fn receive<'a, const N: usize>(
    call: *mut abi::Call,
    texts: [abi::Text; N],
) -> (&'a mut Host<'a, 'a>, [Cow<'a, str>; N]) {
    // SAFETY: as the caller promises. The header allows one thread, so this borrow is the only one.
    unsafe {
        (
            &mut *(*call).host.cast(),
            texts.map(|text| if text.is_null() { "".into() } else { CStr::from_ptr(text).to_string_lossy() }),
        )
    }
}

unsafe extern "C" fn get(
    call: *mut abi::Call,
    port: abi::Text,
    name: abi::Text,
    element: i32,
    array: *mut abi::Array,
) -> i32 {
    // SAFETY: the header's contract, by which `array` is also writable.
    unsafe {
        let (host, [port, name]) = receive(call, [port, name]);
        host.get(&port, &name, element).map_or(0, |found| {
            array.write(found);
            1
        })
    }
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
    // SAFETY: the header's contract, by which `shape` also has `rank` elements.
    let ((host, [target, name, axes]), shape) = unsafe {
        (
            receive(call, [target, name, axes]),
            if shape.is_null() { &[] } else { std::slice::from_raw_parts(shape, rank) },
        )
    };
    host.put(&target, &name, element, &axes, shape).unwrap_or(null_mut())
}

unsafe extern "C" fn forward(call: *mut abi::Call, port: abi::Text) -> i32 {
    // SAFETY: the header's contract.
    let (host, [port]) = unsafe { receive(call, [port]) };
    host.forwarded = host.message(&port);
    host.forwarded.is_some().into()
}

unsafe extern "C" fn number(call: *mut abi::Call, setting: abi::Text) -> f64 {
    // SAFETY: the header's contract.
    let (host, [setting]) = unsafe { receive(call, [setting]) };
    let value = &host.settings[&*setting];
    value.as_f64().or(value.as_bool().map(f64::from)).unwrap_or(f64::NAN)
}

unsafe extern "C" fn text(call: *mut abi::Call, setting: abi::Text) -> abi::Text {
    // SAFETY: the header's contract.
    let (host, [setting]) = unsafe { receive(call, [setting]) };
    host.settings[&*setting].as_str().map_or(null(), |text| host.lend(text))
}

unsafe extern "C" fn log(call: *mut abi::Call, level: i32, text: abi::Text) {
    // SAFETY: the header's contract.
    let (host, [text]) = unsafe { receive(call, [text]) };
    let text = format!("{}: {text}", host.call.name());
    match level {
        abi::NOTE => host.call.note(text),
        abi::WARNING => host.call.warn(text),
        _ => log::debug!("{text}"),
    }
}

unsafe extern "C" fn fail(call: *mut abi::Call, cause: abi::Text) -> i32 {
    // SAFETY: the header's contract.
    let (host, [cause]) = unsafe { receive(call, [cause]) };
    host.failure = Some(cause.into_owned());
    1
}
