//! A zarr store in a folder, in version 2 or 3, as anndata writes it.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fepflow_base::limits::{afford, afford_matrix};
use fepflow_base::{Error, Result};
use ndarray::Array2;
use serde_json::Value;

use super::codecs;
use super::store::{Numbers, Piece, Store};

const VERSION_3: &str = "zarr.json";

pub(super) fn is_store(path: &Path) -> bool {
    [".zgroup", VERSION_3].iter().any(|name| path.join(name).is_file())
}

pub(super) struct Zarr(pub PathBuf);

impl Zarr {
    /// `Null` if it is absent.
    fn json(&self, path: &str, name: &str) -> Value {
        let bytes = std::fs::read(self.0.join(path).join(name)).unwrap_or_default();
        serde_json::from_slice(&bytes).unwrap_or_default()
    }

    fn array(&self, path: &str) -> Result<Array> {
        let (old, new) = (self.json(path, ".zarray"), self.json(path, VERSION_3));
        let folder = self.0.join(path);
        let array =
            if old.is_null() { Array::of_version_3(folder, &new) } else { Array::of_version_2(folder, &old) };
        let array = array.filter(Array::is_sound).ok_or_else(|| {
            Error::data(format!(
                "`{path}` is missing, or is no plain array; save the data again, or as .h5ad"
            ))
        })?;
        afford(64.0 * array.inner.iter().map(|&length| length as f64).product::<f64>(), || {
            format!("a chunk of `{path}`")
        })?;
        Ok(array)
    }
}

impl Store for Zarr {
    fn has(&self, path: &str) -> bool {
        self.0.join(path).is_dir()
    }

    fn is_array(&self, path: &str) -> bool {
        self.0.join(path).join(".zarray").is_file() || self.json(path, VERSION_3)["node_type"] == "array"
    }

    fn members(&self, path: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.join(path)).into_iter().flatten().flatten();
        let mut names = Vec::from_iter(
            entries
                .filter(|entry| entry.path().is_dir())
                .filter_map(|entry| entry.file_name().into_string().ok()),
        );
        names.sort();
        names
    }

    fn attribute(&self, path: &str, name: &str) -> Option<Vec<String>> {
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
        let (old, new) = (self.json(path, ".zattrs"), self.json(path, VERSION_3));
        let value = old.get(name).or(new["attributes"].get(name))?;
        Some(value.as_array().map_or_else(|| vec![text(value)], |values| values.iter().map(text).collect()))
    }

    fn texts(&self, path: &str) -> Result<Vec<String>> {
        let array = self.array(path)?;
        afford_matrix(array.shape[0], 4 * array.width())?;
        let all = 0..array.shape[0];
        let written = |value: f64| match array.kind.as_str() {
            "b1" => (value != 0.0).to_string(),
            "f4" => (value as f32).to_string(),
            _ => value.to_string(),
        };
        if array.kind == "O" {
            array.gather(all, String::new(), codecs::strings)
        } else {
            Ok(array.reals(all)?.into_iter().map(written).collect())
        }
    }

    fn integers(&self, path: &str) -> Result<Vec<i64>> {
        let array = self.array(path)?;
        afford(16.0 * array.shape[0] as f64 * array.width() as f64, || format!("`{path}`"))?;
        Ok(array.reals(0..array.shape[0])?.into_iter().map(|value| value as i64).collect())
    }

    fn matrix(&self, path: &str) -> Result<Array2<f64>> {
        let array = self.array(path)?;
        afford_matrix(array.shape[0], array.width())?;
        Array2::from_shape_vec((array.shape[0], array.width()), array.reals(0..array.shape[0])?)
            .map_err(Error::internal)
    }

    fn numbers(&self, path: &str) -> Result<Arc<dyn Numbers>> {
        Ok(Arc::new(self.array(path)?))
    }
}

/// It has one axis or two.
#[derive(Debug)]
struct Array {
    folder: PathBuf,
    shape: Vec<usize>,
    /// The shape of what one file holds, and that of a chunk. They differ if a file is a shard of several chunks.
    outer: Vec<usize>,
    inner: Vec<usize>,
    is_sharded: bool,
    /// As numpy writes it, such as `f4`. `O` is text.
    kind: String,
    fill: f64,
    /// In the order in which they were applied.
    codecs: Vec<String>,
    /// A file's name is this, and then its places with the separator between them.
    prefix: String,
    separator: String,
}

fn lengths(value: &Value) -> Option<Vec<usize>> {
    serde_json::from_value(value.clone()).ok()
}

fn fill(value: &Value) -> f64 {
    value.as_f64().or(value.as_str().and_then(|word| word.parse().ok())).unwrap_or(f64::from(value == true))
}

impl Array {
    fn of_version_2(folder: PathBuf, about: &Value) -> Option<Self> {
        let filters = about["filters"].as_array().into_iter().flatten();
        let codecs =
            filters.chain([&about["compressor"]]).filter_map(|codec| codec["id"].as_str().map(String::from));
        let shape = lengths(&about["shape"]).filter(|shape| shape.len() == 1 || about["order"] == "C")?;
        Some(Self {
            folder,
            shape,
            outer: lengths(&about["chunks"])?,
            inner: lengths(&about["chunks"])?,
            is_sharded: false,
            kind: about["dtype"].as_str()?.strip_prefix(['<', '|'])?.into(),
            fill: fill(&about["fill_value"]),
            codecs: codecs.collect(),
            prefix: String::new(),
            separator: about["dimension_separator"].as_str().unwrap_or(".").into(),
        })
    }

    fn of_version_3(folder: PathBuf, about: &Value) -> Option<Self> {
        let kind = match about["data_type"].as_str()? {
            "string" => "O".into(),
            "bool" => "b1".into(),
            name => format!(
                "{}{}",
                name.get(..1)?,
                name.trim_start_matches(char::is_alphabetic).parse::<usize>().ok()? / 8
            ),
        };
        let outer = lengths(&about["chunk_grid"]["configuration"]["chunk_shape"])?;
        let is_sharded = about["codecs"][0]["name"] == "sharding_indexed";
        let chunks = if is_sharded { &about["codecs"][0]["configuration"] } else { about };
        let codecs = chunks["codecs"].as_array()?;
        let is_usual = chunks["index_location"] != "start"
            && codecs.iter().all(|codec| codec["configuration"]["endian"] != "big");
        let keys = &about["chunk_key_encoding"];
        let is_old = keys["name"] == "v2";
        let separator = keys["configuration"]["separator"].as_str().unwrap_or(if is_old { "." } else { "/" });
        Some(Self {
            folder,
            shape: lengths(&about["shape"]).filter(|_| is_usual)?,
            inner: if is_sharded { lengths(&chunks["chunk_shape"])? } else { outer.clone() },
            outer,
            is_sharded,
            kind,
            fill: fill(&about["fill_value"]),
            codecs: codecs.iter().filter_map(|codec| codec["name"].as_str().map(String::from)).collect(),
            prefix: if is_old { String::new() } else { format!("c{separator}") },
            separator: separator.into(),
        })
    }

    fn is_sound(&self) -> bool {
        let are_alike = self.outer.len() == self.shape.len() && self.inner.len() == self.shape.len();
        let divides = |(&outer, &inner): (&usize, &usize)| inner > 0 && outer >= inner && outer % inner == 0;
        (1..=2).contains(&self.shape.len()) && are_alike && self.outer.iter().zip(&self.inner).all(divides)
    }

    fn width(&self) -> usize {
        self.shape.get(1).copied().unwrap_or(1)
    }

    /// The unpacked chunk that begins at this cell. `None` if it was never written, and so holds only the fill value.
    fn chunk(&self, corner: [usize; 2]) -> Result<Option<Vec<u8>>> {
        let axes = 0..self.shape.len();
        let places = Vec::from_iter(axes.clone().map(|axis| (corner[axis] / self.outer[axis]).to_string()));
        let path = self.folder.join(format!("{}{}", self.prefix, places.join(&self.separator)));
        if !path.exists() {
            return Ok(None);
        }
        let packed = if self.is_sharded {
            let (mut place, mut count) = (0usize, 1usize);
            for axis in axes {
                let along = self.outer[axis] / self.inner[axis];
                place = place
                    .saturating_mul(along)
                    .saturating_add(corner[axis] % self.outer[axis] / self.inner[axis]);
                count = count.saturating_mul(along);
            }
            codecs::from_shard(&path, place, count)
        } else {
            std::fs::read(&path).map(Some)
        };
        let packed = packed.map_err(|cause| Error::reading(&path, &cause))?;
        packed
            .map(|packed| codecs::unpack(packed, &self.codecs).map_err(|error| error.at(path.display())))
            .transpose()
    }

    /// Some rows, one after another.
    fn gather<T: Clone>(
        &self,
        rows: Range<usize>,
        fill: T,
        decode: impl Fn(&[u8]) -> Option<Vec<T>>,
    ) -> Result<Vec<T>> {
        let (width, height, across) = (self.width(), self.inner[0], self.inner.get(1).copied().unwrap_or(1));
        let mut values = vec![fill; rows.len() * width];
        for top in (rows.start / height * height..rows.end).step_by(height) {
            for left in (0..width).step_by(across) {
                let Some(bytes) = self.chunk([top, left])? else { continue };
                let chunk =
                    decode(&bytes).filter(|chunk| chunk.len() == height * across).ok_or_else(|| {
                        Error::data(format!(
                            "a chunk is damaged, or holds `{}`, which is not read; save the data again",
                            self.kind
                        ))
                        .at(self.folder.display())
                    })?;
                let kept = across.min(width - left);
                for row in top.max(rows.start)..rows.end.min(top + height) {
                    values[(row - rows.start) * width + left..][..kept]
                        .clone_from_slice(&chunk[(row - top) * across..][..kept]);
                }
            }
        }
        Ok(values)
    }

    fn reals(&self, rows: Range<usize>) -> Result<Vec<f64>> {
        self.gather(rows, self.fill, |bytes| codecs::numbers(bytes, &self.kind))
    }
}

impl Numbers for Array {
    fn lengths(&self) -> Vec<usize> {
        self.shape.clone()
    }

    fn chunk_rows(&self) -> usize {
        self.inner[0]
    }

    fn rows(&self, rows: Range<usize>) -> Result<Piece> {
        self.reals(rows).map(Piece::Doubles)
    }
}
