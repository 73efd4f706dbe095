//! What a run tells its user, as values that a program can act on.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

use crate::Result;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Level {
    /// What was guessed or done.
    #[default]
    Note,
    Warning,
    /// For the summary: what was read, matched and dropped.
    Data,
    /// For the summary: what was found.
    Finding,
    /// For a reader who looks for a TF that is absent: the reason, and then the ids, with tabs between them.
    Absent,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Remark {
    pub node: String,
    pub level: Level,
    /// The whole remark, with its remedy.
    pub text: String,
    /// Its kind, which stays when its wording changes. One that is given none has the type of its node.
    pub code: String,
    /// It says how a file was read, where the file left a choice.
    pub is_choice: bool,
    pub samples: Vec<String>,
    pub genes: Vec<String>,
    /// Columns of the sample sheet.
    pub columns: Vec<String>,
    pub remedy: String,
    /// The words to add to the command to follow the remedy, if no file needs to change.
    pub flags: Vec<String>,
}

/// Stands for the node's name in a flag, since a reader does not know it.
const NODE: &str = "\0";

fn owned(items: impl IntoIterator<Item = impl Display>) -> Vec<String> {
    items.into_iter().map(|item| item.to_string()).collect()
}

impl Remark {
    pub fn new(level: Level, code: &str, text: impl Display) -> Self {
        Self { level, code: code.into(), text: text.to_string(), ..Self::default() }
    }

    /// Something that could change the answer. The remedy may be empty.
    pub fn warning(code: &str, cause: impl Display, remedy: impl Display) -> Self {
        Self::new(Level::Warning, code, cause).with_remedy(remedy)
    }

    pub fn choice(text: impl Display) -> Self {
        Self::new(Level::Note, "", text).chosen()
    }

    pub fn chosen(self) -> Self {
        Self { is_choice: true, ..self }
    }

    /// Makes it a warning with this code, if there is doubt.
    pub fn doubted(self, is_doubtful: bool, code: &str) -> Self {
        if is_doubtful { Self { level: Level::Warning, code: code.into(), ..self } } else { self }
    }

    pub fn with_remedy(self, remedy: impl Display) -> Self {
        let remedy = remedy.to_string();
        let text = if remedy.is_empty() { self.text } else { format!("{}; {remedy}", self.text) };
        Self { text, remedy, ..self }
    }

    /// The text without its remedy.
    pub fn cause(&self) -> &str {
        self.text.strip_suffix(&self.remedy).map_or(&self.text, |cause| cause.trim_end_matches("; "))
    }

    pub fn with_flags(mut self, flags: impl IntoIterator<Item = impl Display>) -> Self {
        self.flags.extend(owned(flags));
        self
    }

    /// The remedy is `--set` with this assignment.
    pub fn setting(self, assignment: impl Display) -> Self {
        self.with_flags(["--set".into(), assignment.to_string()])
    }

    /// The remedy is to give one of the speaking node's own settings this value.
    pub fn node_setting(self, name: &str, value: impl Display) -> Self {
        self.setting(format!("{NODE}.{name}={value}"))
    }

    pub fn of_samples(self, ids: impl IntoIterator<Item = impl Display>) -> Self {
        Self { samples: owned(ids), ..self }
    }

    pub fn of_genes(self, ids: impl IntoIterator<Item = impl Display>) -> Self {
        Self { genes: owned(ids), ..self }
    }

    pub fn of_column(self, name: &str) -> Self {
        Self { columns: vec![name.into()], ..self }
    }

    /// Puts the place before the text.
    pub fn at(self, place: impl Display) -> Self {
        Self { text: format!("{place}: {}", self.text), ..self }
    }

    pub fn by_node(self, node: &str) -> Self {
        let flags = self.flags.iter().map(|flag| flag.replace(NODE, node)).collect();
        Self { node: node.into(), flags, ..self }
    }
}

impl From<String> for Remark {
    fn from(text: String) -> Self {
        Self::choice(text)
    }
}

/// Takes a reader's remarks.
pub trait Notes {
    fn add(&mut self, remark: Remark);
}

/// How a warning begins in a list of plain lines.
pub const WARNING: &str = "warning: ";

impl Notes for Vec<String> {
    fn add(&mut self, remark: Remark) {
        self.push(format!("{}{}", if remark.level == Level::Warning { WARNING } else { "" }, remark.text));
    }
}

#[derive(Debug, Default)]
pub struct Remarks(pub Vec<Remark>);

impl Notes for Remarks {
    fn add(&mut self, remark: Remark) {
        self.0.push(remark);
    }
}

impl dyn Notes + '_ {
    pub fn push(&mut self, remark: impl Into<Remark>) {
        self.add(remark.into());
    }

    pub fn extend(&mut self, remarks: impl IntoIterator<Item = impl Into<Remark>>) {
        remarks.into_iter().for_each(|remark| self.push(remark));
    }

    /// Puts a place before each remark of `read`, and before its error unless that begins with the same file.
    pub fn at<T>(&mut self, place: &str, read: impl FnOnce(&mut dyn Notes) -> Result<T>) -> Result<T> {
        let mut remarks = Remarks::default();
        let result = read(&mut remarks);
        self.extend(remarks.0.into_iter().map(|remark| remark.at(place)));
        result.map_err(|error| if error.message.starts_with(place) { error } else { error.at(place) })
    }
}
