//! Release 0.3's update of which TFs act. Its callers get the answers of `attribution`.

use ndarray::Array2;

use crate::Data;
use crate::attribution::{Attribution, Conclusion, Study};
use crate::paper::noise::Gamma;
use crate::standard::Constants;
use crate::standard::acting::Acting;
use crate::standard::constants::PROFILE_ROUNDS;
use crate::standard::profiles::Profiles;
use crate::standard::trends::Trends;

/// By gene: the label of its operon.
#[deprecated(note = "the node `update.acting` takes the labels themselves")]
#[derive(Debug, Clone)]
pub struct Operons(Vec<i64>);

impl Operons {
    /// Genes with the same label are one operon.
    pub fn new(labels: &[i64]) -> Self {
        Self(labels.to_vec())
    }
}

/// Only `data`, `constants` and `operons` are read.
#[deprecated(note = "the node `update.acting` now decides from the study alone")]
#[derive(Debug, Clone, Copy)]
pub struct Update<'a> {
    pub data: &'a Data,
    pub constants: &'a Constants,
    /// With none, every gene counts in full.
    pub operons: Option<&'a Operons>,
    pub trends: &'a Trends,
    pub genes: &'a Array2<f64>,
    pub activity: &'a Profiles,
    pub precision: &'a [f64],
    pub noise_priors: &'a [Gamma],
    pub last: &'a Acting,
    pub judges_all: bool,
}

impl Update<'_> {
    fn conclusion(&self) -> Conclusion {
        let apart = Vec::from_iter(0..self.data.pattern.gene_count() as i64);
        let study = Study {
            data: self.data,
            constants: self.constants,
            operons: Some(self.operons.map_or(&apart, |operons| &operons.0)),
            arms: None,
            tf_weights: &vec![1.0; self.data.pattern.tf_count()],
            own_edges: &[],
            are_counts: false,
            rounds: PROFILE_ROUNDS,
        };
        Attribution::of(&study).conclude(&self.data.pattern, &[])
    }

    pub fn run(&self) -> Acting {
        self.conclusion().acting
    }

    /// The TFs outside the fit that would do as well as one in it.
    pub fn stand_ins(&self) -> Vec<stand_ins::StandIn> {
        let Conclusion { acting, p_itself, alternatives: stand_ins, .. } = self.conclusion();
        let edge = |(_, edge): (usize, usize)| {
            [
                acting.p_works[edge],
                acting.loading[edge],
                acting.loading_variance[edge] + acting.loading[edge].powi(2),
            ]
        };
        let mut found = Vec::from_iter(stand_ins.iter().map(|alternative| stand_ins::StandIn {
            tf: alternative.tf,
            of: alternative.of,
            share: (p_itself[alternative.tf] / acting.p_acts[alternative.of]).min(1.0),
            is_opposite: alternative.is_opposite,
            edges: self.data.pattern.targets(alternative.tf).map(edge).collect(),
        }));
        found.sort_by_key(|alternative| alternative.of);
        found
    }
}

#[deprecated(note = "read `stands_in_for` in a result")]
pub mod stand_ins {
    /// A TF that could have the part of one in the fit.
    #[derive(Debug, Clone)]
    pub struct StandIn {
        pub tf: usize,
        /// The TF in the fit.
        pub of: usize,
        /// The probability that the part is this TF's, if it is anyone's.
        pub share: f64,
        /// It would be on when the other is off.
        pub is_opposite: bool,
        /// By target: the probability that the edge would work, and the mean and the mean square of its loading.
        pub edges: Vec<[f64; 3]>,
    }
}
