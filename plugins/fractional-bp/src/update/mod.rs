//! The paper's alternative for S: fractional belief propagation between chains, each of which is exact.

mod covariance;
mod propagation;

use std::sync::{Arc, Mutex, PoisonError};

use fepflow_model::paper::states::{Potentials, mean_field_into};
use fepflow_model::paper::weights::{Baseline, Weights, WeightsView};
use fepflow_model::{Data, Design, Edge, Pattern};
use fepflow_plugin::{Call, PREVIOUS, Result, STATE, abi};
use ndarray::{Array2, ArrayView2, ArrayView3};

use propagation::Propagation;

/// The study as the model sees it, kept while the host sends the same one.
fn data(call: &Call) -> Result<Arc<Data>> {
    static LAST: Mutex<Option<(u64, Arc<Data>)>> = Mutex::new(None);
    let expression = call.get::<f64>("study", "expression")?;
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, data)) = last.as_ref().filter(|last| last.0 == expression.message) {
        return Ok(data.clone());
    }
    // A plugin has a thread pool of its own, which knows nothing of the cores that the run was given.
    _ = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global();
    let indices = |name| {
        Ok::<_, Box<dyn std::error::Error>>(
            call.get::<i64>("study", name)?.values.iter().map(|&index| index as usize),
        )
    };
    let edges: Vec<Edge> =
        indices("edge_gene")?.zip(indices("edge_tf")?).map(|(gene, tf)| Edge { gene, tf, sign: 0 }).collect();
    let gaps = call.reals("study", "point_gap")?.iter().map(|&gap| (gap > 0.0).then_some(gap)).collect();
    let design =
        Design { sample_points: indices("sample_point")?.collect(), gaps, ..Design::evenly_spaced(0) };
    let values =
        Array2::from_shape_vec((expression.shape[0], expression.shape[1]), expression.values.to_vec())?;
    let data = Arc::new(Data::new(
        Pattern::new(values.nrows(), call.texts("study", "tf")?.len(), &edges)?,
        design,
        values.into_shared(),
    )?);
    *last = Some((expression.message, data.clone()));
    Ok(data)
}

fn weights(call: &Call) -> Result<WeightsView<'_>> {
    let part = |name| call.reals("weights", name);
    let baseline = match part("baseline_mean") {
        Ok(mean) => Some(Baseline {
            mean,
            variance: part("baseline_variance")?,
            covariance: part("baseline_covariance")?,
        }),
        Err(_) => None,
    };
    Ok(Weights { mean: part("mean")?, covariance: part("covariance")?, baseline, divergence: 0.0 })
}

fn give(call: &Call, name: &str, axes: &str, values: &Array2<f64>) -> Result {
    call.output(name, axes, values.shape())?
        .copy_from_slice(values.as_slice().ok_or("an array is not contiguous")?);
    Ok(())
}

pub fn run(call: &Call) -> Result {
    let data = data(call)?;
    let precision = call.reals("noise", "precision")?;
    let fraction = call.number("fraction")?;
    let tfs = data.pattern.tf_count();
    let points = data.point_count();
    let log_p = ArrayView3::from_shape((tfs, 4, points), call.reals("transitions", "log_p")?)?;
    let halves = if call.reals(PREVIOUS, "p_on").is_ok() { Vec::new() } else { vec![0.5; tfs * points] };
    let before = ArrayView2::from_shape((tfs, points), call.reals(PREVIOUS, "p_on").unwrap_or(&halves))?;
    if fraction == 0.0 {
        let [p_on, p_rise] = ["p_on", "p_rise"].map(|name| call.output(name, "tf, point", &[tfs, points]));
        call.output("entropy", "", &[])?[0] =
            mean_field_into(&data, weights(call)?, precision, log_p, before, [p_on?, p_rise?]);
        return Ok(());
    }
    let potentials = Potentials::new(&data, weights(call)?, precision);
    let mut propagation = Propagation::new(&potentials, log_p, fraction, before);
    propagation
        .resume(call.reals(STATE, "messages").unwrap_or(&[]), call.reals(STATE, "p_on").unwrap_or(&[]));
    for _ in 0..call.number("passes")? as usize {
        propagation.pass(call.number("step")?);
    }
    let (states, mut covariance) = propagation.beliefs();
    let repaired =
        covariance::make_semi_definite(&potentials.pairs, states.p_on.view(), fraction, &mut covariance);
    call.log(
        abi::DEBUG,
        &format!("linear response was unstable, and repaired, at {repaired} of {points} points"),
    );
    give(call, "pair_covariance", "pair, point", &covariance)?;
    let ends = call.output::<i64>("pair_tfs", "pair, end", &[potentials.pairs.len(), 2])?;
    ends.iter_mut().zip(potentials.pairs.as_flattened()).for_each(|(end, &tf)| *end = tf as i64);
    call.keep("messages", "message", &[propagation.messages.len()])?.copy_from_slice(&propagation.messages);
    call.keep("p_on", "state", &[tfs * points])?
        .iter_mut()
        .zip(&states.p_on)
        .for_each(|(kept, p)| *kept = *p);
    give(call, "p_on", "tf, point", &states.p_on)?;
    give(call, "p_rise", "tf, point", &states.p_rise)?;
    call.output("entropy", "", &[])?[0] = states.entropy;
    Ok(())
}
