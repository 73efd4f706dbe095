//! What the exporters give.

use fepflow_base::{Arrays, Result};
use fepflow_engine::{Axes, Kind, Message, Typed};

/// The contents of a result file, flattened: `group/name` for an array in a group, and `@name` for an attribute.
pub struct Exported(pub Message);

impl Exported {
    pub fn kind() -> Kind {
        Kind::new(Self::KIND, "The contents of a result file.", Axes::Free, [])
    }
}

impl Typed for Exported {
    const KIND: &'static str = "result";

    fn of(message: &Message) -> Result<Self> {
        Ok(Self(message.clone()))
    }
}

/// The output of a node whose work is the files that it writes.
pub struct Files;

impl Files {
    pub fn kind() -> Kind {
        Kind::new(
            Self::KIND,
            "The node's work is the files that it writes. `export.study` gives their contents too.",
            Axes::Free,
            [],
        )
    }
}

impl Typed for Files {
    const KIND: &'static str = "files";

    fn of(_: &Message) -> Result<Self> {
        Ok(Self)
    }
}

impl From<Files> for Message {
    fn from(_: Files) -> Self {
        Self::new(Files::KIND, Arrays::new())
    }
}
