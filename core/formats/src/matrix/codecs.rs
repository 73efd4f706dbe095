//! Unpacks zarr's chunks. The crates for zarr and for Blosc would need a C++ compiler, so only their framing is read here.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use fepflow_base::limits::afford;
use fepflow_base::{Error, Result};

const CHECKSUM: usize = 4;
/// A shard ends with an offset and a length for each chunk, and a checksum.
const INDEX_ENTRY: usize = 16;
const BLOSC_HEADER: usize = 16;
/// Blosc's flags.
const SHUFFLED: u8 = 1;
const COPIED: u8 = 2;
const BIT_SHUFFLED: u8 = 4;
const UNSPLIT: u8 = 16;

fn word(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}

/// One of a shard's `count` chunks, if it was written.
pub(super) fn from_shard(path: &Path, place: usize, count: usize) -> std::io::Result<Option<Vec<u8>>> {
    let mut file = File::open(path)?;
    let from_end = (count - place).saturating_mul(INDEX_ENTRY).saturating_add(CHECKSUM);
    file.seek(SeekFrom::End(-i64::try_from(from_end).unwrap_or(i64::MAX)))?;
    let mut entry = [0; INDEX_ENTRY];
    file.read_exact(&mut entry)?;
    let entry = u128::from_le_bytes(entry);
    if entry == u128::MAX {
        return Ok(None);
    }
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(entry as u64))?;
    file.take((entry >> 64) as u64).read_to_end(&mut bytes).map(|_| Some(bytes))
}

pub(super) fn unpack(mut bytes: Vec<u8>, codecs: &[String]) -> Result<Vec<u8>> {
    for codec in codecs.iter().rev() {
        let unpacked = match codec.as_str() {
            "bytes" | "vlen-utf8" => continue,
            "crc32c" => bytes.len().checked_sub(CHECKSUM).map(|end| bytes[..end].to_vec()),
            "blosc" => {
                afford(2.0 * word(&bytes, 4).unwrap_or(0) as f64, || "a chunk".into())?;
                blosc(&bytes)
            }
            name => inflated(name, &bytes),
        };
        bytes = unpacked.ok_or_else(|| {
            Error::data(format!("it is damaged, or packed with a kind of `{codec}` that is not read; save the data again with anndata's defaults"))
        })?;
    }
    Ok(bytes)
}

fn inflated(codec: &str, bytes: &[u8]) -> Option<Vec<u8>> {
    let mut reader: Box<dyn Read> = match codec {
        "gzip" => Box::new(flate2::read::GzDecoder::new(bytes)),
        "zlib" => Box::new(flate2::read::ZlibDecoder::new(bytes)),
        "zstd" => Box::new(ruzstd::decoding::StreamingDecoder::new(bytes).ok()?),
        _ => return None,
    };
    let mut unpacked = Vec::new();
    reader.read_to_end(&mut unpacked).ok().map(|_| unpacked)
}

/// A chunk is a run of blocks. A block may hold its values' first bytes, then their second and so on, each packed apart.
fn blosc(bytes: &[u8]) -> Option<Vec<u8>> {
    let (flags, size) = (*bytes.get(2)?, usize::from(*bytes.get(3)?).max(1));
    let (total, block_size) = (word(bytes, 4)?, word(bytes, 8)?.max(1));
    if flags & COPIED != 0 {
        return bytes.get(BLOSC_HEADER..BLOSC_HEADER + total).map(<[u8]>::to_vec);
    }
    let mut unpacked = Vec::with_capacity(total);
    for block in 0..total.div_ceil(block_size) {
        let length = block_size.min(total - unpacked.len());
        let is_split = flags & UNSPLIT == 0 && length == block_size && size <= 16 && length / size >= 128;
        let parts = if is_split { size } else { 1 };
        let mut at = word(bytes, BLOSC_HEADER + 4 * block)?;
        let mut plain = Vec::with_capacity(length);
        for _ in 0..parts {
            let packed = bytes.get(at + 4..at + 4 + word(bytes, at)?)?;
            at += 4 + packed.len();
            plain.extend(match flags >> 5 {
                _ if packed.len() == length / parts => packed.to_vec(),
                1 => lz4_flex::block::decompress(packed, length / parts).ok()?,
                3 => inflated("zlib", packed)?,
                4 => inflated("zstd", packed)?,
                _ => return None,
            });
        }
        if plain.len() != length || flags & BIT_SHUFFLED != 0 {
            return None;
        }
        let count = if flags & SHUFFLED != 0 { length / size } else { 0 };
        (0..count).for_each(|value| unpacked.extend((0..size).map(|byte| plain[byte * count + value])));
        unpacked.extend(&plain[count * size..]);
    }
    Some(unpacked)
}

/// `kind` is as numpy writes it.
pub(super) fn numbers(bytes: &[u8], kind: &str) -> Option<Vec<f64>> {
    fn each<const SIZE: usize>(bytes: &[u8], value: impl Fn([u8; SIZE]) -> f64) -> Vec<f64> {
        bytes.as_chunks().0.iter().map(|&bytes| value(bytes)).collect()
    }
    Some(match kind {
        "f4" => each(bytes, |bytes| f32::from_le_bytes(bytes).into()),
        "f8" => each(bytes, f64::from_le_bytes),
        "i1" => each(bytes, |bytes| i8::from_le_bytes(bytes).into()),
        "i2" => each(bytes, |bytes| i16::from_le_bytes(bytes).into()),
        "i4" => each(bytes, |bytes| i32::from_le_bytes(bytes).into()),
        "i8" => each(bytes, |bytes| i64::from_le_bytes(bytes) as f64),
        "u1" | "b1" => each(bytes, |bytes| u8::from_le_bytes(bytes).into()),
        "u2" => each(bytes, |bytes| u16::from_le_bytes(bytes).into()),
        "u4" => each(bytes, |bytes| u32::from_le_bytes(bytes).into()),
        "u8" => each(bytes, |bytes| u64::from_le_bytes(bytes) as f64),
        _ => return None,
    })
}

/// Their number comes first, and each one's length before it.
pub(super) fn strings(bytes: &[u8]) -> Option<Vec<String>> {
    let mut at = 4;
    let next = |_| {
        let text = bytes.get(at + 4..at + 4 + word(bytes, at)?)?;
        at += 4 + text.len();
        Some(String::from_utf8_lossy(text).into_owned())
    };
    (0..word(bytes, 0)?).map(next).collect()
}
