use fepflow_base::slot::Integers;

use super::declare::kind;

kind! {
    /// The genes that may share their noise.
    Operons = "operons", axes Follows {
        /// a number that the genes of one operon share
        operon[gene]: Integers;
        /// 1 if those only mark the genes with the same regulators, and operons are to be guessed from the data
        is_guessed: Option<i64>;
    }
}
