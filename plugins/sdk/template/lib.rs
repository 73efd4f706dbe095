//! An update of v that gives each gene a noise precision of its own. Replace it with yours.
//!
//! `fepflow nodes study`, `weights`, `states`, `transitions` and `noise` list the arrays on each kind of port.
#![forbid(unsafe_code)]

use fepflow_plugin::{Call, Result};

fepflow_plugin::export!(include_str!("nodes.yaml"), run);

fn run(call: &Call) -> Result {
    let expression = call.get::<f64>("study", "expression")?;
    let p_on = call.get::<f64>("states", "p_on")?;
    let genes = expression.shape[0];
    let samples = expression.shape[1];
    let points = p_on.shape[1];
    let [edge_gene, edge_tf, sample_point] =
        ["edge_gene", "edge_tf", "sample_point"].map(|name| call.get::<i64>("study", name));
    let sample_point = sample_point?.values;

    let mut residuals = expression.values.to_vec();
    for (row, baseline) in residuals.chunks_mut(samples).zip(call.reals("weights", "baseline_mean").unwrap_or(&[])) {
        row.iter_mut().for_each(|residual| *residual -= baseline);
    }
    for ((&gene, &tf), weight) in edge_gene?.values.iter().zip(edge_tf?.values).zip(call.reals("weights", "mean")?) {
        for (residual, &point) in residuals[gene as usize * samples..].iter_mut().zip(sample_point) {
            *residual -= weight * p_on.values[tf as usize * points + point as usize];
        }
    }

    let precision = call.output::<f64>("precision", "gene", &[genes])?;
    let log_precision = call.output::<f64>("log_precision", "gene", &[genes])?;
    for (gene, row) in residuals.chunks(samples).enumerate() {
        let squares: Vec<f64> = row.iter().filter(|residual| !residual.is_nan()).map(|residual| residual * residual).collect();
        let variance = squares.iter().sum::<f64>() / squares.len().max(1) as f64;
        precision[gene] = 1.0 / (variance + call.number("least_variance")?);
        log_precision[gene] = precision[gene].ln();
    }
    // A point estimate with no prior adds nothing to the free energy.
    call.output::<f64>("divergence", "", &[])?[0] = 0.0;
    Ok(())
}

#[cfg(test)]
mod tests {
    use fepflow_plugin::testing::TestCall;

    #[test]
    fn the_precision_is_one_over_the_residuals_variance() {
        // One gene in two samples. Its TF adds 2 in the second, which leaves the residuals 0.5 and −0.5.
        let call = TestCall::new("noise")
            .number("least_variance", 0.25)
            .reals("study", "expression", &[1, 2], &[0.5, 1.5])
            .integers("study", "sample_point", &[2], &[0, 1])
            .integers("study", "edge_gene", &[1], &[0])
            .integers("study", "edge_tf", &[1], &[0])
            .reals("weights", "mean", &[1], &[2.0])
            .reals("states", "p_on", &[1, 2], &[0.0, 1.0]);
        assert_eq!(call.run(super::run).unwrap().reals("precision"), [2.0]);
    }
}
