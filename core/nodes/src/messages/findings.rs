//! Summaries that have axes of their own, and so ports of their own.

use fepflow_base::Result;
use fepflow_engine::{Axes, Kind, Message, Typed};

use super::summary::Summary;

macro_rules! findings {
    ($(#[doc = $help:literal] $name:ident = $kind:literal;)+) => {$(
        #[doc = $help]
        pub struct $name(pub Summary);

        impl $name {
            pub fn kind() -> Kind {
                Kind::new($kind, $help.trim(), Axes::Follows, [])
            }
        }

        impl Typed for $name {
            const KIND: &'static str = $kind;

            fn of(message: &Message) -> Result<Self> {
                Summary::of(message).map(Self)
            }
        }

        impl From<$name> for Message {
            fn from(findings: $name) -> Self {
                Self::new($kind, findings.0.0)
            }
        }
    )+};
}

findings! {
    /// The result's arrays on which TFs differ between arms.
    Contrasts = "contrasts";
    /// The result's arrays on when the TFs switched.
    Switches = "switches";
    /// The result's arrays on how the answers change when a part of the study is left out.
    Stability = "stability";
}
