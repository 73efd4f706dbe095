//! Forward-backward on one binary chain.

/// One chain's posterior; see [`super::States`].
#[derive(Debug, Clone, PartialEq)]
pub struct Marginals {
    pub p_on: Vec<f64>,
    pub p_rise: Vec<f64>,
    pub entropy: f64,
}

#[inline(always)]
pub(crate) fn four_rows(values: &[f64], n: usize) -> [&[f64]; 4] {
    [&values[..n], &values[n..][..n], &values[2 * n..][..n], &values[3 * n..][..n]]
}

#[inline(always)]
pub(crate) fn four_rows_mut(values: &mut [f64], n: usize) -> [&mut [f64]; 4] {
    let (first, rest) = values.split_at_mut(n);
    let (second, rest) = rest.split_at_mut(n);
    let (third, rest) = rest.split_at_mut(n);
    [first, second, third, &mut rest[..n]]
}

/// The marginals of the chain ∝ exp Σ_t (log_p_t(z_{t−1}, z_t) + field_t z_t), with z_{−1} = 0.
///
/// `log_p` holds four rows of points, for the steps 00, 01, 10 and 11. They are potentials,
/// and need not be normalised.
pub fn smooth(log_p: &[f64], field: &[f64]) -> Marginals {
    let n = field.len();
    let [l00, l01, l10, l11] = four_rows(log_p, n);
    // P(z_{t−1} = 0 | z_t = b, the data up to t), for b = 0 and 1.
    let mut from_off = vec![[0.0; 2]; n];
    let mut filtered = [1.0, 0.0];
    for t in 0..n {
        let logs = [l00[t], l01[t] + field[t], l10[t], l11[t] + field[t]];
        let top = logs.into_iter().fold(f64::NEG_INFINITY, f64::max);
        let joint = [0, 1, 2, 3].map(|step| filtered[step / 2] * (logs[step] - top).exp());
        let into = [joint[0] + joint[2], joint[1] + joint[3]];
        from_off[t] = [0, 1].map(|b| if into[b] > 0.0 { joint[b] / into[b] } else { 1.0 });
        filtered = into.map(|mass| mass / (into[0] + into[1]));
    }
    let information = |p: f64| if p > 0.0 { -p * p.ln() } else { 0.0 };
    let binary_entropy = |p: f64| information(p) + information(1.0 - p);
    let mut marginals =
        Marginals { p_on: vec![0.0; n], p_rise: vec![0.0; n], entropy: binary_entropy(filtered[1]) };
    let mut on = filtered[1];
    for t in (0..n).rev() {
        marginals.p_on[t] = on;
        marginals.p_rise[t] = on * from_off[t][1];
        marginals.entropy +=
            (1.0 - on) * binary_entropy(from_off[t][0]) + on * binary_entropy(from_off[t][1]);
        on = (1.0 - on) * (1.0 - from_off[t][0]) + on * (1.0 - from_off[t][1]);
    }
    marginals
}
