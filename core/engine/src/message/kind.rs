//! The kinds of message: what each must hold, and how its change is measured.

use fepflow_base::{Array, Arrays, ElementType};
use rayon::prelude::*;

use super::Message;
use crate::pipeline::Change;

/// How a kind's axes relate to those of the messages around it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Axes {
    /// They are its own affair.
    Free,
    /// It sets their lengths for the other messages of a node that reads it.
    Sets,
    /// They must have the lengths that were set.
    Follows,
}

/// How an array counts towards convergence.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Watch {
    No,
    /// By the largest change of an element.
    Absolute,
    /// By that, over the size of the largest element.
    Relative,
}

/// One array of a kind.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Field {
    pub name: String,
    pub element: ElementType,
    /// Each a name, and a length if that is fixed.
    pub axes: Vec<(String, Option<usize>)>,
    pub help: String,
    pub required: bool,
    /// NaN marks a missing value, and is no fault.
    pub may_be_missing: bool,
    pub range: (f64, f64),
    pub watch: Watch,
}

impl Field {
    /// Takes a signature such as `log_p[tf, step=4, point]`, or a bare name for a scalar.
    pub fn new(element: ElementType, signature: &str, help: &str) -> Self {
        let (name, axes) = signature.trim_end_matches(']').split_once('[').unwrap_or((signature, ""));
        let axis = |axis: &str| match axis.trim().split_once('=') {
            Some((name, length)) => (name.trim().to_owned(), length.trim().parse().ok()),
            None => (axis.trim().to_owned(), None),
        };
        let axes = axes.split_terminator(',').map(axis).collect();
        let name = name.into();
        let help = help.into();
        let range = (f64::MIN, f64::MAX);
        Self { name, element, axes, help, required: true, may_be_missing: false, range, watch: Watch::No }
    }

    pub fn optional(self) -> Self {
        Self { required: false, ..self }
    }

    pub fn may_be_missing(self) -> Self {
        Self { may_be_missing: true, ..self }
    }

    pub fn within(self, low: f64, high: f64) -> Self {
        Self { range: (low, high), ..self }
    }

    pub fn watched(self, watch: Watch) -> Self {
        Self { watch, ..self }
    }

    pub fn signature(&self) -> String {
        let axis =
            |(name, length): &(String, Option<usize>)| length.map_or(name.clone(), |n| format!("{name}={n}"));
        let axes: Vec<String> = self.axes.iter().map(axis).collect();
        if axes.is_empty() { self.name.clone() } else { format!("{}[{}]", self.name, axes.join(", ")) }
    }

    fn admits(&self, array: &Array) -> bool {
        let mut axes = self.axes.iter().zip(array.axes()).zip(array.shape());
        array.element_type() == self.element
            && array.axes().len() == self.axes.len()
            && axes.all(|(((name, fixed), axis), length)| {
                name == axis && fixed.is_none_or(|fixed| fixed == *length)
            })
    }
}

/// The type of a port. A message may hold arrays beyond its kind's fields.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Kind {
    pub name: String,
    pub help: String,
    pub axes: Axes,
    pub fields: Vec<Field>,
    /// The place in a cycle's default schedule of the nodes that give it; lower is earlier.
    pub order: u32,
    blend: Option<BlendRule>,
    possible: Option<PossibilityRule>,
}

/// Gives the arrays of a damped message that differ from the linear blend's.
type BlendRule = fn(&Blend) -> fepflow_base::Result<Arrays>;
/// Says why no distribution could have given a message. It also takes the message that sets the axes, if there is one.
type PossibilityRule = fn(&Message, Option<&Message>) -> Result<(), String>;

/// Two outputs of a node that is damped.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Blend<'a> {
    pub old: &'a Message,
    pub new: &'a Message,
    /// Each real array, blended linearly.
    pub linear: &'a Message,
    /// The share of `old` in the blend.
    pub share: f64,
    /// The natural parameters are to be blended, and not the moments.
    pub natural: bool,
    /// The message that sets the axes.
    pub setter: Option<&'a Message>,
}

/// Elements in one piece of parallel work.
const PIECE: usize = 1 << 16;

impl Kind {
    pub fn new(name: &str, help: &str, axes: Axes, fields: impl IntoIterator<Item = Field>) -> Self {
        Self {
            name: name.into(),
            help: help.into(),
            axes,
            fields: fields.into_iter().collect(),
            order: u32::MAX,
            blend: None,
            possible: None,
        }
    }

    pub fn ordered(self, order: u32) -> Self {
        Self { order, ..self }
    }

    pub fn blended_by(self, rule: BlendRule) -> Self {
        Self { blend: Some(rule), ..self }
    }

    /// The rule is applied to the outputs of plugins.
    pub fn limited_by(self, rule: PossibilityRule) -> Self {
        Self { possible: Some(rule), ..self }
    }

    /// `new`, moved a share of the way back to `old`.
    pub(crate) fn damp(
        &self,
        [old, new]: [&Message; 2],
        share: f64,
        natural: bool,
        setter: Option<&Message>,
    ) -> fepflow_base::Result<Message> {
        let linear = new.mixed(old, share);
        let Some(rule) = self.blend else { return Ok(linear) };
        let mut arrays = (*linear).clone();
        arrays.extend(rule(&Blend { old, new, linear: &linear, share, natural, setter })?);
        Ok(Message::new(new.kind(), arrays))
    }

    pub(crate) fn check_possible(&self, message: &Message, setter: Option<&Message>) -> Result<(), String> {
        self.possible.map_or(Ok(()), |rule| {
            rule(message, setter).map_err(|cause| format!("its output is impossible: {cause}"))
        })
    }

    /// Says what is wrong with a message that claims to be of this kind.
    pub(crate) fn check(&self, message: &Message) -> Result<(), String> {
        if message.kind() != self.name {
            return Err(format!(
                "its output is of kind `{}`, not the `{}` that it declares",
                message.kind(),
                self.name
            ));
        }
        for field in &self.fields {
            let wanted = || format!("{} array {}", field.element, field.signature());
            let kind = &self.name;
            match message.get(&field.name) {
                None if field.required => {
                    return Err(format!("its output lacks the {} of kind `{kind}`", wanted()));
                }
                Some(array) if !field.admits(array) => {
                    let element = array.element_type();
                    let axes = array.axes().join(", ");
                    let shape = array.shape();
                    return Err(format!(
                        "its output needs the {}, but has {element} [{axes}] of shape {shape:?}",
                        wanted()
                    ));
                }
                _ => {}
            }
        }
        for (name, array) in message.iter().filter(|_| self.axes != Axes::Free) {
            agree(name, array, message)?;
            let field = self.fields.iter().find(|field| field.name == name);
            let ((low, high), gaps) =
                field.map_or(((f64::MIN, f64::MAX), false), |field| (field.range, field.may_be_missing));
            let bad = |x: f64| !((low <= x) & (x <= high) | gaps & x.is_nan());
            let values = array.as_slice::<f64>().unwrap_or_default();
            if values.par_chunks(PIECE).any(|piece| piece.iter().fold(false, |any, &x| any | bad(x))) {
                let index = values.iter().position(|&x| bad(x)).unwrap_or_default();
                return Err(format!(
                    "element {index} of its output `{name}` is {}, which it may not be",
                    values[index]
                ));
            }
        }
        Ok(())
    }

    /// Checks that a message of this kind has the lengths that `setter` gives its axes.
    pub(crate) fn check_lengths(&self, message: &Message, setter: &Message) -> Result<(), String> {
        let mut arrays = message.iter().filter(|_| self.axes == Axes::Follows);
        arrays.try_for_each(|(name, array)| agree(name, array, setter))
    }

    /// The watched arrays of a message. A kind with no fields watches them all.
    pub(crate) fn watched<'a>(
        &'a self,
        message: &'a Message,
    ) -> impl Iterator<Item = (&'a str, &'a [f64], Watch)> {
        message.iter().filter_map(|(name, array)| {
            let field = self.fields.iter().find(|field| field.name == name);
            let watch = if self.fields.is_empty() { Watch::Relative } else { field?.watch };
            (watch != Watch::No).then_some((name, array.as_slice()?, watch))
        })
    }

    /// How far a message has moved. A change of shape counts as 1.
    pub(crate) fn change(&self, old: &Message, new: &Message, measure: Change) -> f64 {
        let of_array = |(name, new, watch): (&str, &[f64], Watch)| {
            let Some(old) = old.slice::<f64>(name).ok().filter(|old| old.len() == new.len()) else {
                return 1.0;
            };
            let distance = match measure {
                Change::Largest => largest(old, new, |old, new| (old - new).abs()),
                Change::Rms => root_mean_square(old, new),
            };
            if watch == Watch::Absolute || distance == 0.0 {
                return distance;
            }
            distance / largest(old, new, |old, new| old.abs().max(new.abs()))
        };
        if old.id() == new.id() { 0.0 } else { self.watched(new).map(of_array).fold(0.0, f64::max) }
    }
}

fn agree(name: &str, array: &Array, setter: &Message) -> Result<(), String> {
    for (axis, &length) in array.axes().iter().zip(array.shape()) {
        if let Some(set) = setter.length(axis).filter(|&set| set != length) {
            return Err(format!(
                "`{name}` has the wrong shape: {length} along `{axis}`, where the {} has {set}",
                setter.kind()
            ));
        }
    }
    Ok(())
}

/// Of the differences.
fn root_mean_square(a: &[f64], b: &[f64]) -> f64 {
    let of_piece = |(a, b): (&[f64], &[f64])| a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
    let pieces: Vec<f64> = a.par_chunks(PIECE).zip(b.par_chunks(PIECE)).map(of_piece).collect();
    (pieces.iter().sum::<f64>() / a.len().max(1) as f64).sqrt()
}

fn largest(a: &[f64], b: &[f64], measure: impl Fn(f64, f64) -> f64 + Sync) -> f64 {
    let of_piece = |(a, b): (&[f64], &[f64])| {
        // Separate maxima let the loop fill a vector.
        let mut lanes = [0.0; 8];
        let (a_wide, a_rest) = a.as_chunks::<8>();
        let (b_wide, b_rest) = b.as_chunks::<8>();
        for (a, b) in a_wide.iter().zip(b_wide) {
            for lane in 0..8 {
                let value = measure(a[lane], b[lane]);
                lanes[lane] = if value > lanes[lane] { value } else { lanes[lane] };
            }
        }
        a_rest.iter().zip(b_rest).map(|(&a, &b)| measure(a, b)).chain(lanes).fold(0.0, f64::max)
    };
    a.par_chunks(PIECE).zip(b.par_chunks(PIECE)).map(of_piece).reduce(|| 0.0, f64::max)
}
