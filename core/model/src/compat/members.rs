//! The names that release 0.3 gave the samples of a contrast and of a cycle.

#[deprecated(note = "it is now `ComparedSample`")]
pub type OfContrast = crate::summary::differences::contrast::ComparedSample;

#[deprecated(note = "it is now `TimedSample`")]
pub type OfRhythm = crate::summary::differences::rhythm::TimedSample;
