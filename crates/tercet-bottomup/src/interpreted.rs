//! A rule that is planned from the data as it is, and whose plans the machine runs.

use crate::machine::{self, Registers};
use tercet_model::{Diagnostic, Literal, OnFault, Op, Program, RelationId, Span, Store};
use tercet_plan::Stratum;
use tercet_plan::join::{self, OUTLOOKS, Plan, Request, Source, Statistics};
use tercet_runtime::task::{Failure, Run, Task};
use tercet_runtime::{Database, Method, Rule, Settings, Variant};
use tercet_store::{Index, Shape};

pub(crate) type Fixpoint<'a> = tercet_runtime::Fixpoint<'a, Interpreted<'a>>;
pub(crate) type Runner<'a> = tercet_runtime::Runner<'a, Interpreted<'a>>;

#[derive(Clone, Copy)]
pub struct Interpreted<'a>(pub &'a tercet_model::Rule);

/// Lays out a stratum's relations, and makes its rules ready.
pub(crate) fn fixpoint<'a>(
    program: &'a Program,
    stratum: &'a Stratum,
    database: &'a mut Database,
    store: &'a mut Store,
    settings: &'a Settings,
) -> Fixpoint<'a> {
    for &relation in &stratum.relations {
        let fact_by_fact = settings.method == Method::Increment;
        database[relation].lay_out(tercet_plan::set_column(program, stratum, relation, fact_by_fact));
    }
    let rules = stratum.rules.iter().map(|&place| (place, Interpreted(&program.rules[place])));
    let subsumptions = stratum.subsumptions.iter().map(|&place| Interpreted(&program.subsumptions[place]));
    Fixpoint::new(&stratum.relations, rules, subsumptions, database, store, settings)
}

impl Rule for Interpreted<'_> {
    type Plan = Plan;
    type Scratch = Registers;

    #[inline]
    fn head(self) -> RelationId {
        self.0.head.relation
    }

    fn atoms(self) -> Vec<(usize, RelationId)> {
        let positive = |(at, literal): (usize, &Literal)| match literal {
            Literal::Positive(atom) => Some((at, atom.relation)),
            _ => None,
        };
        self.0.body.iter().enumerate().filter_map(positive).collect()
    }

    fn span(self) -> Span {
        self.0.span
    }

    #[inline]
    fn on_fault(self) -> OnFault {
        self.0.on_fault
    }

    fn counts(self) -> bool {
        self.0.uses(Op::Counter)
    }

    fn plan(variant: &Variant<Self>, outlook: usize, statistics: &dyn Statistics) -> Result<Plan, Diagnostic> {
        let request = Request {
            delta: variant.delta.map(|(at, _)| at),
            given: variant.fact.is_some(),
            old: &variant.old_atoms(),
            exhaustive: variant.exhaustive,
            careful: variant.careful,
            outlook,
            distinct_pair: variant.place.is_none(),
        };
        let unsafe_rule = || Diagnostic::fault("the body does not give every variable a value").at(variant.rule.span());
        join::plan(variant.rule.0, request, statistics).ok_or_else(unsafe_rule)
    }

    fn rivals(variant: &Variant<Self>, statistics: &dyn Statistics) -> Result<Vec<(usize, Plan)>, Diagnostic> {
        (0..OUTLOOKS).map(|outlook| Ok((outlook, Self::plan(variant, outlook, statistics)?))).collect()
    }

    fn indexes(plan: &Plan) -> &[(Source, Shape)] {
        &plan.indexes
    }

    fn is_divisible(plan: &Plan) -> bool {
        plan.divisible
    }

    #[inline]
    fn run(
        variant: &Variant<Self>,
        plan: &Plan,
        indexes: &[&Index],
        registers: &mut Registers,
        task: Task<'_>,
    ) -> Result<Run, Failure> {
        machine::run(variant, plan, indexes, registers, task)
    }
}
