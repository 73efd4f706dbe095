use std::collections::HashMap;

use fepflow_base::slot::{Matrix, Reals, Texts};
use fepflow_base::text::clipped;
use fepflow_base::{Array, Arrays, Error, Result};
use fepflow_engine::{Call, Message, Typed};
use fepflow_formats::result::{self as out, P_ON, WEIGHT_MEAN};
use fepflow_model::standard;
use ndarray::Array2;

use super::columns::picked;
use super::constants::ConstantSettings;
use super::declare::kind;
use super::normalising::{Affine, hold_within_range};
use super::study::Study;
use super::summary::Summary;

kind! {
    /// The states and weights behind a simulated study, or those of an earlier result.
    Truth = "truth", axes Free {
        /// the file
        source: Option<String>;
        /// the TFs' ids
        tf[tf]: Option<Texts>;
        /// the genes' ids
        gene[gene]: Option<Texts>;
        /// the samples' ids
        sample[sample]: Option<Texts>;
        /// the inputs' ids
        input[input]: Option<Texts>;
        /// each edge's TF
        edge_tf[edge]: Option<Texts>;
        /// its target
        edge_gene[edge]: Option<Texts>;
        /// 1 for on, or the probability of that
        states[tf, sample]: Option<Matrix>;
        /// with lags: the time at which that state began, or the first time if it has not changed
        since[tf, sample]: Option<Matrix>;
        /// with lags: that of the gene's mRNA
        half_life[gene]: Option<Reals>;
        /// C
        weights[edge]: Option<Reals>;
        /// in a result: the standard deviation of C
        weight_sd[edge]: Option<Reals>;
        /// there: the probability that the edge works
        p_edge[edge]: Option<Reals>;
        /// and that the TF acts
        p_acts[tf]: Option<Reals>;
        /// and that it has a profile of its own
        p_profile[tf]: Option<Reals>;
        /// there: the TF in the fit whose path it is given
        stands_in_for[tf]: Option<Texts>;
        /// there: the factor on its prior odds of acting
        prior_factor[tf]: Option<Reals>;
        /// there: the share of an independent target that the edge's gene counts for
        target_share[edge]: Option<Reals>;
        /// there: the settings of the node that held the constants, as JSON
        constants: Option<String>;
        /// expression with every regulator off
        baseline[gene]: Option<Reals>;
        /// v
        noise_precision[gene]: Option<Reals>;
        /// in a result: how far its TFs competed for shared targets
        trust: Option<f64>;
        /// how each input switches a TF on
        w_on[tf, input]: Option<Matrix>;
        /// and off
        w_off[tf, input]: Option<Matrix>;
        /// in a result: the rule by which those act
        switching: Option<String>;
        /// there: the value of each input that was taken as 0
        input_offset[input]: Option<Reals>;
        /// and how much more was taken as 1
        input_scale[input]: Option<Reals>;
        /// the tendency to switch on with no input
        bias_on[tf]: Option<Reals>;
        /// and off
        bias_off[tf]: Option<Reals>;
    }
}

impl Truth {
    /// From a file's arrays. A result's take the names of a truth's, and every axis its declared name.
    pub fn message(source: String, file: &Arrays) -> Message {
        let mut arrays = file.clone().with("source", Array::scalar(source));
        for (in_truth, in_result) in [("states", P_ON.name()), ("weights", WEIGHT_MEAN.name())] {
            let fitted = arrays.remove(in_result).filter(|_| !file.has(in_truth));
            arrays.extend(fitted.map(|array| (in_truth, array)));
        }
        let view = Self::of(&Message::new(Self::KIND, arrays.clone())).expect("all its arrays are optional");
        Self::kind().fields.iter().for_each(|field| _ = arrays.remove(&field.name));
        arrays.extend((*Message::from(view)).clone());
        Message::new(Self::KIND, arrays)
    }
}

/// A truth or an earlier result, looked up by a study's ids.
pub struct Known {
    pub truth: Truth,
    study: Study,
}

impl Known {
    /// From the ports `truth` and `study`.
    pub fn of(call: &Call) -> Result<Self> {
        Ok(Self { truth: call.get()?, study: call.get()? })
    }

    fn lacks(&self, what: &str) -> Error {
        Error::data(format!("it has no {what}; give the truth or a result of this same study")).at(self
            .truth
            .source
            .as_deref()
            .unwrap_or_default())
    }

    /// Where each of the study's ids lies among the truth's.
    fn places<'a>(
        &self,
        noun: &str,
        known: &Option<Texts>,
        ids: impl IntoIterator<Item = &'a String>,
    ) -> Result<Vec<usize>> {
        let known: HashMap<&String, usize> = known.as_deref().unwrap_or_default().iter().zip(0..).collect();
        let place = |id: &String| {
            known.get(id).copied().ok_or_else(|| self.lacks(&format!("{noun} `{}`", clipped(id))))
        };
        ids.into_iter().map(place).collect()
    }

    fn tfs(&self) -> Result<Vec<usize>> {
        self.places("tf", &self.truth.tf, &self.study.tfs)
    }

    fn by_tf(&self, what: &str, values: &Option<Matrix>, columns: &[usize]) -> Result<Array2<f64>> {
        let tfs = self.tfs()?;
        let values = values.as_ref().ok_or_else(|| self.lacks(what))?;
        Ok(Array2::from_shape_fn((tfs.len(), columns.len()), |(tf, column)| {
            values[[tfs[tf], columns[column]]]
        }))
    }

    /// TFs by points.
    pub fn states(&self) -> Result<Array2<f64>> {
        let points = self.study.design()?.sample_points;
        let firsts = (0..points.len()).filter(|&sample| sample == 0 || points[sample] != points[sample - 1]);
        let samples =
            self.places("sample", &self.truth.sample, firsts.map(|sample| &self.study.samples[sample].id))?;
        self.by_tf("`states`", &self.truth.states, &samples)
    }

    /// Puts the states that it has into TFs by points, and gives their number.
    pub fn overwrite_states(&self, p_on: &mut Array2<f64>) -> Result<usize> {
        let states = self.truth.states.as_ref().ok_or_else(|| self.lacks("`states`"))?;
        let [tfs, samples] = [&self.truth.tf, &self.truth.sample].map(|ids| {
            HashMap::<&String, usize>::from_iter(ids.as_deref().unwrap_or_default().iter().zip(0..))
        });
        let points = self.study.samples.iter().zip(self.study.design()?.sample_points);
        let points: HashMap<usize, usize> =
            points.filter_map(|(sample, point)| Some((point, *samples.get(&sample.id)?))).collect();
        let tfs = Vec::from_iter(
            self.study.tfs.iter().enumerate().filter_map(|(tf, id)| Some((tf, *tfs.get(id)?))),
        );
        for (&point, &sample) in &points {
            tfs.iter().for_each(|&(tf, known)| p_on[[tf, point]] = states[[known, sample]]);
        }
        Some(tfs.len() * points.len())
            .filter(|&taken| taken > 0)
            .ok_or_else(|| self.lacks("TF and sample of these data"))
    }

    /// w⁺ and w⁻, each as TFs by inputs.
    pub fn input_weights(&self) -> Result<[Array2<f64>; 2]> {
        let inputs = self.places("input", &self.truth.input, &self.study.input_ids)?;
        Ok([
            self.by_tf("`w_on`", &self.truth.w_on, &inputs)?,
            self.by_tf("`w_off`", &self.truth.w_off, &inputs)?,
        ])
    }

    /// Puts the study's inputs, which are by point, on the scale that they had in the result. Gives how many lay beyond it.
    pub fn rescale(&self, inputs: &mut Array2<f64>) -> Result<usize> {
        let (Some(offsets), Some(scales)) = (&self.truth.input_offset, &self.truth.input_scale) else {
            return Ok(0);
        };
        let places = self.places("input", &self.truth.input, &self.study.input_ids)?;
        for ((input, mut row), fitted) in inputs.rows_mut().into_iter().enumerate().zip(places) {
            let Affine { offset, scale } = self.study.normalising[1].of_row(input);
            if [offset, scale] != [offsets[fitted], scales[fitted]] {
                row.mapv_inplace(|x| (offset + scale * x - offsets[fitted]) / scales[fitted]);
            }
        }
        Ok(hold_within_range(inputs).len())
    }

    /// The biases of switching on and off, by TF.
    pub fn biases(&self) -> Result<[Option<Vec<f64>>; 2]> {
        let tfs = self.tfs()?;
        Ok([&self.truth.bias_on, &self.truth.bias_off]
            .map(|biases| biases.as_ref().map(|biases| picked(biases, &tfs))))
    }

    /// By gene.
    pub fn baselines(&self) -> Result<Option<Vec<f64>>> {
        let Some(baselines) = &self.truth.baseline else { return Ok(None) };
        Ok(Some(picked(baselines, &self.places("gene", &self.truth.gene, &self.study.genes)?)))
    }

    /// By gene.
    pub fn precision(&self) -> Result<Vec<f64>> {
        let precision = self.truth.noise_precision.as_ref().ok_or_else(|| self.lacks("`noise_precision`"))?;
        Ok(picked(precision, &self.places("gene", &self.truth.gene, &self.study.genes)?))
    }

    /// By edge.
    pub fn weights(&self) -> Result<Vec<f64>> {
        self.by_edge(&self.truth.weights)
    }

    /// The arrays of a result that say which TFs act and through which edges, in the study's order.
    pub fn attribution(&self) -> Result<Summary> {
        let mut arrays = Summary::default();
        let truth = &self.truth;
        if truth.p_acts.is_none() {
            return Ok(arrays);
        }
        let tfs = self.tfs()?;
        for (array, values) in [
            (out::P_ACTS, &truth.p_acts),
            (out::P_PROFILE, &truth.p_profile),
            (out::PRIOR_FACTOR, &truth.prior_factor),
        ] {
            arrays.set_any(array, values.as_ref().map(|values| picked(values, &tfs).into()));
        }
        arrays.set_any(
            out::STANDS_IN_FOR,
            truth.stands_in_for.as_ref().map(|names| picked(names, &tfs).into()),
        );
        let by_edge = [
            (out::P_EDGE, &truth.p_edge),
            (out::WEIGHT_MEAN, &truth.weights),
            (out::WEIGHT_SD, &truth.weight_sd),
            (out::TARGET_SHARE, &truth.target_share),
        ];
        for (array, values) in by_edge.into_iter().filter(|(_, values)| values.is_some()) {
            arrays.set(array, self.by_edge(values)?);
        }
        Ok(arrays)
    }

    /// The constants with which a result was fitted.
    pub fn constants(&self) -> standard::Constants {
        let settings = self
            .truth
            .constants
            .as_deref()
            .and_then(|text| serde_json::from_str::<ConstantSettings>(text).ok());
        settings.unwrap_or_default().constants()
    }

    fn by_edge(&self, values: &Option<Reals>) -> Result<Vec<f64>> {
        let [tfs, genes] =
            [&self.truth.edge_tf, &self.truth.edge_gene].map(|ids| ids.as_deref().unwrap_or_default());
        let weights = values.as_deref().unwrap_or_default();
        let known: HashMap<_, f64> = tfs.iter().zip(genes).zip(weights.iter().copied()).collect();
        let weight = |(tf, gene): (&String, &String)| {
            known
                .get(&(tf, gene))
                .copied()
                .ok_or_else(|| self.lacks(&format!("edge from `{tf}` to `{gene}`")))
        };
        self.study
            .edges
            .iter()
            .map(|edge| weight((&self.study.tfs[edge.tf], &self.study.genes[edge.gene])))
            .collect()
    }
}
