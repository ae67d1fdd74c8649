//! The parts of a proof in the user's own names and notation.

use crate::api::program::Loaded;
use tercet_bottomup::proof::{Condition, Fact, Obstacle, Reason};
use tercet_model::{Comparison, Fold, RelationId, Value};

pub(super) struct Wording<'a>(pub &'a Loaded);

impl Wording<'_> {
    fn value(&self, value: Option<Value>) -> String {
        let mut text = Vec::new();
        match value {
            Some(value) => self.0.dialect.notation().write_term(value, &self.0.context.store, &mut text),
            None => text.push(b'_'),
        }
        String::from_utf8_lossy(&text).into_owned()
    }

    fn atom(&self, relation: RelationId, values: impl Iterator<Item = Option<Value>>) -> String {
        let (notation, mut name) = (self.0.dialect.notation(), Vec::new());
        notation.write_name(&self.0.program[relation].name, &mut name);
        let (name, values) =
            (String::from_utf8_lossy(&name), values.map(|value| self.value(value)).collect::<Vec<_>>());
        if values.is_empty() && !notation.empty_parentheses() {
            name.into()
        } else {
            format!("{name}({})", values.join(","))
        }
    }

    pub fn fact(&self, fact: &Fact) -> String {
        self.atom(fact.relation, fact.values.iter().copied().map(Some))
    }

    pub fn condition(&self, condition: &Condition) -> String {
        match condition {
            Condition::Present(relation, values) => self.atom(*relation, values.iter().copied()),
            Condition::Absent(relation, values) => format!("not {}", self.atom(*relation, values.iter().copied())),
            &Condition::Compare(comparison, left, right) => {
                let sign = match comparison {
                    Comparison::Equal => "=",
                    Comparison::NotEqual => "!=",
                    Comparison::Less => "<",
                    Comparison::LessOrEqual => "<=",
                    Comparison::Greater => ">",
                    Comparison::GreaterOrEqual => ">=",
                };
                format!("{} {sign} {}", self.value(left), self.value(right))
            }
            Condition::Computed(name, value) => {
                format!("{} = {}", if name.is_empty() { "an expression" } else { name }, self.value(*value))
            }
            Condition::Aggregate(fold, value) => {
                let name = match fold {
                    Fold::Count => "count",
                    Fold::Sum(_) => "sum",
                    Fold::Min => "min",
                    Fold::Max => "max",
                    Fold::Mean => "mean",
                };
                format!("{name} = {}", self.value(*value))
            }
        }
    }

    pub fn obstacle(&self, obstacle: &Obstacle) -> String {
        match obstacle {
            Obstacle::Head => "the head does not match".into(),
            Obstacle::Literal(condition) => self.condition(condition),
            Obstacle::Displaced => {
                "the body holds, but a choice domain, a subsumption or a size limit kept the fact out".into()
            }
        }
    }

    /// The line and the text of the rule, or of the declaration of the equivalence.
    pub fn rule(&self, reason: Reason) -> Option<(usize, String)> {
        let sources = &self.0.context.sources;
        match reason {
            Reason::Given => None,
            Reason::Rule(place) => {
                let span = self.0.program.rules[place].span;
                Some((sources.line(span), sources.quote(span).split_whitespace().collect::<Vec<_>>().join(" ")))
            }
            Reason::Equivalence(relation) => {
                let relation = &self.0.program[relation];
                Some((sources.line(relation.span), format!("{} is an equivalence", relation.name)))
            }
        }
    }

    pub fn reason(&self, reason: Reason) -> String {
        self.rule(reason).map_or("given".into(), |(line, text)| format!("line {line}: {text}"))
    }
}
