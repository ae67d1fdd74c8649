//! Declared types.
//!
//! The four primitive types, records and algebraic types are the roots of a forest whose other nodes are subtypes.
//! Every type, unions and aliases too, is a set of nodes under one root.

use super::ast::{Definition, Field, Item, Name, TypeDeclaration};
use super::component::{Placed, Scope};
use super::wording::{distinct, too_deep, twice, unknown};
use foldhash::HashMap;
use std::rc::Rc;
use tercet_model::bounds;
use tercet_model::{Constructor, Diagnostic, Span, Store, Type, TypeId, Value};

const PRIMITIVES: [(&str, Type); 4] =
    [("number", Type::Number), ("unsigned", Type::Unsigned), ("float", Type::Float), ("symbol", Type::Symbol)];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct NodeId(usize);

/// A type as the user knows it.
#[derive(Clone)]
pub struct Sort {
    pub name: Rc<str>,
    /// How its values are held.
    pub held: Type,
    /// In ascending order.
    nodes: Rc<[NodeId]>,
}

pub struct Member {
    pub name: Name,
    pub sort: Sort,
}

/// The columns of a relation, or the fields of a record or branch.
pub struct Signature {
    pub name: String,
    pub span: Span,
    pub members: Vec<Member>,
}

pub struct Branch {
    pub signature: Signature,
    pub functor: Value,
    pub of: Sort,
}

#[derive(Default)]
pub struct Types {
    parents: Vec<Option<NodeId>>,
    /// The place of each type in `sorts`.
    places: HashMap<String, usize>,
    sorts: Vec<Sort>,
    spans: Vec<Option<Span>>,
    records: HashMap<TypeId, Signature>,
    branches: HashMap<String, Branch>,
    /// What becomes [`Program::types`](tercet_model::Program::types).
    pub constructors: Vec<Vec<Constructor>>,
}

type Written<'a> = (&'a Scope, &'a TypeDeclaration);

#[derive(Clone)]
enum Progress {
    Waiting,
    Underway,
    Done(Sort),
}

impl Types {
    pub fn declare(items: &[Placed<'_>], store: &mut Store) -> Result<Types, Diagnostic> {
        let (mut types, mut progress) = (Types::default(), Vec::new());
        for (name, held) in PRIMITIVES {
            types.name(name.to_owned(), None)?;
            progress.push(Progress::Done(types.node(name, held, None)));
        }
        let mut written: Vec<Written<'_>> = Vec::new();
        for Placed { scope, item } in items {
            if let Item::Type(declaration) = item {
                types.name(scope.qualify(&scope.bound(&declaration.name).text), Some(declaration.name.span))?;
                written.push((scope, declaration));
                progress.push(Progress::Waiting);
            }
        }
        for place in 0..progress.len() {
            let sort = types.define(place, &written, &mut progress, 0)?;
            types.sorts.push(sort);
        }
        for (place, &(scope, declaration)) in written.iter().enumerate() {
            types.add_fields(types.sorts[PRIMITIVES.len() + place].clone(), scope, declaration, store)?;
        }
        Ok(types)
    }

    fn name(&mut self, name: String, span: Option<Span>) -> Result<(), Diagnostic> {
        if let (Some(&place), Some(span)) = (self.places.get(&name), span) {
            return Err(match self.spans[place] {
                Some(first) => twice("type", &name, span, first),
                None => {
                    Diagnostic::fault(format!("the type `{name}` is built in")).at(span).help("choose another name")
                }
            });
        }
        self.places.insert(name, self.spans.len());
        self.spans.push(span);
        Ok(())
    }

    fn node(&mut self, name: &str, held: Type, parent: Option<NodeId>) -> Sort {
        self.parents.push(parent);
        Sort { name: name.into(), held, nodes: [NodeId(self.parents.len() - 1)].into() }
    }

    fn define(
        &mut self,
        place: usize,
        written: &[Written<'_>],
        progress: &mut [Progress],
        depth: usize,
    ) -> Result<Sort, Diagnostic> {
        if let Progress::Done(sort) = &progress[place] {
            return Ok(sort.clone());
        }
        let (scope, TypeDeclaration { name: Name { span, .. }, definition, .. }) = written[place - PRIMITIVES.len()];
        let name = scope.qualify(&scope.bound(&written[place - PRIMITIVES.len()].1.name).text);
        if let Progress::Underway = std::mem::replace(&mut progress[place], Progress::Underway) {
            let error = Diagnostic::fault(format!("the type `{name}` is defined by itself")).at(*span);
            return Err(error.help("only a record or an algebraic type can be recursive"));
        }
        if depth > bounds::NESTING.most {
            return Err(too_deep(*span));
        }
        let mut part = |types: &mut Types, part| types.define(types.place(part, scope)?, written, progress, depth + 1);
        let fresh = TypeId(self.constructors.len() as u32);
        let sort = match definition {
            Definition::Subtype(base) => {
                let sort = part(self, base)?;
                if sort.nodes.len() > 1 || matches!(sort.held, Type::Record(_)) {
                    let what = if sort.nodes.len() > 1 { "union" } else { "record" };
                    let error = Diagnostic::fault(format!("the {what} `{base}` cannot have a subtype")).at(base.span);
                    return Err(error.help(format!("for another name of it, write `= {base}`")));
                }
                self.node(&name, sort.held, Some(sort.nodes[0]))
            }
            Definition::Union(members) => {
                let sorts = members.iter().map(|member| part(self, member)).collect::<Result<Vec<_>, _>>()?;
                union(&name, members, &sorts)?
            }
            Definition::Record(_) | Definition::Branches(_) => {
                self.constructors.push(Vec::new());
                let is_record = matches!(definition, Definition::Record(_));
                self.node(&name, if is_record { Type::Record(fresh) } else { Type::Variant(fresh) }, None)
            }
        };
        progress[place] = Progress::Done(sort.clone());
        Ok(sort)
    }

    fn add_fields(
        &mut self,
        sort: Sort,
        scope: &Scope,
        declaration: &TypeDeclaration,
        store: &mut Store,
    ) -> Result<(), Diagnostic> {
        let constructor = |functor, signature: &Signature| Constructor {
            functor,
            fields: signature.members.iter().map(|member| member.sort.held).collect(),
        };
        match (&declaration.definition, sort.held) {
            (Definition::Record(fields), Type::Record(id)) => {
                let signature = self.signature(&scope.bound(&declaration.name), fields, "field", scope)?;
                self.constructors[id.0 as usize].push(constructor(Value::TUPLE, &signature));
                self.records.insert(id, signature);
            }
            (Definition::Branches(branches), Type::Variant(id)) => {
                for (name, fields) in branches {
                    let signature = self.signature(&scope.bound(name), fields, "field", scope)?;
                    if let Some(first) = self.branches.get(&signature.name) {
                        return Err(twice("branch", &signature.name, name.span, first.signature.span));
                    }
                    let functor = store.symbol(&signature.name);
                    self.constructors[id.0 as usize].push(constructor(functor, &signature));
                    self.branches.insert(signature.name.clone(), Branch { signature, functor, of: sort.clone() });
                }
            }
            _ => {}
        }
        Ok(())
    }

    pub fn signature(&self, name: &Name, fields: &[Field], noun: &str, scope: &Scope) -> Result<Signature, Diagnostic> {
        distinct(noun, fields.iter().map(|field| &field.name))?;
        let member =
            |field: &Field| Ok(Member { name: field.name.clone(), sort: self.sort(&field.sort, scope)?.clone() });
        let members = fields.iter().map(member).collect::<Result<_, Diagnostic>>()?;
        Ok(Signature { name: scope.qualify(&name.text), span: name.span, members })
    }

    fn place(&self, name: &Name, scope: &Scope) -> Result<usize, Diagnostic> {
        let name = scope.bound(name);
        let cure = "the built-in types are `number`, `unsigned`, `float` and `symbol`; declare others with `.type`";
        let place = scope.find(&name.text, &self.places);
        place.copied().ok_or_else(|| unknown("type", &name, scope.visible(&self.places), cure))
    }

    pub fn sort(&self, name: &Name, scope: &Scope) -> Result<&Sort, Diagnostic> {
        Ok(&self.sorts[self.place(name, scope)?])
    }

    /// Where the user declares the type of this full name.
    pub fn declaration(&self, name: &str) -> Option<Span> {
        self.spans[*self.places.get(name)?]
    }

    pub fn branch(&self, name: &Name, scope: &Scope) -> Result<&Branch, Diagnostic> {
        scope.find(&scope.bound(name).text, &self.branches).ok_or_else(|| {
            let cure = format!("declare it in an algebraic type, as in `.type T = {name} {{...}} | ...`");
            unknown("branch", name, scope.visible(&self.branches), &cure)
        })
    }

    pub fn record(&self, sort: &Sort) -> Option<&Signature> {
        if let Type::Record(id) = sort.held { self.records.get(&id) } else { None }
    }

    fn covers(&self, sort: &Sort, node: NodeId) -> bool {
        let mut ancestors = std::iter::successors(Some(node), |node| self.parents[node.0]);
        ancestors.any(|node| sort.nodes.binary_search(&node).is_ok())
    }

    pub fn is_subtype(&self, part: &Sort, whole: &Sort) -> bool {
        part.nodes.iter().all(|&node| self.covers(whole, node))
    }

    /// The values that both have, if there are any.
    pub fn meet(&self, left: &Sort, right: &Sort) -> Option<Sort> {
        if self.is_subtype(left, right) || self.is_subtype(right, left) {
            return Some(if self.is_subtype(left, right) { left } else { right }.clone());
        }
        let within = |part: &Sort, whole| part.nodes.iter().copied().filter(|&node| self.covers(whole, node)).collect();
        let nodes: [Vec<_>; 2] = [within(left, right), within(right, left)];
        let shared = Sort::of(&format!("{} & {}", left.name, right.name), left.held, nodes.concat());
        (!shared.nodes.is_empty()).then_some(shared)
    }
}

impl Sort {
    fn of(name: &str, held: Type, mut nodes: Vec<NodeId>) -> Sort {
        nodes.sort_unstable();
        nodes.dedup();
        Sort { name: name.into(), held, nodes: nodes.into() }
    }

    pub fn is_primitive(&self) -> bool {
        !matches!(self.held, Type::Record(_) | Type::Variant(_))
    }
}

fn union(name: &str, members: &[Name], sorts: &[Sort]) -> Result<Sort, Diagnostic> {
    let cure = "an algebraic type can hold either: `.type T = A {a: ...} | B {b: ...}`";
    for (member, sort) in members.iter().zip(sorts).filter(|_| members.len() > 1) {
        if !sort.is_primitive() {
            let error = Diagnostic::fault(format!("a union cannot hold `{member}`, which is no primitive type"));
            return Err(error.at(member.span).help(cure));
        }
        if sort.held != sorts[0].held {
            let message = format!("`{}` and `{member}` come from different primitive types", members[0]);
            return Err(Diagnostic::fault(message).at(member.span).help(cure));
        }
    }
    Ok(Sort::of(name, sorts[0].held, sorts.iter().flat_map(|sort| sort.nodes.iter().copied()).collect()))
}
