//! How large the parts of an input may be. `docs/bounds.md` lists the same numbers, and a test holds it to them.
//!
//! They keep a small file from taking much time, memory or stack before any rule is run.

use crate::Diagnostic;

/// The most of something that is taken.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    pub most: usize,
    /// What is counted, as it reads after the number.
    pub of: &'static str,
    pub cure: &'static str,
}

impl Bound {
    #[inline]
    pub fn check(self, count: usize) -> Result<(), Diagnostic> {
        if count > self.most { Err(self.passed()) } else { Ok(()) }
    }

    #[cold]
    pub fn passed(self) -> Diagnostic {
        Diagnostic::fault(format!("this goes beyond the bound of {} {}", self.most, self.of)).help(self.cure)
    }
}

macro_rules! bounds {
    ($($name:ident = $most:expr, $of:literal, $cure:literal;)*) => {
        $(
            #[doc = concat!("The most ", $of, ".")]
            pub const $name: Bound = Bound { most: $most, of: $of, cure: $cure };
        )*
        pub const ALL: &[Bound] = &[$($name),*];
    };
}

bounds! {
    ARITY = 1000, "columns in a relation", "split the relation, or gather some columns in a term";
    NESTING = 1000, "levels of nesting", "build it in several steps";
    AGGREGATE_NESTING = 12, "aggregates inside each other", "give an inner one a relation of its own";
    COMPONENT_NESTING = 100, "components inside or derived from each other",
        "a component can neither inherit from nor instantiate itself";
    INLINE_NESTING = 100, "levels of negation after inlining", "remove `inline` from some of the relations that it uses";
    INCLUDE_NESTING = 200, "files included inside each other",
        "check whether a file includes itself; in Soufflé, start such a file with `.once`";
    INCLUDES = 20_000, "inclusions of files", "include each file once";
    REINCLUDED_BYTES = 20_000_000, "bytes in files that are included again", "include each file once";
    MACRO_NESTING = 200, "macro calls inside each other's arguments", "expand it in several steps";
    MACRO_PARAMETERS = 256, "parameters of a macro", "take the last ones together, with `...`";
    MACRO_TOKENS = 5_000_000, "tokens made by macros", "check for macros that use each other many times over";
    ALTERNATIVES = 20_000, "alternatives of one rule",
        "give some of them a relation of their own, and do not make it `inline`";
    COPIED_PARTS = 2_000_000, "terms and literals copied for pools, alternatives, components and inlining",
        "state the choices as facts or as relations of their own, and join them with a rule";
}
