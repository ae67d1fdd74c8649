//! The operator table, which a running program can change.

use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fixity {
    Prefix,
    Infix,
    Postfix,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Associativity {
    Neither,
    Left,
    Right,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operator {
    pub priority: u32,
    pub fixity: Fixity,
    pub associativity: Associativity,
}

const SPECIFIERS: [(&str, Fixity, Associativity); 7] = [
    ("fx", Fixity::Prefix, Associativity::Neither),
    ("fy", Fixity::Prefix, Associativity::Right),
    ("xfx", Fixity::Infix, Associativity::Neither),
    ("xfy", Fixity::Infix, Associativity::Right),
    ("yfx", Fixity::Infix, Associativity::Left),
    ("xf", Fixity::Postfix, Associativity::Neither),
    ("yf", Fixity::Postfix, Associativity::Left),
];

const STANDARD: [(i64, &str, &str); 19] = [
    (1200, "xfx", ":- -->"),
    (1200, "fx", ":- ?-"),
    (1150, "fx", "dynamic multifile meta_predicate discontiguous initialization"),
    (1100, "xfy", ";"),
    (1100, "fx", "table use_variant_tabling use_subsumptive_tabling mode export local"),
    (1100, "fy", "index"),
    (1050, "fy", "import"),
    (1050, "xfy", "-> *->"),
    (1045, "xfx", "as"),
    (1040, "xfx", "from"),
    (1000, "xfy", ","),
    (900, "fy", "not tnot \\+"),
    (700, "xfx", "= \\= == \\== @= @< @=< @> @>= =.. is =:= =\\= < =< > >= ?= =@= \\=@="),
    (600, "xfy", ":"),
    (500, "yfx", "+ - /\\ \\/ >< xor"),
    (400, "yfx", "* / // mod rem div << >>"),
    (200, "xfx", "**"),
    (200, "xfy", "^"),
    (200, "fy", "+ - \\"),
];

impl Operator {
    /// The highest priority of its left operand.
    pub fn left(self) -> u32 {
        self.priority - u32::from(self.associativity != Associativity::Left)
    }

    /// The highest priority of its right operand.
    pub fn right(self) -> u32 {
        self.priority - u32::from(self.associativity != Associativity::Right)
    }

    pub fn specifier(self) -> &'static str {
        SPECIFIERS.iter().find(|entry| (entry.1, entry.2) == (self.fixity, self.associativity)).map_or("", |e| e.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum OperatorError {
    #[error("an operator's priority lies between 0 and 1200")]
    Priority,
    #[error("an operator's type is one of fx, fy, xfx, xfy, yfx, xf and yf")]
    Specifier,
    #[error("the comma, the bar and the empty brackets cannot be redefined as operators")]
    Name,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Operators(BTreeMap<String, [Option<Operator>; 3]>);

impl Operators {
    pub fn standard() -> Operators {
        let mut operators = Operators::default();
        for (priority, specifier, names) in STANDARD {
            for name in names.split(' ') {
                let defined = operators.define(priority, specifier, name);
                debug_assert!(defined.is_ok());
            }
        }
        operators
    }

    /// Does what `op/3` does. Priority zero removes the operator.
    pub fn define(&mut self, priority: i64, specifier: &str, name: &str) -> Result<(), OperatorError> {
        let priority = u32::try_from(priority).ok().filter(|&p| p <= 1200).ok_or(OperatorError::Priority)?;
        let known = SPECIFIERS.iter().find(|entry| entry.0 == specifier);
        let &(_, fixity, associativity) = known.ok_or(OperatorError::Specifier)?;
        if matches!(name, "|" | "[]" | "{}") || (name == "," && self.is_operator(name)) {
            return Err(OperatorError::Name);
        }
        let operator = (priority > 0).then_some(Operator { priority, fixity, associativity });
        self.0.entry(name.to_owned()).or_default()[fixity as usize] = operator;
        Ok(())
    }

    pub fn get(&self, name: &str, fixity: Fixity) -> Option<Operator> {
        self.0.get(name)?[fixity as usize]
    }

    pub fn is_operator(&self, name: &str) -> bool {
        self.0.get(name).is_some_and(|kinds| kinds.iter().any(Option::is_some))
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, Operator)> {
        self.0.iter().flat_map(|(name, kinds)| kinds.iter().flatten().map(move |&operator| (name.as_str(), operator)))
    }
}
