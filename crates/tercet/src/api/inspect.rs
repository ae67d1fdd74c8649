//! What rules cost, and why a fact holds.

use super::program::Loaded;
use crate::why::{self, Finding};
use std::fmt;

/// What rules cost, and how [`Method::Auto`](crate::Method::Auto) evaluates them. It displays as `tercet explain`
/// prints it.
pub struct Explanation(pub(crate) crate::explain::Explanation);

impl Explanation {
    /// What `tercet explain --json` prints.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(&self.0).unwrap_or_default() + "\n"
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl fmt::Debug for Explanation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.to_json())
    }
}

/// A shortest proof of a fact, or where each of its rules fails. It displays as `tercet why` prints it.
pub struct Proof {
    pub(crate) loaded: Loaded,
    pub(crate) finding: Finding,
}

impl Proof {
    /// Whether the fact is true.
    pub fn holds(&self) -> bool {
        self.finding.holds()
    }

    /// What `tercet why --json` prints.
    pub fn to_json(&self) -> String {
        why::json(&self.finding, &self.loaded)
    }

    /// A graph for Graphviz.
    pub fn to_dot(&self) -> String {
        why::graph(&self.finding, &self.loaded)
    }
}

impl fmt::Display for Proof {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&why::text(&self.finding, &self.loaded))
    }
}

impl fmt::Debug for Proof {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
