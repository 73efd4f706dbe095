//! The names of the kinds of message.

use fepflow_engine::Typed;

use crate::messages;

pub const TABLE: &str = messages::Table::KIND;
pub const NETWORK: &str = messages::Network::KIND;
pub const SAMPLES: &str = messages::Sheet::KIND;
pub const ID_MAP: &str = messages::Ids::KIND;
pub const STUDY: &str = messages::Study::KIND;
pub const TRUTH: &str = messages::Truth::KIND;
pub const WEIGHTS: &str = messages::Weights::KIND;
pub const STATES: &str = messages::States::KIND;
pub const TRANSITIONS: &str = messages::Transitions::KIND;
pub const NOISE: &str = messages::Noise::KIND;
pub const COUPLING: &str = messages::Coupling::KIND;
pub const TRENDS: &str = messages::Trends::KIND;
pub const RESPONSE: &str = messages::Response::KIND;
pub const ACTING: &str = messages::Acting::KIND;
pub const ACTIVITY: &str = messages::Activity::KIND;
pub const SUMMARY: &str = messages::Summary::KIND;
pub const CONTRASTS: &str = messages::Contrasts::KIND;
pub const SWITCHES: &str = messages::Switches::KIND;
pub const RESULT: &str = messages::Exported::KIND;
pub const FILES: &str = messages::Files::KIND;
