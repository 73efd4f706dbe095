//! What the search asks of a kind of evidence.

/// The case for one TF, given the TFs that are held.
#[derive(Debug, Clone)]
pub(super) struct Judgement<Fit> {
    /// ln of its Bayes factor.
    pub log_factor: f64,
    /// What the TF would be like if it acted.
    pub fit: Fit,
}

/// One edge of a TF, if that TF acts. A working weight has the mean square 1.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Loading {
    /// The probability that the edge works.
    pub works: f64,
    /// The mean and the mean square of its weight.
    pub mean: f64,
    pub square: f64,
}

/// How a TF would drive its targets if it acted.
#[derive(Debug, Clone, Default)]
pub(crate) struct Loadings {
    /// The share of its edges that work.
    pub works: f64,
    /// The share of its working edges of unknown sign that raise their targets.
    pub raises: f64,
    /// By target.
    pub edges: Vec<Loading>,
    /// Its activity, in the evidence's own coordinates. For signatures it is the probability of being up in each, less
    /// that of being down.
    pub course: Vec<f64>,
}

/// Data that can be explained by some TFs. It remembers the TFs that it has been told to hold.
pub(super) trait Evidence {
    type Fit: Clone;

    /// Estimates anew whatever else the data depend on. Gives whether that has settled.
    fn refresh(&mut self) -> bool;

    /// Each of these TFs, added to the held ones other than `absent`.
    fn judge(&mut self, tfs: &[usize], absent: Option<usize>) -> Vec<Judgement<Self::Fit>>;

    /// Takes a TF to act, or replaces its fit if it is held already.
    fn hold(&mut self, tf: usize, fit: &Self::Fit);

    fn release(&mut self, tf: usize);

    /// By target: how much of a held TF's log Bayes factor rests on that gene. None is negative.
    fn support(&mut self, tf: usize, judgement: &Judgement<Self::Fit>) -> Vec<f64>;

    /// See [`Loadings::course`].
    fn course(&self, fit: &Self::Fit) -> Vec<f64>;

    /// The loadings of a TF that was judged without the TF `absent`.
    fn loadings(&mut self, tf: usize, absent: Option<usize>, fit: &Self::Fit) -> Loadings;
}
