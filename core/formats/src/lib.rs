//! Reads the files that biologists have, and writes those that their tools take.
//!
//! A file's format is recognised from its content. Readers add one line to `notes` for each
//! thing that they guessed, and stop where a guess would be unsafe. A `Vec<String>` will do for `notes`. A guess that could
//! change the answer is a [warning](remarks::warning).
//!
//! ```
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("expression.csv");
//! std::fs::write(&path, "gene;0 h;2 h\nlacZ;0,5;3,25\n")?;
//!
//! let mut notes = Vec::new();
//! let matrix = fepflow_formats::matrix::read(&path, &Default::default(), &mut notes)?;
//! assert_eq!(matrix.values[[0, 1]], 3.25);
//! assert!(notes[0].ends_with("read with decimal commas"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[doc(hidden)]
pub mod cache;
pub mod collected;
#[doc(hidden)]
pub mod contrast;
pub mod design;
pub mod h5;
pub mod h5ad;
pub mod half_lives;
pub mod id_map;
pub mod known;
pub mod matrix;
pub mod network;
pub mod remarks;
pub mod result;
pub mod samples;
pub mod scale;
#[doc(hidden)]
pub mod scores;
mod source;
pub mod table;
mod thousands;
pub mod time;
pub mod tsv;
