//! From the rows that a plan gives to ground rules.

use super::domain::{Domain, RowSet, Stage};
use super::encode::Encoder;
use super::plan::{Instances, Kind, Part, Planned, Template, fill};
use super::threshold::{Condition, Premise, Tally, Test, Threshold};
use crate::{Atom, External, Lit};
use smallvec::SmallVec;
use tercet_model::search::{Head, Sign, Statement};
use tercet_model::{Comparison, Diagnostic, Expr, Graph, Rows, Stop, Store, Value};

type Tuple = SmallVec<[Value; 4]>;

/// What a part stands for, given its shared variables.
enum Ground {
    Aggregate(Tally),
    /// Each condition, and its consequence.
    Implications(Vec<[Condition; 2]>),
    Disjuncts(Vec<(Lit, Condition)>),
}

impl Ground {
    /// `guards` are the part's arguments after the shared variables.
    fn test(&self, kind: Kind<'_>, guards: &[Value], store: &Store) -> Test<'_> {
        let mut test = Test::default();
        match (self, kind) {
            (Ground::Aggregate(tally), Kind::Aggregate(aggregate)) => {
                let comparisons = aggregate.guards.iter().map(|&(comparison, _)| comparison).chain([Comparison::Equal]);
                test = tally.test(comparisons.zip(guards.iter().copied()), store);
            }
            (Ground::Implications(all), _) => {
                all.iter().for_each(|[condition, then]| test.and(vec![Threshold::implication(condition, then)]));
            }
            _ => {}
        }
        test
    }
}

fn sign(part: &Part<'_>) -> Sign {
    if let Kind::Aggregate(aggregate) = part.kind { aggregate.sign } else { Sign::Positive }
}

/// The rows of a part's members, by the values of its shared variables.
struct Members<'a> {
    part: &'a Part<'a>,
    rows: &'a [Rows],
    keys: RowSet,
    /// For each key, and then for all other keys: each member and row that has it.
    places: Graph<(u32, u32)>,
    ground: Vec<Option<Ground>>,
}

impl<'a> Members<'a> {
    fn new(part: &'a Part<'a>, rows: &'a [Rows]) -> Members<'a> {
        let (mut keys, mut places) = (RowSet::new(part.shared), Vec::new());
        for (instances, member) in part.members.iter().zip(0..) {
            for (row, place) in rows[instances.rows].iter().zip(0..) {
                places.push((keys.insert(&row[..part.shared]).0 as u32, (member, place)));
            }
        }
        let ground = (0..=keys.rows.len()).map(|_| None).collect();
        Members { part, rows, places: Graph::new(keys.rows.len() + 1, &places), keys, ground }
    }

    fn ground(&mut self, arguments: &[Value], with: &mut Instantiation<'_>) -> Result<&Ground, Diagnostic> {
        let key = self.keys.find(&arguments[..self.part.shared]).unwrap_or(self.keys.rows.len());
        let ground = match self.ground[key].take() {
            Some(known) => known,
            None => self.collect(key as u32, with)?,
        };
        Ok(self.ground[key].insert(ground))
    }

    fn collect(&self, key: u32, with: &mut Instantiation<'_>) -> Result<Ground, Diagnostic> {
        let (mut cases, mut terms) = (Vec::new(), Vec::new());
        for &(member, place) in self.places.of(key) {
            let instances = &self.part.members[member as usize];
            let row = self.rows[instances.rows].row(place as usize);
            fill(&instances.terms, row, &mut terms);
            let is_consequence = member > 0 && matches!(self.part.kind, Kind::Implication);
            let case = with.case(instances, row, sign(self.part) == Sign::Positive);
            cases.extend(case.map(|case| (Tuple::from_slice(&terms), is_consequence, case)));
        }
        cases.sort_unstable();
        cases.dedup();
        let tuples = cases.chunk_by(|one, other| one.0 == other.0).map(|cases| {
            let mut conditions = [Condition::default(), Condition::default()];
            cases.iter().for_each(|(_, which, case)| conditions[usize::from(*which)].or(case.clone()));
            (&cases[0].0, conditions)
        });
        Ok(match self.part.kind {
            Kind::Aggregate(aggregate) => {
                let weighted = tuples.map(|(tuple, [condition, _])| (tuple.first().copied(), condition));
                Ground::Aggregate(Tally::new(aggregate.function, weighted, with.store)?)
            }
            Kind::Implication => Ground::Implications(tuples.map(|(_, conditions)| conditions).collect()),
            Kind::Disjunct(relation) => {
                let domain = &mut with.domains[relation.index()];
                let mut atom = |tuple: &Tuple| domain.lit(tuple, || with.encoder.fresh());
                Ground::Disjuncts(tuples.map(|(tuple, [condition, _])| (atom(tuple), condition)).collect())
            }
        })
    }
}

/// Whether the statement is a ground rule as it stands.
pub fn is_ground(statement: &Statement) -> bool {
    let Statement { head, body, aggregates, implications, .. } = statement;
    let atoms = head.atoms().chain(body.atoms().map(|(_, atom)| atom));
    aggregates.is_empty()
        && implications.is_empty()
        && !matches!(head, Head::External(..))
        && head.disjuncts().iter().all(|disjunct| disjunct.condition.is_empty())
        && body.atoms().count() == body.literals.len() + body.doubly_negated.len()
        && atoms.flat_map(|atom| &atom.arguments).all(|argument| matches!(argument, Expr::Const(_)))
}

pub struct Instantiation<'a> {
    pub domains: &'a mut [Domain],
    pub store: &'a mut Store,
    pub stop: &'a Stop,
    pub encoder: Encoder,
    pub externals: Vec<(Atom, External)>,
    pub tuple: Vec<Value>,
}

impl Instantiation<'_> {
    #[inline]
    fn atom(&mut self, template: &Template, row: &[Value]) -> Lit {
        fill(&template.slots, row, &mut self.tuple);
        self.domains[template.relation.index()].lit(&self.tuple, || self.encoder.fresh())
    }

    fn ground_atom(&mut self, atom: &tercet_model::Atom) -> Lit {
        let value = |argument: &Expr| if let Expr::Const(value) = argument { Some(*value) } else { None };
        let (tuple, domain): (Tuple, _) =
            (atom.arguments.iter().filter_map(value).collect(), &mut self.domains[atom.relation.index()]);
        domain.index_certain();
        domain.lit(&tuple, || self.encoder.fresh())
    }

    /// Makes the head of a ground rule possible, unless an earlier group has made its body false.
    pub fn offer_head(&mut self, rule: &Statement) {
        let is_false = |(sign, atom): (Sign, &tercet_model::Atom)| {
            self.domains[atom.relation.index()].stage != Stage::Open
                && self.ground_atom(atom).flipped_if(sign == Sign::Negated) == Lit::FALSE
        };
        if !rule.body.atoms().any(is_false) {
            rule.head.atoms().for_each(|atom| _ = self.ground_atom(atom));
        }
    }

    pub fn emit_ground(&mut self, rule: &Statement) {
        let literal = |(sign, atom)| {
            let atom = self.ground_atom(atom);
            self.encoder.signed(sign, atom)
        };
        let body: Vec<Lit> = rule.body.atoms().map(literal).collect();
        let head: Vec<Lit> = rule.head.atoms().map(|atom| self.ground_atom(atom)).collect();
        self.encoder.rule(&head, matches!(rule.head, Head::Choice(_)), &body);
    }

    /// The open literals of an instance of a condition, unless one is false. Under `not` nothing is `derived`.
    fn case(&mut self, instances: &Instances, row: &[Value], derived: bool) -> Option<SmallVec<[Premise; 2]>> {
        let mut case = SmallVec::new();
        for template in &instances.atoms {
            let (atom, sign) = (self.atom(template, row), template.sign);
            match atom.flipped_if(sign == Sign::Negated) {
                Lit::FALSE => return None,
                Lit::TRUE => {}
                _ => case.push(Premise { atom, sign, recursive: derived && template.recursive }),
            }
        }
        case.sort_unstable();
        case.dedup();
        Some(case)
    }

    /// Adds to `passed` the arguments among `asked` for which the part may hold.
    pub fn admit(
        &mut self,
        part: &Part<'_>,
        rows: &[Rows],
        asked: &Rows,
        passed: &mut RowSet,
    ) -> Result<(), Diagnostic> {
        let mut members = Members::new(part, rows);
        let assigns = passed.rows.arity() > asked.arity();
        for arguments in asked.iter() {
            self.stop.check()?;
            if !assigns && passed.find(arguments).is_some() {
                continue;
            }
            let ground = members.ground(arguments, self)?;
            if let Ground::Aggregate(tally) = ground
                && assigns
            {
                let outcomes = tally.outcomes(self.store, self.stop)?;
                outcomes.into_iter().for_each(|outcome| _ = passed.insert(&[arguments, &[outcome]].concat()));
                continue;
            }
            let test = ground.test(part.kind, &arguments[part.shared..], self.store);
            if if sign(part) == Sign::Negated { !test.0.is_empty() } else { !test.is_false() } {
                passed.insert(arguments);
            }
        }
        Ok(())
    }

    /// What a part adds to the body, or for a disjunct to the head. A disjunct that is certain gives `Lit::TRUE`.
    fn encode(&mut self, members: &mut Members<'_>, arguments: &[Value]) -> Result<Vec<Lit>, Diagnostic> {
        let part = members.part;
        let ground = members.ground(arguments, self)?;
        if let Ground::Disjuncts(disjuncts) = ground {
            return Ok(disjuncts.iter().map(|(atom, condition)| self.disjunct(*atom, condition)).collect());
        }
        let literals = self.encoder.test(&ground.test(part.kind, &arguments[part.shared..], self.store));
        if sign(part) == Sign::Positive {
            return Ok(literals);
        }
        let whole = self.encoder.all(literals);
        Ok(vec![self.encoder.signed(sign(part), whole)])
    }

    /// An atom that is equivalent to "the condition holds, and implies `atom`".
    fn disjunct(&mut self, atom: Lit, condition: &Condition) -> Lit {
        if condition.is_true() {
            return atom;
        }
        let (new, holds) = (self.encoder.fresh(), self.encoder.holds(condition));
        let (mut derived, mut implies) = (Condition::default(), Test::default());
        let premise = Premise { atom, sign: Sign::Positive, recursive: true };
        derived.or((atom != Lit::TRUE).then_some(premise).into_iter().collect());
        implies.and(vec![Threshold::implication(condition, &derived)]);
        let mut converse = self.encoder.test(&implies);
        converse.push(self.encoder.signed(Sign::DoublyNegated, holds));
        let fails = self.encoder.signed(Sign::Negated, holds);
        self.encoder.rule(&[atom], false, &[new, holds]);
        self.encoder.rule(&[], false, &[new, fails]);
        self.encoder.rule(&[new], false, &converse);
        new
    }

    pub fn emit(&mut self, planned: &Planned<'_>, rows: &[Rows]) -> Result<(), Diagnostic> {
        let (mut head, mut body, mut arguments) = (Vec::new(), Vec::new(), Vec::new());
        if let Head::External(..) = planned.statement.head {
            return rows[planned.body.rows].iter().try_for_each(|row| self.external(planned, row));
        }
        let choice = matches!(planned.statement.head, Head::Choice(_));
        // With each part, the arguments that it has been encoded for, and the outcomes.
        let with_memory = |part| (Members::new(part, rows), RowSet::new(part.arguments.len()), Vec::<Vec<Lit>>::new());
        let mut parts: Vec<_> = planned.parts.iter().map(with_memory).collect();
        for row in rows[planned.body.rows].iter() {
            self.stop.check()?;
            head.clear();
            body.clear();
            for template in &planned.body.atoms {
                let atom = self.atom(template, row);
                body.push(self.encoder.signed(template.sign, atom));
            }
            for (members, seen, encoded) in &mut parts {
                if body.contains(&Lit::FALSE) {
                    break;
                }
                fill(&members.part.arguments, row, &mut arguments);
                let (place, is_new) = seen.insert(&arguments);
                if is_new {
                    encoded.push(self.encode(members, &arguments)?);
                }
                let side = if matches!(members.part.kind, Kind::Disjunct(_)) { &mut head } else { &mut body };
                side.extend_from_slice(&encoded[place]);
            }
            if !body.contains(&Lit::FALSE) {
                head.extend(planned.head.iter().map(|template| self.atom(template, row)));
                self.encoder.rule(&head, choice, &body);
            }
        }
        Ok(())
    }

    fn external(&mut self, planned: &Planned<'_>, row: &[Value]) -> Result<(), Diagnostic> {
        let atom = self.atom(&planned.head[0], row);
        fill(&planned.body.terms, row, &mut self.tuple);
        let value = match self.store.term(self.tuple[0]) {
            tercet_model::Term::Symbol("true") => External::True,
            tercet_model::Term::Symbol("free") => External::Free,
            tercet_model::Term::Symbol("false" | "release") => External::False,
            _ => {
                let error =
                    Diagnostic::fault(format!("an external atom cannot be `{}`", self.store.describe(self.tuple[0])));
                return Err(error.help("write `true`, `false`, `free` or `release`"));
            }
        };
        self.externals.extend((atom != Lit::TRUE).then_some((atom.atom(), value)));
        Ok(())
    }
}
