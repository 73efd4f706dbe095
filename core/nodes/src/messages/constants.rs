//! The default model's constants: as a node's settings, and as the message that carries them to the updates.

use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::{Axes, Kind, Message, Typed};
use fepflow_model::standard;
use schemars::JsonSchema;
use serde::Deserialize;

pub struct Constants(pub standard::Constants);

impl Constants {
    pub fn kind() -> Kind {
        Kind::new(Self::KIND, "The default model's constants, each a scalar.", Axes::Follows, [])
    }
}

macro_rules! declare_settings {
    // A checkpoint is tied to its settings' values, so those that came after release 0.3 have none unless they are given.
    (
        {$($(#[$help:meta])+ $name:ident: $type:ty = $default:expr, range $range:tt;)+}
        {$($(#[$later_help:meta])+ $later:ident: $later_type:ty = $later_default:expr, range $later_range:tt;)+}
    ) => {
        /// Holds the default model's constants. docs/constants.md gives the effect of each.
        #[derive(Deserialize, JsonSchema)]
        #[serde(default, deny_unknown_fields)]
        pub struct ConstantSettings {
            $($(#[$help])+ #[schemars(range $range)] $name: $type,)+
            $($(#[$later_help])+ #[schemars(range $later_range)] $later: Option<$later_type>,)+
        }

        impl Default for ConstantSettings {
            fn default() -> Self {
                let usual = standard::Constants::default();
                Self {$($name: usual.$name,)+ $($later: None,)+}
            }
        }

        impl ConstantSettings {
            pub fn constants(&self) -> standard::Constants {
                let mut constants = standard::Constants::default();
                $(constants.$name = self.$name;)+
                $(constants.$later = self.$later.unwrap_or(constants.$later);)+
                constants
            }
        }

        impl From<&ConstantSettings> for Message {
            fn from(settings: &ConstantSettings) -> Self {
                let constants = settings.constants();
                let arrays = Arrays::new()$(.with(stringify!($name), Array::scalar(constants.$name as f64)))+;
                Self::new(Constants::KIND, arrays$(.with(stringify!($later), Array::scalar(constants.$later as f64)))+)
            }
        }

        impl Typed for Constants {
            const KIND: &'static str = "constants";

            fn of(message: &Message) -> Result<Self> {
                let mut constants = standard::Constants::default();
                $(constants.$name = message.scalar::<f64>(stringify!($name))? as $type;)+
                $(constants.$later = message.scalar::<f64>(stringify!($later)).map_or(constants.$later, |value| value as $later_type);)+
                Ok(Self(constants))
            }
        }
    };
}

fepflow_model::with_constants!(declare_settings);
