//! The exporters. `export.hdf5` gathers the result, and the others write it in other forms.

mod h5ad;
mod hdf5;
mod highlights;
mod report;
mod study;
mod tables;

use fepflow_base::Arrays;
use fepflow_engine::{Message, NodeSpec};
use fepflow_formats::h5::Tree;

use crate::study::Study;

pub fn specs() -> Vec<NodeSpec> {
    [hdf5::spec(), tables::spec(), h5ad::spec(), report::spec(), study::spec()]
        .map(NodeSpec::exporting)
        .into()
}

fn written() -> Message {
    Message::new(crate::kinds::FILES, Arrays::new())
}

/// What the files of a study and of its result both hold.
fn study_tree(study: &Study, message: &Message) -> Tree {
    let mut tree = Tree { arrays: study.file_arrays(message), ..Tree::default() };
    tree.set_text("design", if study.independent { "independent" } else { "time-course" });
    tree.set_text("time_unit", &study.time_unit);
    tree.set_text("fepflow_version", env!("CARGO_PKG_VERSION"));
    tree
}
