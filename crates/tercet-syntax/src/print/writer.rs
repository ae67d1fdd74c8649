//! What the three printers share: names, values, expressions and the layout of rules.

use super::kinds::Kinds;
use super::names::{Role, Standing, Wish, grant};
use super::reserved::is_operator;
use super::spelling::{Spelling, spelling};
use super::tidy::{all_literals, each_expr};
use super::{Route, clingo, derived, souffle, xsb};
use crate::Dialect::{Clingo, Souffle, Xsb};
use foldhash::HashMap;
use tercet_model::clause::CONS;
use tercet_model::{Atom, Comparison, Expr, Literal, Op, Program, RelationId, Rule, Span, Store, Term, Value, Var};

/// A longer rule gets a line for each literal.
const WIDTH: usize = 100;

pub struct Writer<'a> {
    pub program: Program,
    pub route: Route,
    pub listed: Vec<RelationId>,
    pub kinds: Kinds,
    pub store: &'a Store,
    /// For each relation, whether XSB keeps tables for it.
    pub tabled: Vec<bool>,
    /// For each relation, whether it has facts or rules.
    pub defined: Vec<bool>,
    relations: Vec<String>,
    functors: HashMap<(Value, usize), String>,
    /// All text is written as clingo's strings, which have one order among them.
    strings: bool,
}

fn text_of(write: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes);
    String::from_utf8_lossy(&bytes).into_owned()
}

impl<'a> Writer<'a> {
    pub fn new(
        program: Program,
        route: Route,
        listed: Vec<RelationId>,
        in_place: bool,
        kinds: Kinds,
        store: &'a Store,
    ) -> Writer<'a> {
        let is_native = in_place || (!route.crosses() && route.to != Souffle);
        let user = if is_native { Standing::Native } else { Standing::User };
        let mut relations: Vec<_> = program.relations.iter().map(|relation| relation.name.clone()).collect();
        for table in program.inputs.iter().filter(|table| program[table.relation].auxiliary) {
            relations[table.relation.index()] = format!("{}_input", program[table.relation].name);
        }
        let wish = |&id: &RelationId| {
            let standing = if program[id].auxiliary { Standing::Made } else { user };
            Wish { name: &relations[id.index()], role: Role::Relation(program[id].arity()), standing }
        };
        let granted = grant(&listed.iter().map(wish).collect::<Vec<_>>(), route.to);
        listed.iter().zip(granted).for_each(|(id, name)| relations[id.index()] = name);

        let signatures: Vec<_> = kinds.branches.iter().map(|branch| (branch.functor, branch.fields.len())).collect();
        let wish = |&(functor, arity): &(Value, usize)| {
            let name = store.text(functor).unwrap_or_default();
            Wish {
                name: if name == CONS && !is_native { "cons" } else { name },
                role: Role::Functor(arity),
                standing: user,
            }
        };
        let granted = grant(&signatures.iter().map(wish).collect::<Vec<_>>(), route.to);
        let functors = signatures.into_iter().zip(granted).collect();

        let (mut tabled, mut defined) = (derived(&program), derived(&program));
        program.relations.iter().zip(&mut defined).for_each(|(relation, it)| *it |= !relation.facts.is_empty());
        for relation in program.outputs.iter().map(|output| output.relation().index()) {
            tabled[relation] = in_place || defined[relation];
        }
        let strings = kinds.orders_text();
        Writer { program, route, listed, kinds, store, tabled, defined, relations, functors, strings }
    }

    pub fn name(&self, relation: RelationId) -> String {
        text_of(|out| self.route.to.notation().write_name(&self.relations[relation.index()], out))
    }

    pub fn signature(&self, relation: RelationId) -> String {
        format!("{}/{}", self.name(relation), self.program[relation].arity())
    }

    pub fn functor(&self, functor: Value, arity: usize) -> &str {
        &self.functors[&(functor, arity)]
    }

    pub fn is_input(&self, relation: RelationId) -> bool {
        self.program.inputs.iter().any(|table| table.relation == relation)
    }

    /// A comment for each of the user's relations and functors that has got another name.
    pub fn renamings(&self) -> String {
        let mark = if self.route.to == Souffle { "//" } else { "%" };
        let renamed = self.listed.iter().filter(|&&id| {
            let relation = &self.program[id];
            (!relation.auxiliary || self.is_input(id)) && relation.name != self.relations[id.index()]
        });
        let comment = |&id: &RelationId| {
            let (old, arity) = (self.program[id].name.escape_debug(), self.program[id].arity());
            let what = if self.program[id].auxiliary { "The input of " } else { "" };
            format!("{mark} {what}{old}/{arity} is called {} here.\n", self.name(id))
        };
        let functors = self.kinds.branches.iter().filter_map(|branch| {
            let (old, arity) = (self.store.text(branch.functor)?, branch.fields.len());
            let new = self.functor(branch.functor, arity);
            (old != new).then(|| format!("{mark} The functor {}/{arity} is called {new} here.\n", old.escape_debug()))
        });
        renamed.map(comment).chain(functors).collect()
    }

    pub fn separator(&self) -> &'static str {
        if self.route.to == Souffle { ", " } else { "," }
    }

    fn applied(&self, name: &str, arguments: &[String]) -> String {
        if arguments.is_empty() && self.route.to != Souffle {
            return name.to_owned();
        }
        format!("{name}({})", arguments.join(self.separator()))
    }

    fn compound(&self, functor: Value, arguments: &[String]) -> String {
        match (self.route.to, functor, arguments) {
            (Clingo, Value::TUPLE, [only]) => format!("({only},)"),
            (Clingo, Value::TUPLE, _) => format!("({})", arguments.join(",")),
            (Xsb, Value::TUPLE, _) if !self.route.crosses() => self.applied("''", arguments),
            (_, Value::TUPLE, _) => format!("[{}]", arguments.join(self.separator())),
            (Souffle, ..) => self.applied(&format!("${}", self.functor(functor, arguments.len())), arguments),
            (Clingo, ..) => self.applied(self.functor(functor, arguments.len()), arguments),
            (Xsb, ..) => match (self.functor(functor, arguments.len()), arguments) {
                (CONS, [head, tail]) => format!("[{head}|{tail}]"),
                (name, []) => xsb_atom(name),
                (name, _) => self.applied(&text_of(|out| Xsb.notation().write_name(name, out)), arguments),
            },
        }
    }

    fn value(&self, value: Value) -> String {
        let (to, crosses) = (self.route.to, self.route.crosses());
        match self.store.term(value) {
            Term::Symbol(text) | Term::String(text) if to == Xsb => xsb_atom(text),
            Term::Symbol(text) if to == Clingo && crosses => match Clingo.notation().read_cell(text) {
                Term::Symbol(_) if !self.strings => text.to_owned(),
                _ => format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n")),
            },
            Term::Compound(functor, arguments) if crosses || to == Souffle => {
                self.compound(functor, &arguments.iter().map(|&argument| self.value(argument)).collect::<Vec<_>>())
            }
            _ => text_of(|out| to.notation().write_term(value, self.store, out)),
        }
    }

    pub fn facts(&self) -> String {
        let mut text = String::new();
        for &relation in &self.listed {
            let name = self.name(relation);
            for row in self.program[relation].facts.iter() {
                text += &self.applied(&name, &row.iter().map(|&value| self.value(value)).collect::<Vec<_>>());
                text += ".\n";
            }
        }
        text
    }

    /// The rules in the order of the statements that they came from, each with that statement's place.
    pub fn rules(&self) -> Vec<(Span, String)> {
        let all = self.program.rules.iter().chain(&self.program.subsumptions).enumerate();
        let mut rules: Vec<_> = all.map(|(place, rule)| (rule.span, Scope::new(self, place, rule).write())).collect();
        rules.sort_by_key(|&(span, _)| span);
        rules
    }
}

/// An operator needs parentheses to be an operand, and so may any atom made of signs.
fn xsb_atom(name: &str) -> String {
    let written = text_of(|out| Xsb.notation().write_name(name, out));
    let is_signs = !written.starts_with(|c: char| c.is_alphabetic() || c == '\'' || c == '[');
    if is_signs || is_operator(name) || matches!(name, "," | ";" | "|") { format!("({written})") } else { written }
}

/// One rule, with the names of its variables.
pub struct Scope<'a> {
    pub writer: &'a Writer<'a>,
    pub place: usize,
    rule: &'a Rule,
    names: Vec<String>,
}

impl<'a> Scope<'a> {
    fn new(writer: &'a Writer<'a>, place: usize, rule: &'a Rule) -> Scope<'a> {
        let to = writer.route.to;
        let mut uses = vec![0_usize; rule.variables.len()];
        each_expr(rule, |expr| {
            if let Expr::Var(var) = expr {
                uses[var.index()] += 1;
            }
        });
        let mut anonymous = vec![false; uses.len()];
        let mut allow = |atom: &Atom| {
            atom.arguments.iter().for_each(|argument| argument.each_var(&mut |var| anonymous[var.index()] = true));
        };
        for literal in &rule.body {
            if let Literal::Positive(atom) = literal {
                allow(atom);
            }
        }
        for literal in all_literals(&rule.body) {
            match literal {
                Literal::Generate(var, ..) => uses[var.index()] += 1,
                Literal::Aggregate(aggregate) => {
                    uses[aggregate.result.index()] += 1;
                    if to == Souffle {
                        aggregate.key.iter().for_each(|term| term.each_var(&mut |var| uses[var.index()] -= 1));
                        souffle::lone_atom(aggregate).into_iter().for_each(&mut allow);
                    }
                }
                _ => {}
            }
        }
        let user = if writer.route.crosses() || to == Souffle { Standing::User } else { Standing::Native };
        let is_blank = |at: usize| uses[at] == 1 && anonymous[at] && (to == Souffle || rule.variables[at].is_empty());
        let used: Vec<usize> = (0..uses.len()).filter(|&at| uses[at] > 0 && !is_blank(at)).collect();
        let wish = |&at: &usize| match rule.variables[at].as_str() {
            "" | "_" => Wish { name: "v", role: Role::Variable, standing: Standing::Made },
            name => Wish { name, role: Role::Variable, standing: user },
        };
        let mut names = vec!["_".to_owned(); uses.len()];
        for (&at, name) in used.iter().zip(grant(&used.iter().map(wish).collect::<Vec<_>>(), to)) {
            // Soufflé and XSB warn of a variable that occurs once, unless its name says so.
            let marked = format!("_{name}");
            names[at] = if uses[at] == 1 && to != Clingo && !rule.variables.contains(&marked) { marked } else { name };
        }
        Scope { writer, place, rule, names }
    }

    fn write(mut self) -> String {
        let (rule, mut head) = (self.rule, self.atom(&self.rule.head));
        let mut body = match self.writer.route.to {
            Souffle => souffle::body(&self, &rule.body),
            Clingo => clingo::body(&self, &rule.body),
            Xsb => xsb::body(&mut self, &rule.body),
        };
        if self.place >= self.writer.program.rules.len() {
            head = body.drain(..2).collect::<Vec<_>>().join(" <= ");
            body.extend(body.is_empty().then(|| "true".to_owned()));
        }
        match body.join(", ") {
            line if line.is_empty() => head + ".",
            line if head.len() + line.len() + " :- .".len() <= WIDTH => format!("{head} :- {line}."),
            _ => format!("{head} :-\n    {}.", body.join(",\n    ")),
        }
    }

    /// A name for one more variable.
    pub fn fresh(&mut self, stem: &str) -> String {
        let mut names = [stem.to_owned()].into_iter().chain((2..).map(|number| format!("{stem}{number}")));
        let name = names.find(|name| !self.names.contains(name)).unwrap_or_default();
        self.names.push(name.clone());
        name
    }

    pub fn var(&self, var: Var) -> &str {
        &self.names[var.index()]
    }

    pub fn exprs<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> Vec<String> {
        exprs.into_iter().map(|expr| self.expr(expr)).collect()
    }

    pub fn atom(&self, atom: &Atom) -> String {
        self.writer.applied(&self.writer.name(atom.relation), &self.exprs(&atom.arguments))
    }

    /// `signs` are in the order of [`Comparison`].
    pub fn comparison(&self, comparison: Comparison, left: &Expr, right: &Expr, signs: [&str; 6]) -> String {
        format!("{} {} {}", self.expr(left), signs[comparison as usize], self.expr(right))
    }

    pub fn expr(&self, expr: &Expr) -> String {
        match expr {
            Expr::Var(var) => self.var(*var).to_owned(),
            Expr::Const(value) => self.writer.value(*value),
            Expr::Wildcard => "_".to_owned(),
            Expr::Compound(functor, arguments) => self.writer.compound(*functor, &self.exprs(arguments)),
            Expr::Apply(op, arguments) => match (spelling(*op, self.writer.route.to), &arguments[..]) {
                (Some(Spelling::Infix(sign, level)), [left, right]) => {
                    let least = if level == 0 { [u8::MAX; 2] } else { [level, level + 1] };
                    format!("{} {sign} {}", self.operand(left, least[0]), self.operand(right, least[1]))
                }
                (Some(Spelling::Prefix(sign)), [only]) => format!("{sign}{}", self.operand(only, u8::MAX)),
                (Some(Spelling::Around(before, after)), _) => {
                    // `ord` of a branch is lowered with all branches after it.
                    let written = arguments.iter().take(if *op == Op::Position { 1 } else { usize::MAX });
                    format!("{before}{}{after}", self.exprs(written).join(self.writer.separator()))
                }
                _ => unreachable!("an operation that the target lacks is refused or rewritten first"),
            },
        }
    }

    /// The expression, in parentheses if it binds less tightly than the level `least`.
    pub fn operand(&self, expr: &Expr, least: u8) -> String {
        let text = self.expr(expr);
        let is_loose = match expr {
            Expr::Apply(op, _) => match spelling(*op, self.writer.route.to) {
                Some(Spelling::Infix(_, level)) => level < least,
                Some(Spelling::Around(before, _)) => before.is_empty(),
                _ => true,
            },
            _ => text.starts_with('-'),
        };
        if is_loose { format!("({text})") } else { text }
    }
}
