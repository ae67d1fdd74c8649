//! A program's rules as statements without wildcards, and the order in which they can be grounded.

use foldhash::HashMap;
use tercet_model::search::{Conjunction, Head, Sign, Statement};
use tercet_model::{Atom, Expr, Graph, Literal, Program, Relation, RelationId, Var};

/// Takes the rules and statements out of the program. An atom with `_` becomes an atom of a projection, which gives
/// `not` its meaning there and saves an instance for each value of `_`.
pub fn statements(program: &mut Program) -> Vec<Statement> {
    let as_statement = |rule: tercet_model::Rule| {
        let body = Conjunction { literals: rule.body, ..Conjunction::default() };
        Statement::new(Head::atom(rule.head), body, rule.variables, rule.span)
    };
    let mut all: Vec<_> =
        program.rules.drain(..).map(as_statement).chain(program.search.statements.drain(..)).collect();
    let (mut projections, mut definitions) = (HashMap::default(), Vec::new());
    let mut project = |atom: &mut Atom| {
        let mut kept = Vec::new();
        let shape: Vec<Expr> = atom.arguments.iter().map(|argument| shape(argument, &mut kept)).collect();
        let projection = projections.entry((atom.relation, shape)).or_insert_with_key(|(relation, shape)| {
            let (arity, span) = (kept.len(), atom.span);
            let projection = program.add_relation(Relation::auxiliary("#projection", arity, span));
            let mut variables = vec![String::new(); arity];
            let arguments = shape.iter().map(|argument| name_wildcards(argument, &mut variables)).collect();
            let literals = vec![Literal::Positive(Atom { relation: *relation, arguments, span })];
            let arguments = (0..arity as u32).map(|place| Expr::Var(Var(place))).collect();
            let head = Head::atom(Atom { relation: projection, arguments, span });
            definitions.push(Statement::new(head, Conjunction { literals, ..Conjunction::default() }, variables, span));
            projection
        });
        (atom.relation, atom.arguments) = (*projection, kept);
    };
    for Statement { head, body, aggregates, implications, variables, .. } in &mut all {
        let disjuncts = if let Head::Disjunction(disjuncts) = head { &mut disjuncts[..] } else { &mut [] };
        let elements = aggregates.iter_mut().flat_map(|aggregate| &mut aggregate.elements);
        let implied = implications.iter_mut().flat_map(|it| it.consequences.iter_mut().chain([&mut it.condition]));
        let conditions = disjuncts.iter_mut().map(|it| &mut it.condition).chain(elements.map(|it| &mut it.condition));
        for (is_positive, atom) in conditions.chain(implied).flat_map(atoms_with_wildcards) {
            // A subset of a model can keep a projection without its atoms, which a condition that must fail would see.
            match is_positive {
                true => atom.arguments.iter_mut().for_each(|it| *it = name_wildcards(it, variables)),
                false => project(atom),
            }
        }
        atoms_with_wildcards(body).for_each(|(_, atom)| project(atom));
    }
    all.append(&mut definitions);
    all
}

/// With each atom, whether it is positive.
fn atoms_with_wildcards(conjunction: &mut Conjunction) -> impl Iterator<Item = (bool, &mut Atom)> {
    let plain = conjunction.literals.iter_mut().filter_map(|literal| match literal {
        Literal::Positive(atom) => Some((true, atom)),
        Literal::Negative(atom) => Some((false, atom)),
        _ => None,
    });
    let all = plain.chain(conjunction.doubly_negated.iter_mut().map(|atom| (false, atom)));
    all.filter(|(_, atom)| atom.arguments.iter().any(has_wildcard))
}

fn has_wildcard(expr: &Expr) -> bool {
    expr.any(&mut |part| *part == Expr::Wildcard)
}

/// The pattern with a numbered variable for each part that has no wildcard. `kept` gets those parts.
fn shape(pattern: &Expr, kept: &mut Vec<Expr>) -> Expr {
    match pattern {
        Expr::Wildcard => Expr::Wildcard,
        Expr::Compound(functor, parts) if has_wildcard(pattern) => {
            Expr::Compound(*functor, parts.iter().map(|part| shape(part, kept)).collect())
        }
        _ => {
            kept.push(pattern.clone());
            Expr::Var(Var(kept.len() as u32 - 1))
        }
    }
}

fn name_wildcards(pattern: &Expr, variables: &mut Vec<String>) -> Expr {
    match pattern {
        Expr::Wildcard => {
            variables.push(String::new());
            Expr::Var(Var(variables.len() as u32 - 1))
        }
        Expr::Compound(functor, parts) => {
            Expr::Compound(*functor, parts.iter().map(|part| name_wildcards(part, variables)).collect())
        }
        _ => pattern.clone(),
    }
}

/// The relations that a statement reads, once for each atom.
pub fn reads(statement: &Statement) -> impl Iterator<Item = (Sign, RelationId)> {
    statement.conjunctions().flat_map(Conjunction::atoms).map(|(sign, atom)| (sign, atom.relation))
}

/// Relations that depend on each other or share a head, and the statements that define them.
#[derive(Debug, Default)]
pub struct Component {
    pub relations: Vec<RelationId>,
    pub statements: Vec<usize>,
    /// The components that read this one, once for each atom.
    pub readers: Vec<usize>,
    /// How many atoms of its statements read components that are not done yet.
    pub waits: usize,
    pub recursive: bool,
    /// It has only ordinary rules, and negates none of its own relations.
    pub definite: bool,
}

pub struct Dependencies {
    pub components: Vec<Component>,
    pub constraints: Vec<usize>,
    /// The strong component under positive dependency of each relation, and then of each statement.
    positive: Vec<u32>,
    relations: usize,
}

impl Dependencies {
    pub fn of(statements: &[Statement], relations: usize) -> Dependencies {
        let (mut positive, mut others) = (Vec::new(), Vec::new());
        for (statement, node) in statements.iter().zip(relations as u32..) {
            positive.extend(statement.head.atoms().map(|atom| (atom.relation.0, node)));
            others.extend(statement.head.atoms().map(|atom| (node, atom.relation.0)));
            for (sign, relation) in reads(statement) {
                (if sign == Sign::Positive { &mut positive } else { &mut others }).push((node, relation.0));
            }
        }
        let nodes = relations + statements.len();
        let of = Graph::new(nodes, &[&positive[..], &others].concat()).components();
        let mut components = Vec::new();
        components.resize_with(nodes, || Component { definite: true, ..Component::default() });
        (0..relations)
            .for_each(|relation| components[of[relation] as usize].relations.push(RelationId(relation as u32)));
        let mut constraints = Vec::new();
        for (index, statement) in statements.iter().enumerate() {
            if statement.head.atoms().next().is_none() {
                constraints.push(index);
                continue;
            }
            let own = of[relations + index] as usize;
            components[own].statements.push(index);
            components[own].definite &= statement.as_normal().is_some();
            for (sign, relation) in reads(statement) {
                let other = of[relation.index()] as usize;
                if other == own {
                    components[own].recursive = true;
                    components[own].definite &= sign == Sign::Positive;
                } else {
                    components[other].readers.push(own);
                    components[own].waits += 1;
                }
            }
        }
        Dependencies { components, constraints, positive: Graph::new(nodes, &positive).components(), relations }
    }

    /// Whether the relation depends positively on the statement's head, given that the statement reads it positively.
    pub fn loops_through(&self, statement: usize, relation: RelationId) -> bool {
        self.positive[relation.index()] == self.positive[self.relations + statement]
    }
}
