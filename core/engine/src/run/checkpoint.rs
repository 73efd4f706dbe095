//! A run's whole state in one file.
//!
//! The file is a line that names the format, a line of JSON, each array's numbers in little-endian
//! order, and the SHA-256 of all that. Random numbers need no state: each call's seed follows from
//! the number of calls before it.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use fepflow_base::{Array, Arrays, Element, Error, Fault, Result, Values};
use ndarray::ArrayD;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::identity::{Hashes, Identity};
use super::machine::{Machine, Position};
use crate::record::{Level, Remark};
use crate::traced::Moment;
use crate::{Message, Pipeline, VERSION};

/// Its name in the output folder.
pub const CHECKPOINT: &str = "checkpoint.fepflow";
const FIRST_LINE: &str = "fepflow checkpoint 1\n";
/// Numbers in one read or write.
const PIECE: usize = 1 << 13;

#[derive(Serialize, Deserialize)]
struct Header {
    /// Of the program. Release 0.1 gave none.
    version: Option<String>,
    identity: Identity,
    position: Position,
    /// Each message once, with its kind.
    messages: Vec<(String, Vec<Entry>)>,
    /// By node: its output, as an index into `messages`.
    slots: Vec<Option<usize>>,
    kept: Vec<((usize, usize), usize)>,
    #[serde(default)]
    seen: Vec<((usize, usize), usize)>,
    #[serde(default)]
    traced: Vec<(Moment, usize)>,
    states: Vec<Vec<Entry>>,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    name: String,
    axes: Vec<String>,
    shape: Vec<usize>,
    contents: Contents,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Contents {
    Real,
    Integer,
    Text(Vec<String>),
}

fn entries(arrays: &Arrays) -> Vec<Entry> {
    let entry = |(name, array): (&str, &Array)| {
        let contents = match array.values() {
            Values::Real(_) => Contents::Real,
            Values::Integer(_) => Contents::Integer,
            Values::Text(texts) => Contents::Text(texts.iter().cloned().collect()),
        };
        Entry { name: name.into(), axes: array.axes().into(), shape: array.shape().into(), contents }
    };
    arrays.iter().map(entry).collect()
}

pub(super) fn write(machine: &Machine, identity: &Identity, path: &Path) -> std::io::Result<()> {
    let mut messages = Vec::new();
    let mut places = HashMap::new();
    let mut place = |message: &Message| {
        *places.entry(message.id()).or_insert_with(|| {
            messages.push(message.clone());
            messages.len() - 1
        })
    };
    // The hashes are taken afresh on resuming, under the paths that the files have then.
    let mut position = machine.position.clone();
    position.record.input_hashes.clear();
    let header = Header {
        version: Some(VERSION.into()),
        identity: identity.clone(),
        position,
        slots: machine.slots.iter().map(|slot| slot.as_ref().map(&mut place)).collect(),
        kept: machine.kept.iter().map(|(key, message)| (*key, place(message))).collect(),
        seen: machine.seen.iter().map(|(key, message)| (*key, place(message))).collect(),
        traced: machine.traced.0.iter().map(|(moment, message)| (*moment, place(message))).collect(),
        messages: messages.iter().map(|message| (message.kind().into(), entries(message))).collect(),
        states: machine.states.iter().map(entries).collect(),
    };
    let mut file = BufWriter::with_capacity(1 << 18, File::create(path)?);
    let mut hasher = Sha256::new();
    let mut put = |bytes: &[u8]| file.write_all(bytes).map(|()| hasher.update(bytes));
    put(format!("{FIRST_LINE}{}\n", serde_json::to_string(&header)?).as_bytes())?;
    for (_, array) in messages.iter().map(|message| &**message).chain(&machine.states).flat_map(Arrays::iter)
    {
        for piece in array.as_slice::<f64>().unwrap_or_default().chunks(PIECE) {
            put(Vec::from_iter(piece.iter().map(|value| value.to_le_bytes())).as_flattened())?;
        }
        for piece in array.as_slice::<i64>().unwrap_or_default().chunks(PIECE) {
            put(Vec::from_iter(piece.iter().map(|value| value.to_le_bytes())).as_flattened())?;
        }
    }
    file.write_all(&hasher.finalize())?;
    crate::outputs::sync(&file.into_inner()?)
}

/// Checks the hash, so that nothing after it need doubt the file.
fn is_whole(path: &Path) -> std::io::Result<bool> {
    let mut file = File::open(path)?;
    let mut hasher = Sha256::new();
    let mut stated = Vec::new();
    let length = file.metadata()?.len().saturating_sub(32);
    std::io::copy(&mut BufReader::with_capacity(1 << 18, (&mut file).take(length)), &mut hasher)?;
    file.read_to_end(&mut stated)?;
    Ok(stated == hasher.finalize()[..])
}

fn read_arrays(file: &mut impl Read, entries: Vec<Entry>) -> Option<Arrays> {
    fn numbers<T>(file: &mut impl Read, count: usize, decode: fn([u8; 8]) -> T) -> Option<Vec<T>> {
        let mut values = Vec::new();
        let mut piece = vec![[0; 8]; PIECE];
        values.try_reserve_exact(count).ok()?;
        while values.len() < count {
            let piece = &mut piece[..PIECE.min(count - values.len())];
            file.read_exact(piece.as_flattened_mut()).ok()?;
            values.extend(piece.iter().copied().map(decode));
        }
        Some(values)
    }
    fn shaped<T: Element>(axes: &[String], shape: Vec<usize>, values: Vec<T>) -> Option<Array> {
        ArrayD::from_shape_vec(shape, values)
            .ok()
            .filter(|values| values.ndim() == axes.len())
            .map(|values| Array::new(axes, values))
    }
    let read = |Entry { name, axes, shape, contents }| {
        let count = shape.iter().product();
        let array = match contents {
            Contents::Real => shaped(&axes, shape, numbers(file, count, f64::from_le_bytes)?),
            Contents::Integer => shaped(&axes, shape, numbers(file, count, i64::from_le_bytes)?),
            Contents::Text(texts) => shaped(&axes, shape, texts),
        };
        Some((name, array?))
    };
    entries.into_iter().map(read).collect()
}

/// Whether the folder holds a checkpoint of this very pipeline, on these data.
pub fn has_checkpoint(pipeline: &Pipeline, folder: &Path) -> bool {
    #[derive(Deserialize)]
    struct Stored {
        identity: Identity,
    }
    let matches = || {
        let header = BufReader::new(File::open(folder.join(CHECKPOINT)).ok()?).lines().nth(1)?.ok()?;
        let stored: Stored = serde_json::from_str(&header).ok()?;
        let identity = Identity::of(pipeline, &mut Hashes::default()).ok()?;
        Some(stored.identity.changes(&identity, pipeline).is_empty())
    };
    matches() == Some(true)
}

/// Puts the machine where the checkpoint left it, or leaves it alone and says why not.
pub(super) fn restore(machine: &mut Machine, identity: &Identity, path: &Path) -> Result<()> {
    let refuse = |fault, cause: &str| {
        Error::new(fault, format!("{cause}; run without --resume to start afresh")).at(path.display())
    };
    let damaged = || refuse(Fault::Data, "this checkpoint is damaged");
    let unreadable = |cause| Error::reading(path, &cause);
    if !is_whole(path).map_err(unreadable)? {
        return Err(damaged());
    }
    let mut file = BufReader::new(File::open(path).map_err(unreadable)?);
    let mut lines = [String::new(), String::new()];
    lines.iter_mut().try_for_each(|line| file.read_line(line).map(|_| ())).map_err(|_| damaged())?;
    if lines[0] != FIRST_LINE {
        return Err(refuse(Fault::Data, "this checkpoint is from a later fepflow"));
    }
    let header: Header = serde_json::from_str(&lines[1]).map_err(|_| damaged())?;
    let changes = header.identity.changes(identity, machine.pipeline);
    if !changes.is_empty() {
        let is_data = !header.identity.changed_data(identity, machine.pipeline).is_empty();
        let fault = if is_data { Fault::Data } else { Fault::Pipeline };
        let list = changes.iter().take(6).map(String::as_str).collect::<Vec<_>>().join(", ");
        return Err(refuse(fault, &format!("cannot resume, since this has changed: {list}")));
    }
    let read = |(kind, entries): (String, _)| Some(Message::new(&kind, read_arrays(&mut file, entries)?));
    let messages: Vec<Message> =
        header.messages.into_iter().map(read).collect::<Option<_>>().ok_or_else(damaged)?;
    let states = header.states.into_iter().map(|entries| read_arrays(&mut file, entries));
    machine.states = states.collect::<Option<_>>().ok_or_else(damaged)?;
    machine.slots = header.slots.into_iter().map(|slot| messages.get(slot?).cloned()).collect();
    let held = |(key, at): ((usize, usize), usize)| Some((key, messages.get(at)?.clone()));
    machine.kept = header.kept.into_iter().filter_map(held).collect();
    machine.seen = header.seen.into_iter().filter_map(held).collect();
    machine.traced.0 = header
        .traced
        .into_iter()
        .filter_map(|(moment, at)| Some((moment, messages.get(at)?.clone())))
        .collect();
    machine.position = header.position;
    let version = header.version.as_deref().unwrap_or("0.1.0");
    if version != VERSION {
        let text = format!("this run was begun by fepflow {version}, and is finished by {VERSION}");
        machine.position.record.add(Remark::new(Level::Warning, "other-release", text));
    }
    Ok(())
}
