//! From p-values to false discovery rates.

/// Benjamini and Hochberg's q-values.
pub fn benjamini_hochberg(p_values: &[f64]) -> Vec<f64> {
    let mut order = Vec::from_iter(0..p_values.len());
    order.sort_by(|&a, &b| p_values[a].total_cmp(&p_values[b]));
    let mut q_values = vec![0.0; order.len()];
    let mut least = 1.0f64;
    for (place, &index) in order.iter().enumerate().rev() {
        least = least.min(p_values[index] * order.len() as f64 / (place + 1) as f64);
        q_values[index] = least;
    }
    q_values
}
