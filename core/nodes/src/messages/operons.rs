use fepflow_base::slot::Integers;

use super::declare::kind;

kind! {
    /// The genes that may share their noise.
    Operons = "operons", axes Follows {
        /// a number that the genes of one operon share
        operon[gene]: Integers;
    }
}
