//! What crosses a port: a kind, and named arrays behind a shared pointer.

mod kind;

use std::any::Any;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use fepflow_base::{Array, Arrays, Result, Values};

pub use kind::{Axes, Blend, Field, Kind, Watch};

/// The kind that a loop minimises: a scalar `value`, and optionally the `scale` that tolerances multiply.
pub const OBJECTIVE: &str = "objective";

/// A Rust type for the messages of one kind, so that a node names their arrays by its fields.
pub trait Typed: Sized {
    /// The kind, which is also the usual name of a port that takes it.
    const KIND: &'static str;

    fn of(message: &Message) -> Result<Self>;
}

/// A typed view beside its message, for a node that passes the message on or caches something in it.
#[derive(Debug, Clone)]
pub struct Held<T> {
    pub message: Message,
    view: T,
}

impl<T: Typed> Typed for Held<T> {
    const KIND: &'static str = T::KIND;

    fn of(message: &Message) -> Result<Self> {
        Ok(Self { message: message.clone(), view: T::of(message)? })
    }
}

impl<T> std::ops::Deref for Held<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.view
    }
}

/// An immutable value. Cloning it copies nothing.
#[derive(Debug, Clone)]
pub struct Message(Arc<Contents>);

#[derive(Debug)]
struct Contents {
    id: u64,
    kind: String,
    arrays: Arrays,
    derived: Mutex<Vec<(u64, Arc<dyn Any + Send + Sync>)>>,
}

impl Message {
    pub fn new(kind: &str, arrays: Arrays) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
        Self(Arc::new(Contents { id, kind: kind.into(), arrays, derived: Mutex::default() }))
    }

    pub fn kind(&self) -> &str {
        &self.0.kind
    }

    /// A number that no other message in this process has.
    pub fn id(&self) -> u64 {
        self.0.id
    }

    /// A pure function of this message and `key`, worked out once however many nodes ask for it.
    pub fn derived<T: Any + Send + Sync>(
        &self,
        key: u64,
        derive: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        let known = || self.0.derived.lock().unwrap_or_else(PoisonError::into_inner);
        let found = known()
            .iter()
            .filter(|(its_key, _)| *its_key == key)
            .find_map(|(_, value)| value.clone().downcast().ok());
        if let Some(value) = found {
            return Ok(value);
        }
        let value = Arc::new(derive()?);
        known().push((key, value.clone()));
        Ok(value)
    }

    /// This message with every real array moved a share `damping` of the way back to `old`.
    pub(crate) fn mixed(&self, old: &Self, damping: f64) -> Self {
        let blend = |(name, array): (&str, &Array)| match (array.values(), old.get(name).map(Array::values)) {
            (Values::Real(new), Some(Values::Real(old))) if new.shape() == old.shape() => {
                let values =
                    ndarray::Zip::from(new).and(old).map_collect(|new, old| new + damping * (old - new));
                (name.to_owned(), Array::new(array.axes(), values))
            }
            _ => (name.to_owned(), array.clone()),
        };
        Self::new(self.kind(), self.iter().map(blend).collect())
    }
}

impl std::ops::Deref for Message {
    type Target = Arrays;

    fn deref(&self) -> &Arrays {
        &self.0.arrays
    }
}
