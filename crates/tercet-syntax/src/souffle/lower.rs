//! From placed items to a program.

use super::ast::{self, Clause, Form, Formula, Item, Name};
use super::body::{Bound, Names, Signed, alternatives, variables};
use super::component::{Placed, Scope};
use super::emit::{Emitter, constants};
use super::infer::infer;
use super::inline::{self, Candidate};
use super::io;
use super::kinds::Kind;
use super::relations::Relations;
use super::resolve::Resolver;
use super::types::Types;
use crate::budget::{Budget, rule_parts};
use crate::{Context, Options};
use tercet_model::{Diagnostic, Expr, Literal, Op, Program, RelationId, Rule, Value, bounds};

/// The pragmas that tune Soufflé's own compiler, and change no result.
const HINTS: [&str; 12] = [
    "auto-schedule",
    "compile",
    "compile-many",
    "disable-transformers",
    "inline-exclude",
    "jobs",
    "legacy",
    "magic-transform",
    "magic-transform-exclude",
    "no-warn",
    "suppress-warnings",
    "wno",
];

struct Lowering<'a> {
    types: Types,
    relations: Relations,
    legacy: bool,
    program: Program,
    inline: Vec<Candidate>,
    budget: Budget,
    context: &'a mut Context,
}

pub fn program(items: &[Placed<'_>], options: &Options, context: &mut Context) -> Result<Program, Diagnostic> {
    let mut program = Program::default();
    let types = Types::declare(items, &mut context.store)?;
    let relations = Relations::declare(items, &types, &mut program)?;
    let legacy = options.legacy || items.iter().any(|placed| asks_for_legacy(placed.item));
    let mut outputs = vec![Vec::new(); program.relations.len()];
    let mut this = Lowering {
        types,
        relations,
        legacy,
        program,
        inline: Vec::new(),
        budget: Budget::new(&context.sources),
        context,
    };
    for Placed { scope, item } in items {
        match item {
            Item::Clause(clause) => this.clause(clause, scope)?,
            Item::Directive(directive) => {
                let relation = this.relations.find(&directive.relation, scope)?;
                if this.relations.is_inline(relation) {
                    return Err(inline_with_directive(&directive.relation));
                }
                io::add(
                    directive,
                    relation,
                    &mut outputs[relation.index()],
                    &mut this.program,
                    &mut this.context.warnings,
                )?;
            }
            Item::Pragma(key, value) => this.pragma(key, value.as_ref()),
            _ => {}
        }
    }
    let Lowering { types, relations, mut program, inline, budget, .. } = this;
    inline::expand(inline, &relations, &budget, &mut program)?;
    check_counters(&program)?;
    program.types = types.constructors;
    Ok(program)
}

fn asks_for_legacy(item: &Item) -> bool {
    match item {
        Item::Type(declaration) => declaration.legacy,
        Item::Pragma(key, _) => &*key.text == "legacy",
        _ => false,
    }
}

fn inline_with_directive(name: &Name) -> Diagnostic {
    let error =
        Diagnostic::fault(format!("`{name}` is inline, so it has no tuples of its own to read, write or count"));
    error.at(name.span).help("remove `inline` from its declaration")
}

impl Lowering<'_> {
    fn pragma(&mut self, key: &Name, value: Option<&Name>) {
        match (&*key.text, value) {
            ("fact-dir", Some(value)) => self.program.fact_directory = Some(value.to_string().into()),
            ("output-dir", Some(value)) => self.program.output_directory = Some(value.to_string().into()),
            (hint, _) if HINTS.contains(&hint) => {}
            _ => self
                .context
                .warnings
                .push(Diagnostic::warning(format!("the pragma `{key}` has no effect")).at(key.span)),
        }
    }

    fn clause(&mut self, clause: &Clause, scope: &Scope) -> Result<(), Diagnostic> {
        let mut heads = clause.heads.iter().filter(|head| !scope.overrides(&head.name));
        let Some(body) = &clause.body else {
            return heads.try_for_each(|head| self.fact(head, clause, scope));
        };
        let bodies = alternatives(body, false)
            .and_then(|bodies| bounds::ALTERNATIVES.check(bodies.len() * clause.heads.len()).map(|()| bodies));
        let mut bodies = bodies.map_err(|error| error.at(clause.span))?;
        if let Some(formula) = &clause.dominant {
            bodies.iter_mut().for_each(|body| body.insert(0, Signed { formula, negated: false }));
        }
        for head in heads {
            bodies.iter().try_for_each(|body| self.rule(head, body, clause, scope))?;
        }
        Ok(())
    }

    /// Most facts are plain constants of the right kinds, and need no inference.
    fn fact(&mut self, head: &ast::Atom, clause: &Clause, scope: &Scope) -> Result<(), Diagnostic> {
        let relation = self.relations.find(&head.name, scope)?;
        let (columns, store) = (&self.program[relation].columns, &mut self.context.store);
        let plain = head.arguments.iter().zip(columns).map(|(argument, column)| {
            match (&argument.form, Kind::of(column.kind)?) {
                (Form::Number(numeral), Kind::Scalar(scalar)) => Some(store.intern(numeral.term(scalar)?)),
                (Form::Text(text), Kind::Symbol) => Some(store.symbol(text)),
                _ => None,
            }
        });
        match plain.collect::<Option<Vec<Value>>>().filter(|_| head.arguments.len() == columns.len()) {
            Some(row) => self.program[relation].facts.push(&row),
            None => self.rule(head, &[], clause, scope)?,
        }
        Ok(())
    }

    fn rule(
        &mut self,
        head: &ast::Atom,
        body: &[Signed<'_>],
        clause: &Clause,
        scope: &Scope,
    ) -> Result<(), Diagnostic> {
        let Lowering { types, relations, context, program, .. } = self;
        let tree = Resolver::new(types, relations, scope).rule(head, body, clause.dominant.is_some())?;
        let typing = infer(&tree, types, relations, self.legacy)?;
        let mut rule = Emitter { typing: &typing, types, context }.rule(tree, clause.span)?;
        self.budget.spend(rule_parts(&rule), clause.span)?;
        let relation = rule.head.relation;
        if let Some(Formula::Atom(dominant)) = clause.dominant.as_deref() {
            if relations.find(&dominant.name, scope)? != relation {
                let error = Diagnostic::fault(format!("`{}` cannot be subsumed by `{}`", head.name, dominant.name));
                return Err(error.at(dominant.span).help("a subsumption compares two tuples of one relation"));
            }
            // An aggregate or range among the dominant atom's arguments stands before it.
            let place = rule
                .body
                .iter()
                .position(|literal| matches!(literal, Literal::Positive(atom) if atom.span == dominant.span));
            rule.body[..=place.unwrap_or(0)].rotate_right(1);
            rule.body.insert(0, Literal::Positive(rule.head.clone()));
            program.subsumptions.push(rule);
        } else if let Some(row) = constants(&rule.head.arguments).filter(|_| rule.body.is_empty()) {
            program[relation].facts.push(&row);
        } else if relations.is_inline(relation) {
            let (all, resolver) = (variables(body, &head.arguments), Resolver::new(types, relations, scope));
            let grounded = Bound::by(body, Names::default(), None, |_| true).names == all;
            let grounded_alone = Bound::by(body, Names::default(), None, |atom| resolver.binds(atom)).names == all;
            self.inline.push(Candidate { rule, grounded, grounded_alone });
        } else {
            program.rules.push(rule);
        }
        Ok(())
    }
}

fn uses_counter(rule: &Rule) -> bool {
    let counts = |expr: &Expr| expr.any(&mut |expr| matches!(expr, Expr::Apply(Op::Counter, _)));
    let binds_count = |literal: &Literal| matches!(literal, Literal::Compare(_, a, b) if counts(a) || counts(b));
    rule.head.arguments.iter().any(counts) || rule.body.iter().any(binds_count)
}

/// Refuses a counter in a recursive rule, where each new number would derive another.
fn check_counters(program: &Program) -> Result<(), Diagnostic> {
    let premises = |rule: &Rule, out: &mut Vec<RelationId>| {
        rule.body.iter().for_each(|literal| literal.each_atom(&mut |atom, _| out.push(atom.relation)));
    };
    let mut reads = vec![Vec::new(); program.relations.len()];
    program.rules.iter().for_each(|rule| premises(rule, &mut reads[rule.head.relation.index()]));
    for rule in program.rules.iter().filter(|rule| uses_counter(rule)) {
        let (mut waiting, mut seen) = (Vec::new(), vec![false; reads.len()]);
        premises(rule, &mut waiting);
        while let Some(relation) = waiting.pop() {
            if relation == rule.head.relation {
                let error = Diagnostic::fault("`autoinc()` cannot be used in a recursive rule").at(rule.span);
                return Err(error.help("number the tuples in another relation, once the recursion has ended"));
            }
            if !std::mem::replace(&mut seen[relation.index()], true) {
                waiting.extend(&reads[relation.index()]);
            }
        }
    }
    Ok(())
}
