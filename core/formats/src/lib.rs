//! Reads the files that biologists have, and writes those that their tools take.
//!
//! A file's format is recognised from its content. Readers add one line to `notes` for each
//! thing that they guessed, and stop where a guess would be unsafe.

pub mod h5;
pub mod h5ad;
pub mod id_map;
pub mod matrix;
pub mod network;
pub mod samples;
mod source;
pub mod table;
pub mod time;
pub mod tsv;
