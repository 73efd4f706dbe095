//! From files to a study that is ready to fit: load, match, normalise, filter and inspect, or simulate.

mod all_genes;
mod circular;
mod inspect;
mod load;
pub mod matching;
mod normalise;
mod pools;
mod remedies;
pub mod scale;
mod simulate;
pub mod tf_genes;
mod vet;
mod weigh_edges;

use fepflow_engine::NodeSpec;

pub use all_genes::take_genes;
pub use load::{InputFile, noting};
pub use normalise::{Part, normalise_again};
pub use weigh_edges::weigh_by_stated_odds;

pub fn specs() -> Vec<NodeSpec> {
    let singles = [
        matching::spec(),
        vet::spec(),
        all_genes::spec(),
        circular::spec(),
        weigh_edges::spec(),
        inspect::spec(),
        simulate::spec(),
    ];
    load::specs().into_iter().chain(normalise::specs()).chain(singles).collect()
}
