use fepflow_base::slot::{Integers, Matrix, Reals};

use super::declare::kind;

kind! {
    /// Each gene's regression on its TFs. The expected log likelihood of its weights c is hᵀc − ½ cᵀJc, plus a constant.
    Statistics = "statistics", axes Follows {
        /// the number of the gene's edges, which follow those of the gene before it
        regulators[gene]: Integers;
        /// J, row-major, for each gene in turn; the noise's precision is in it
        gram[cell]: Reals;
        /// h
        cross[edge]: Reals;
        /// the usual size of a working weight of the edge's TF, or 0 if that TF is outside the fit
        scale[edge]: Reals;
        /// ā, the TF's mean activity where the gene was measured; the baseline is ȳ − cᵀā
        activity_mean[edge]: Reals;
        /// ȳ
        expression_mean[gene]: Reals;
        /// the variance of ȳ
        expression_mean_variance[gene]: Reals;
    }
}

kind! {
    /// The genes and the activities, centred, without the samples' levels, and transformed so that the noise is independent.
    Whitened = "whitened", axes Follows {
        /// the expression; a missing cell has its fitted value
        expression[gene, sample]: Matrix;
        /// each distinct activity; the first is 0
        profiles[profile, sample]: Matrix;
        /// the row of `profiles` that the edge's gene sees
        edge_profile[edge]: Integers;
        /// what the activity's variance adds to its expected squared length
        spread[tf]: Reals;
        /// the mean square of what the TFs and the trends leave of the cell, in units of its gene's variance; 0 if it is missing
        squared_residual[gene, sample]: Matrix;
    }
}
