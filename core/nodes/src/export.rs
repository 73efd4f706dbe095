//! The exporters. `export.hdf5` gathers the result, and the others write it in other forms.

mod acting;
mod amended;
mod changes;
mod each;
mod findings;
mod h5ad;
mod hdf5;
mod prediction;
mod recognise;
mod report;
mod save;
mod study;
mod tables;

use fepflow_engine::NodeSpec;

pub use prediction::ranked_changes;
pub use recognise::recognise;
pub use save::save;

pub fn specs() -> Vec<NodeSpec> {
    [
        hdf5::spec(),
        amended::spec(),
        tables::spec(),
        h5ad::spec(),
        report::spec(),
        study::spec(),
        prediction::spec(),
    ]
    .map(NodeSpec::exporting)
    .into()
}
