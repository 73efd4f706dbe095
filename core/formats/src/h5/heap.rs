//! Looks for one kind of damage to the heaps in which HDF5 keeps strings, on which its library would loop for ever.
//!
//! A heap is a run of objects, each headed by its index and its size. One whose index and size are both 0, as in a block
//! that has been zeroed, never lets the library's walk move on.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

/// A heap's signature, version and reserved bytes.
const SIGNATURE: &[u8] = b"GCOL\x01\0\0\0";
/// The bytes before a heap's first object, and before each object's data.
const HEADER: usize = 16;
const PIECE: u64 = 1 << 22;
/// Larger files are not searched, since that would double the time of reading them.
const LARGEST: u64 = 1 << 30;

fn number(bytes: &[u8], at: usize, length: usize) -> Option<usize> {
    Some(bytes.get(at..at + length)?.iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte)))
}

/// `heap` begins with its signature.
fn stalls(heap: &[u8]) -> Option<bool> {
    let mut at = HEADER;
    while at + HEADER <= heap.len() {
        let size = number(heap, at + 8, 8)?;
        if number(heap, at, 2)? == 0 {
            // This is the free space, which comes last.
            return Some(size == 0);
        }
        at = at
            .checked_add(size.checked_next_multiple_of(8)?)?
            .checked_add(HEADER)
            .filter(|&next| next <= heap.len())?;
    }
    Some(false)
}

pub(super) fn is_damaged(path: &Path) -> std::io::Result<bool> {
    let mut file = File::open(path)?;
    let length = file.metadata()?.len();
    let mut read = |start: u64, most: u64, bytes: &mut Vec<u8>| {
        bytes.clear();
        file.seek(SeekFrom::Start(start)).and_then(|_| file.by_ref().take(most).read_to_end(bytes))
    };
    let (mut piece, mut heap) = (Vec::new(), Vec::new());
    for start in (0..length).step_by(PIECE as usize).filter(|_| length <= LARGEST) {
        read(start, PIECE + HEADER as u64, &mut piece)?;
        for at in memchr::memmem::find_iter(&piece, SIGNATURE) {
            let size = number(&piece, at + SIGNATURE.len(), 8).unwrap_or(0) as u64;
            read(start + at as u64, size, &mut heap)?;
            if size <= length && stalls(&heap) == Some(true) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
