//! The kinds of message. Their arrays are what plugins read and write, so they only ever grow.

use fepflow_base::ElementType::{Integer, Real, Text};
use fepflow_engine::{Axes, Field, Kind, Watch};

pub const TABLE: &str = "table";
pub const NETWORK: &str = "network";
pub const SAMPLES: &str = "samples";
pub const ID_MAP: &str = "id_map";
pub const STUDY: &str = "study";
pub const TRUTH: &str = "truth";
pub const WEIGHTS: &str = "weights";
pub const STATES: &str = "states";
pub const TRANSITIONS: &str = "transitions";
pub const NOISE: &str = "noise";
pub const TRENDS: &str = "trends";
pub const RESPONSE: &str = "response";
pub const ACTIVITY: &str = "activity";
pub const SUMMARY: &str = "summary";
pub const RESULT: &str = "result";
pub const FILES: &str = "files";

/// What rounding may add to a probability.
const SLACK: f64 = 1e-9;

pub(crate) fn all() -> Vec<Kind> {
    let free = |name, help| Kind::new(name, help, Axes::Free, []);
    vec![
        free(TABLE, "A matrix with ids, as a file had it."),
        free(NETWORK, "Edges by id, as a file had them."),
        free(SAMPLES, "Each sample's time and series."),
        free(ID_MAP, "Which ids name the same gene."),
        study(),
        free(TRUTH, "The states and weights behind a simulated study."),
        weights(),
        states(),
        transitions(),
        noise(),
        trends(),
        response(),
        activity(),
        Kind::new(
            SUMMARY,
            "Arrays for the result. Those by point are written by sample, and scalars as attributes.",
            Axes::Follows,
            [],
        ),
        free(RESULT, "The contents of a result file."),
        free(FILES, "Nothing: the node's work is the files that it writes."),
    ]
}

fn real(signature: &str, help: &str) -> Field {
    Field::new(Real, signature, help)
}

fn divergence() -> Field {
    real("divergence", "its share of the free energy: minus its entropy, minus its expected log prior")
}

fn study() -> Kind {
    let fields = [
        Field::new(Text, "gene[gene]", "ids, sorted"),
        Field::new(Text, "tf[tf]", "ids, sorted"),
        Field::new(Text, "input[input]", "ids, sorted"),
        Field::new(Text, "sample[sample]", "ids, sorted by series and time"),
        real("expression[gene, sample]", "NaN where missing").may_be_missing(),
        real("inputs[input, sample]", "the same for replicates"),
        real("time[sample]", "as given; 0 for independent samples"),
        Field::new(Text, "series[sample]", "as given"),
        Field::new(
            Integer,
            "sample_point[sample]",
            "the point that a sample belongs to; replicates share one",
        ),
        real("point_gap[point]", "the time since the point before, in median gaps; 0 where a series begins"),
        Field::new(Integer, "independent", "1 if the samples are separate conditions with no time"),
        Field::new(Integer, "edge_gene[edge]", "edges are sorted by gene and then TF"),
        Field::new(Integer, "edge_tf[edge]", "an index into `tf`"),
        Field::new(Integer, "edge_sign[edge]", "1, -1, or 0 if unknown"),
        real(
            "cells[cell, nothing=0]",
            "empty; it gives the length of `cell`, the sum over genes of regulators squared",
        ),
    ];
    Kind::new(STUDY, "Expression, network, design and inputs, matched to each other.", Axes::Sets, fields)
}

fn weights() -> Kind {
    let fields = [
        real("mean[edge]", "the mean of each weight").watched(Watch::Relative),
        real("covariance[cell]", "for each gene in turn, the row-major covariance of its weights"),
        real("baseline_mean[gene]", "expression with every regulator off; 0 if absent").optional(),
        real("baseline_variance[gene]", "its variance").optional(),
        real("baseline_covariance[edge]", "its covariance with each weight").optional(),
        real("prior_mean[edge]", "the prior's mean, for moves on paths").optional(),
        real("prior_variance[edge]", "the prior's variance").optional().within(f64::MIN_POSITIVE, f64::MAX),
        divergence(),
    ];
    Kind::new(WEIGHTS, "C: how strongly each TF drives each target.", Axes::Follows, fields).ordered(1)
}

fn states() -> Kind {
    let probability = |signature, help| real(signature, help).within(-SLACK, 1.0 + SLACK);
    let fields = [
        probability("p_on[tf, point]", "the probability of being on").watched(Watch::Absolute),
        probability(
            "p_rise[tf, point]",
            "of being off at the point before (off before point 0) and on at this one",
        ),
        Field::new(Integer, "pair_tfs[pair, end=2]", "pairs of TFs that share a target, each pair once")
            .optional(),
        real("pair_covariance[pair, point]", "the covariance of their states; 0 if absent").optional(),
        real(
            "context[tf, point]",
            "with a graded activity: the log odds of being on, from the other points alone",
        )
        .optional(),
        real("entropy", "the entropy of all the chains"),
    ];
    Kind::new(STATES, "S: which TFs are on when.", Axes::Follows, fields).ordered(5)
}

fn transitions() -> Kind {
    let fields = [
        real(
            "log_p[tf, step=4, point]",
            "the expected log probability of the steps 00, 01, 10, 11 into a point; -1e30 forbids one",
        ),
        real("w_on[tf, input]", "how each input switches a TF on").watched(Watch::Relative),
        real("w_off[tf, input]", "and off").watched(Watch::Relative),
        real("w_on_sd[tf, input]", "where it is inferred").optional(),
        real("w_off_sd[tf, input]", "where it is inferred").optional(),
        real("bias_on[tf]", "in `sig` and `tp-exp`").optional().watched(Watch::Relative),
        real("bias_off[tf]", "in `sig` and `tp-exp`").optional().watched(Watch::Relative),
        divergence(),
    ];
    Kind::new(TRANSITIONS, "W: how the inputs switch the TFs.", Axes::Follows, fields).ordered(6)
}

fn noise() -> Kind {
    let fields = [
        real("precision[gene]", "the mean of v").within(f64::MIN_POSITIVE, f64::MAX).watched(Watch::Relative),
        real("log_precision[gene]", "the mean of ln v"),
        divergence(),
    ];
    Kind::new(NOISE, "v: the precision of the noise.", Axes::Follows, fields).ordered(7)
}

fn trends() -> Kind {
    let fields = [
        real("basis[trend, sample]", "each trend's profile; they are orthonormal"),
        real("strength[trend]", "its variance, in units of a gene's independent noise")
            .within(0.0, f64::MAX)
            .watched(Watch::Relative),
        real("trust", "how far TFs compete for shared targets").within(0.0, 1.0).watched(Watch::Absolute),
    ];
    Kind::new(TRENDS, "Hidden trends that reach every gene.", Axes::Follows, fields).ordered(2)
}

fn responding() -> Field {
    real("responding[tf]", "the probability that the TF responds").within(0.0, 1.0)
}

fn response() -> Kind {
    let fields = [
        real("log_p[tf]", "ln of the chance that arbitrary genes move as much as its regulon")
            .within(f64::MIN, 0.0),
        responding(),
        real("direction[edge]", "its sign, weighted by how the target moves with the rest of the regulon"),
    ];
    Kind::new(RESPONSE, "The evidence that each TF does anything.", Axes::Follows, fields).ordered(3)
}

fn activity() -> Kind {
    let fields = [
        real("mean[tf, point]", "the activity, where off is 0 and on is 1"),
        real("variance[tf, point]", "its variance").within(0.0, f64::MAX),
        real("score[tf, point]", "how far the regulon has moved, in units of the data's spread")
            .watched(Watch::Relative),
        real("score_sd[tf, point]", "its standard deviation"),
        real("field[tf, point]", "the log odds of being on, from this point's score alone"),
        real("field_sd[tf, point]", "how far the uncertain threshold between off and on moves them"),
        real("loadings[edge]", "each target's weight in the score"),
        responding(),
        Field::new(Integer, "warming", "1 while the activity still ignores the chains").optional(),
        divergence(),
    ];
    Kind::new(ACTIVITY, "A graded activity under each TF's chain.", Axes::Follows, fields).ordered(4)
}
