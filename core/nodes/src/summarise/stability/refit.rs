//! What is kept of each refit.

use fepflow_base::{Array, Arrays, Error, Result};
use fepflow_engine::Message;
use fepflow_formats::result as out;
use ndarray::{Array2, ArrayView2, ArrayView3, aview1};

pub(super) struct Switch {
    /// Its TF, series and direction.
    kind: [String; 3],
    pub time: f64,
}

/// What one fit says.
pub(super) struct Answers {
    /// Questions by TFs. The first is whether the TF acts, and the others are the contrasts.
    pub probabilities: Array2<f64>,
    contrasts: Vec<String>,
    pub switches: Option<Vec<Switch>>,
}

impl Answers {
    /// With the contrasts of the `whole` study. One that can no longer be asked has the probability 0.
    pub fn like(self, whole: &Self) -> Self {
        let mut probabilities = Array2::zeros(whole.probabilities.dim());
        probabilities.row_mut(0).assign(&self.probabilities.row(0));
        for (row, name) in whole.contrasts.iter().enumerate() {
            if let Some(found) = self.contrasts.iter().position(|asked| asked == name) {
                probabilities.row_mut(1 + row).assign(&self.probabilities.row(1 + found));
            }
        }
        Self { probabilities, contrasts: whole.contrasts.clone(), ..self }
    }

    /// From a fit's summaries, in order.
    pub fn new(messages: &[Message]) -> Result<Self> {
        let arrays: Arrays = messages
            .iter()
            .flat_map(|message| message.iter())
            .map(|(name, array)| (name, array.clone()))
            .collect();
        let p_acts = out::P_ACTS.get(&arrays)?;
        let mut probabilities = aview1(&p_acts).insert_axis(ndarray::Axis(0)).to_owned();
        for contrast in out::CONTRAST_P_ACTS.find(&arrays).iter().flat_map(|all| all.rows()) {
            probabilities.push_row(contrast).map_err(Error::internal)?;
            // A TF that differs acts.
            probabilities.row_mut(0).zip_mut_with(&contrast, |p_acts, &p| *p_acts = p_acts.max(p));
        }
        let contrasts = out::CONTRAST
            .find(&arrays)
            .unwrap_or_default()
            .iter()
            .take(probabilities.nrows() - 1)
            .cloned()
            .collect();
        Ok(Self { probabilities, contrasts, switches: switches(&arrays) })
    }

    /// For each switch of the `whole` study: the time of the one here that stands for it, or NaN. Of the switches of one
    /// kind, two stand for each other if each is the other's nearest.
    fn times(&self, whole: &Self) -> Vec<f64> {
        let [refitted, wanted] = [self, whole].map(|answers| answers.switches.as_deref().unwrap_or_default());
        let time = |at: usize| {
            let found = &refitted[nearest(refitted, &wanted[at])?];
            (nearest(wanted, found) == Some(at)).then_some(found.time)
        };
        (0..wanted.len()).map(|at| time(at).unwrap_or(f64::NAN)).collect()
    }
}

fn switches(arrays: &Arrays) -> Option<Vec<Switch>> {
    let kinds =
        [out::SWITCH_TF.find(arrays)?, out::SWITCH_SERIES.find(arrays)?, out::SWITCH_DIRECTION.find(arrays)?];
    let switch =
        |(at, &time): (usize, &f64)| Switch { kind: kinds.each_ref().map(|part| part[at].clone()), time };
    Some(out::SWITCH_TIME.find(arrays)?.iter().enumerate().map(switch).collect())
}

/// The place of the nearest switch of the same kind.
fn nearest(switches: &[Switch], other: &Switch) -> Option<usize> {
    let distance = |at: usize| (switches[at].time - other.time).abs();
    let alike = (0..switches.len()).filter(|&at| switches[at].kind == other.kind);
    alike.min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
}

/// The refits so far, in a form that a checkpoint can hold.
pub(super) struct Refits {
    /// The refits that were tried, including any that failed.
    pub tried: usize,
    pub names: Vec<String>,
    /// Each refit's in turn.
    probabilities: Vec<f64>,
    times: Vec<f64>,
    /// The lengths of one refit's probabilities and times.
    lengths: [usize; 3],
}

impl Refits {
    pub fn restored(state: &Arrays, whole: &Answers) -> Self {
        let (questions, tfs) = whole.probabilities.dim();
        Self {
            tried: state.scalar::<i64>("tried").unwrap_or(0) as usize,
            names: state.slice("names").unwrap_or_default().to_vec(),
            probabilities: state.slice("probabilities").unwrap_or_default().to_vec(),
            times: state.slice("times").unwrap_or_default().to_vec(),
            lengths: [questions, tfs, whole.switches.as_ref().map_or(0, Vec::len)],
        }
    }

    pub fn state(self) -> Arrays {
        Arrays::new()
            .with("tried", Array::scalar(self.tried as i64))
            .with("names", Array::vector("refit", self.names))
            .with("probabilities", Array::vector("probability", self.probabilities))
            .with("times", Array::vector("time", self.times))
    }

    pub fn push(&mut self, name: &str, answers: &Answers, whole: &Answers) {
        self.names.push(name.into());
        self.probabilities.extend(&answers.probabilities);
        self.times.extend(answers.times(whole));
    }

    /// Refits by questions by TFs.
    pub fn probabilities(&self) -> ArrayView3<'_, f64> {
        let [questions, tfs, _] = self.lengths;
        ArrayView3::from_shape((self.names.len(), questions, tfs), &self.probabilities)
            .expect("each refit has them all")
    }

    /// Refits by the whole study's switches.
    pub fn times(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((self.names.len(), self.lengths[2]), &self.times)
            .expect("each refit has them all")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answers(switches: &[(&str, f64)]) -> Answers {
        let switch = |&(way, time): &(&str, f64)| Switch { kind: ["TF", "", way].map(String::from), time };
        Answers {
            contrasts: Vec::new(),
            probabilities: Array2::zeros((1, 1)),
            switches: Some(switches.iter().map(switch).collect()),
        }
    }

    #[test]
    fn a_refit_s_switch_stands_for_one_in_its_own_direction_at_most() {
        let whole = answers(&[("on", 1.0), ("off", 3.0), ("on", 6.0)]);
        let times = answers(&[("on", 4.0), ("off", 9.0)]).times(&whole);
        assert!(times[0].is_nan());
        assert_eq!(times[1..], [9.0, 4.0]);
    }
}
