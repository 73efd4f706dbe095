use fepflow_base::slot::Slot;
use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::{Axes, Kind, Message, Typed};
use fepflow_formats::result::Output;

/// Some of the arrays of [`fepflow_formats::result`]. A node's spec says which it gives.
#[derive(Debug, Clone, Default)]
pub struct Summary(pub Arrays);

impl Summary {
    pub fn kind() -> Kind {
        let help = "Arrays for the result. Those by point are written by sample, and scalars as attributes.";
        Kind::new(Self::KIND, help, Axes::Follows, [])
    }

    pub fn set<T: Slot>(&mut self, output: Output<T>, values: impl Into<T>) {
        self.0.extend(output.of(values));
    }

    pub fn with<T: Slot>(mut self, output: Output<T>, values: impl Into<T>) -> Self {
        self.set(output, values);
        self
    }

    /// Sets an array if there are values for it.
    pub fn set_any<T: Slot>(&mut self, output: Output<T>, values: Option<T>) {
        self.0.extend(values.and_then(|values| output.of(values)));
    }

    pub fn get<T: Slot>(&self, output: Output<T>) -> Result<T> {
        output.get(&self.0)
    }

    pub fn find<T: Slot>(&self, output: Output<T>) -> Option<T> {
        output.find(&self.0)
    }

    /// The arrays as a flattened file has them, with each scalar as the attribute `@name`.
    pub fn flattened(&self) -> Arrays {
        let named = |(name, array): (&str, &Array)| {
            (if array.axes().is_empty() { format!("@{name}") } else { name.into() }, array.clone())
        };
        self.0.iter().map(named).collect()
    }
}

impl Typed for Summary {
    const KIND: &'static str = "summary";

    fn of(message: &Message) -> Result<Self> {
        Ok(Self((**message).clone()))
    }
}

impl From<Summary> for Message {
    fn from(summary: Summary) -> Self {
        Self::new(Summary::KIND, summary.0)
    }
}
