//! Errors, classed by whose fault they are.

use std::fmt::Display;
use std::path::Path;

/// The class of an error. Its value is the exit code of the command line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    Usage = 2,
    Data = 65,
    /// A numerical, plugin or internal fault.
    Internal = 70,
    Io = 74,
    Interrupted = 75,
    Pipeline = 78,
}

/// A message for the user that gives the place, the cause and the remedy.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub fault: Fault,
    pub message: String,
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn new(fault: Fault, message: impl Display) -> Self {
        Self { fault, message: message.to_string() }
    }

    pub fn usage(message: impl Display) -> Self {
        Self::new(Fault::Usage, message)
    }

    pub fn data(message: impl Display) -> Self {
        Self::new(Fault::Data, message)
    }

    pub fn internal(message: impl Display) -> Self {
        Self::new(Fault::Internal, message)
    }

    pub fn pipeline(message: impl Display) -> Self {
        Self::new(Fault::Pipeline, message)
    }

    /// A file that could not be read.
    pub fn reading(path: &Path, cause: &std::io::Error) -> Self {
        let remedy = match cause.kind() {
            std::io::ErrorKind::NotFound => "check the path",
            std::io::ErrorKind::IsADirectory => "name a file inside it",
            _ => "check that the file is readable",
        };
        Self::new(Fault::Io, format!("{}: cannot read it: {cause}; {remedy}", path.display()))
    }

    /// A file or folder that could not be written.
    pub fn writing(path: &Path, cause: impl Display) -> Self {
        let remedy = "choose a folder that is writable and has room";
        Self::new(Fault::Io, format!("{}: cannot write it: {cause}; {remedy}", path.display()))
    }

    /// Puts the place before the message.
    pub fn at(self, place: impl Display) -> Self {
        Self { fault: self.fault, message: format!("{place}: {}", self.message) }
    }
}
