//! The module for one rule: its variants, and a function for each of their plans.

use crate::candidates::{self, Layout};
use crate::code::{Code, optional, slice};
use crate::spelling::{RelationNames, Spelling};
use crate::{join, stages};
use tercet_bottomup::Interpreted;
use tercet_model::{Diagnostic, Expr, Fold, Literal, RelationId, Rule};
use tercet_plan::join::{Plan, Source};
use tercet_runtime::{Rule as _, Variant};
use tercet_store::Shape;

pub(crate) struct RuleWriter<'a, 's> {
    pub rule: &'a Rule,
    pub layout: &'a Layout<'a>,
    pub names: &'a RelationNames,
    pub spelling: &'a mut Spelling<'s>,
}

/// A plan with the body of its function.
struct Join {
    plan: Plan,
    body: Code,
}

impl RuleWriter<'_, '_> {
    /// `place` is the rule's in the program, unless it is a subsumption.
    pub fn write(
        mut self,
        module: &str,
        place: Option<usize>,
        stratum: &[RelationId],
        code: &mut Code,
    ) -> Result<(), Diagnostic> {
        let (rule, sources, mut joins) = (self.rule, self.spelling.sources, Vec::new());
        let mut variants = Vec::new();
        for mut variant in Variant::all(Interpreted(rule), place, stratum, true, false) {
            let usual = self.joins(&variant, &mut joins)?;
            variant.careful = true;
            let careful = if can_fail(rule) { self.joins(&variant, &mut joins)? } else { "&[]".to_owned() };
            let delta = optional(variant.delta.map(|(at, _)| at));
            variants.push(format!("Variant {{ delta: {delta}, joins: {usual}, careful: {careful} }}"));
        }
        code.gap();
        code.comment(sources.quote(rule.span));
        code.open(format_args!("mod {module} {{"));
        code.line("use super::*;");
        code.gap();
        code.open("pub const RULE: Rule = Rule {");
        code.line(format_args!("head: {},", self.names.of(rule.head.relation)));
        let atoms = Interpreted(rule).atoms();
        code.field("atoms", atoms.iter().map(|&(at, relation)| format!("({at}, {})", self.names.of(relation))));
        code.field("variants", variants);
        code.line(format_args!("on_fault: OnFault::{:?},", rule.on_fault));
        code.line(format_args!("counts: {},", Interpreted(rule).counts()));
        code.line(format_args!("place: {},", self.spelling.place(rule.span)));
        code.close("};");
        for (Join { body, .. }, number) in joins.iter().zip(1..) {
            code.gap();
            code.open(format_args!("fn join_{number}(task: &mut Task, indexes: &[&Index]) -> Result<(), Halt> {{"));
            code.append(body);
            code.close("}");
        }
        for (Join { plan, .. }, number) in joins.iter().zip(1..) {
            code.gap();
            code.open(format_args!("const JOIN_{number}: Join = Join {{"));
            code.line(format_args!("run: join_{number},"));
            code.field("indexes", plan.indexes.iter().map(|(source, shape)| self.index(*source, shape)));
            code.line(format_args!("divisible: {},", plan.divisible));
            let has_rival = joins.len() > 1;
            code.dense_field("stages", stages::of(plan).iter().filter(|_| has_rival).map(stages::spell));
            code.close("};");
        }
        code.close("}");
        Ok(())
    }

    /// Adds those of the variant's plans that `joins` lacks, and returns the slice of all of them.
    fn joins(&mut self, variant: &Variant<Interpreted<'_>>, joins: &mut Vec<Join>) -> Result<String, Diagnostic> {
        let mut names = Vec::new();
        for plan in candidates::plans(variant, self.layout)? {
            let body = join::body(&plan, self.rule, self.layout.program, variant.careful, self.spelling);
            let known = joins.iter().position(|join| join.plan.indexes == plan.indexes && join.body.text == body.text);
            names.push(format!("JOIN_{}", known.unwrap_or(joins.len()) + 1));
            joins.extend(known.is_none().then_some(Join { plan, body }));
        }
        Ok(slice(names))
    }

    fn index(&self, source: Source, shape: &Shape) -> String {
        let source = format!("{}({})", if source.delta { "delta" } else { "full" }, self.names.of(source.relation));
        match shape {
            Shape::Values { key, column } => format!("values({source}, {}, {column})", slice(key)),
            Shape::Rows { key, column } => format!("numbers({source}, {}, {column})", slice(key)),
        }
    }
}

/// Whether a plan of the rule may meet a fault.
fn can_fail(rule: &Rule) -> bool {
    fn fails(expr: &Expr) -> bool {
        matches!(expr, Expr::Apply(op, _) if op.can_fail())
    }
    fn in_literal(literal: &Literal) -> bool {
        literal.any_expr(&mut fails)
            || match literal {
                Literal::Aggregate(aggregate) => {
                    matches!(aggregate.fold, Fold::Sum(op) if op.can_fail()) || aggregate.body.iter().any(in_literal)
                }
                other => matches!(other, Literal::Generate(..)),
            }
    }
    rule.body.iter().any(in_literal) || rule.head.arguments.iter().any(|argument| argument.any(&mut fails))
}
