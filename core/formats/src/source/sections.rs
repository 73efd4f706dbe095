//! Passes over the parts of mwTab and GEO SOFT files that lie around their tables.

/// Where a reader is in its file.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum Section {
    #[default]
    Start,
    /// Lines are passed on.
    Plain,
    /// The description of a Metabolomics Workbench study, and then its table.
    MwTabHead,
    MwTabTable,
    /// The description of a GEO platform.
    PlatformHead,
    Ended,
}

impl Section {
    /// Moves on by one line, and says whether that line is to be read.
    pub fn passes(&mut self, line: &str) -> bool {
        let marker = || line.trim_end_matches(['\t', ' ', ',']);
        let (next, passes) = match *self {
            Self::Start if line.starts_with("#METABOLOMICS WORKBENCH") => (Self::MwTabHead, false),
            Self::MwTabHead if marker().ends_with("_DATA_START") => (Self::MwTabTable, false),
            Self::MwTabTable if marker().ends_with("_DATA_END") => (Self::Ended, false),
            Self::Start | Self::Plain if line.starts_with("^Annotation") => (Self::PlatformHead, false),
            Self::PlatformHead
                if line.starts_with("^DATASET") || line.starts_with("!platform_table_begin") =>
            {
                (Self::Plain, false)
            }
            Self::Plain if line.starts_with("!platform_table_end") => (Self::Ended, false),
            Self::Start | Self::Plain => (Self::Plain, true),
            Self::MwTabTable => (*self, true),
            Self::MwTabHead | Self::PlatformHead | Self::Ended => (*self, false),
        };
        *self = next;
        passes
    }
}
