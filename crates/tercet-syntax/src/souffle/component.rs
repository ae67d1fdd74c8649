//! Components. An instance copies nothing: each of its items is paired with the scope that gives its names meaning.

use super::ast::{Application, Component, Item, Name};
use super::wording::{distinct, unknown, wrong_count};
use crate::budget::Budget;
use foldhash::HashMap;
use std::rc::Rc;
use tercet_model::{Diagnostic, bounds};

#[derive(Default)]
pub struct Scope {
    /// The names of the enclosing instances, each with a dot after it.
    prefix: String,
    /// The component's parameters, and what they stand for.
    bindings: Vec<(Rc<str>, Rc<str>)>,
    /// The relations whose rules a derived component replaces.
    overridden: Vec<Rc<str>>,
}

impl Scope {
    /// The full name of something that is declared here.
    pub fn qualify(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }

    /// What `name` stands for if it is a parameter, and else itself.
    pub fn bound(&self, name: &Name) -> Name {
        let binding = self.bindings.iter().find(|(parameter, _)| *parameter == name.text);
        Name { text: binding.map_or(&name.text, |(_, argument)| argument).clone(), span: name.span }
    }

    /// The declaration of `name` in the innermost instance that has one.
    pub fn find<'a, T>(&self, name: &str, declared: &'a HashMap<String, T>) -> Option<&'a T> {
        let mut within = self.prefix.rmatch_indices('.').map(|(dot, _)| format!("{}{name}", &self.prefix[..=dot]));
        within.find_map(|full| declared.get(&full)).or_else(|| declared.get(name))
    }

    /// The names in `declared`, as they are written here.
    pub fn visible<'a, T>(&'a self, declared: &'a HashMap<String, T>) -> impl Iterator<Item = &'a str> {
        declared.keys().map(|full| full.strip_prefix(&self.prefix).unwrap_or(full))
    }

    pub fn overrides(&self, relation: &Name) -> bool {
        self.overridden.contains(&relation.text)
    }
}

pub struct Placed<'a> {
    pub scope: Rc<Scope>,
    pub item: &'a Item,
}

/// Every item of the program and of its instances, in the order of the text.
pub fn instantiate<'a>(items: &'a [Item], budget: &Budget) -> Result<Vec<Placed<'a>>, Diagnostic> {
    let mut instances = Instances { placed: Vec::new(), budget };
    instances.place(&Block::new(items, None), &Rc::default(), 0)?;
    Ok(instances.placed)
}

/// The whole program or one component, where it is written.
struct Block<'a> {
    items: &'a [Item],
    components: Vec<&'a Component>,
    /// The component that this is, and the block that holds it.
    nesting: Option<(&'a Component, Rc<Block<'a>>)>,
}

impl<'a> Block<'a> {
    fn new(items: &'a [Item], nesting: Option<(&'a Component, Rc<Block<'a>>)>) -> Rc<Block<'a>> {
        let components = items.iter().filter_map(|item| match item {
            Item::Component(component) => Some(component),
            _ => None,
        });
        Rc::new(Block { items, components: components.collect(), nesting })
    }
}

/// A component, and the block that holds it.
type Found<'a> = (&'a Component, Rc<Block<'a>>);

struct Instances<'a, 'b> {
    placed: Vec<Placed<'a>>,
    budget: &'b Budget,
}

impl<'a> Instances<'a, '_> {
    fn place(&mut self, block: &Rc<Block<'a>>, scope: &Rc<Scope>, depth: usize) -> Result<(), Diagnostic> {
        distinct("component", block.components.iter().map(|component| &component.head.name))?;
        let instance = |item: &'a Item| if let Item::Instance(name, _) = item { Some(name) } else { None };
        distinct("instance", block.items.iter().filter_map(instance))?;
        for item in block.items {
            match item {
                Item::Instance(name, application) => {
                    let prefix = scope.qualify(&format!("{name}."));
                    self.apply(application, block, scope, Scope { prefix, ..Scope::default() }, depth + 1)?;
                }
                _ => self.placed.push(Placed { scope: scope.clone(), item }),
            }
        }
        Ok(())
    }

    /// Places the items of a component and of its bases in `inner`, with its arguments read in `outer`.
    fn apply(
        &mut self,
        application: &Application,
        written_in: &Rc<Block<'a>>,
        outer: &Scope,
        mut inner: Scope,
        depth: usize,
    ) -> Result<(), Diagnostic> {
        let name = outer.bound(&application.name);
        let Some((component, holder)) = self.find(&name, written_in, outer, depth)? else {
            let known = written_in.components.iter().map(|component| &*component.head.name.text);
            return Err(unknown("component", &name, known, &format!("declare it with `.comp {name} {{ ... }}`")));
        };
        let (parameters, arguments) = (&component.head.arguments, &application.arguments);
        if parameters.len() != arguments.len() {
            let error = wrong_count(&name.text, parameters.len(), "parameter", arguments.len(), name.span);
            return Err(error.labelled(component.head.name.span, "declared here"));
        }
        let bind = |(parameter, argument): (&Name, _)| (parameter.text.clone(), outer.bound(argument).text);
        inner.bindings = parameters.iter().zip(arguments).map(bind).collect();
        let carried = inner.prefix.len() / 16 + inner.overridden.len();
        self.budget.spend(component.tokens + carried * (component.items.len() + 1), name.span)?;

        let overridden = |item: &'a Item| if let Item::Override(name) = item { Some(name) } else { None };
        let overrides: Vec<_> = component.items.iter().filter_map(overridden).collect();
        let inherited = self.placed.len();
        for base in &component.bases {
            let overridden = overrides.iter().map(|name| &name.text).chain(&inner.overridden).cloned().collect();
            let scope = Scope { prefix: inner.prefix.clone(), bindings: Vec::new(), overridden };
            self.apply(base, &holder, &inner, scope, depth + 1)?;
        }
        overrides.iter().try_for_each(|name| check_override(name, &inner, &self.placed[inherited..]))?;
        self.place(&Block::new(&component.items, Some((component, holder))), &Rc::new(inner), depth)
    }

    /// Looks for a component in a block, in the bases of that block, and then around it.
    fn find(
        &mut self,
        name: &Name,
        block: &Rc<Block<'a>>,
        scope: &Scope,
        depth: usize,
    ) -> Result<Option<Found<'a>>, Diagnostic> {
        bounds::COMPONENT_NESTING.check(depth).map_err(|error| error.at(name.span))?;
        self.budget.spend(1 + block.components.len() / 64, name.span)?;
        if let Some(component) = block.components.iter().find(|component| component.head.name.text == name.text) {
            return Ok(Some((component, block.clone())));
        }
        let Some((component, holder)) = &block.nesting else { return Ok(None) };
        for base in &component.bases {
            if let Some(base) = self.find(&scope.bound(&base.name), holder, scope, depth + 1)?
                && let Some(found) = self.find(name, &Block::new(&base.0.items, Some(base)), scope, depth + 1)?
            {
                return Ok(Some(found));
            }
        }
        self.find(name, holder, scope, depth + 1)
    }
}

fn check_override(name: &Name, scope: &Scope, inherited: &[Placed<'_>]) -> Result<(), Diagnostic> {
    let declaration = inherited.iter().find_map(|placed| match placed.item {
        Item::Relation(relation) if relation.name.text == name.text && placed.scope.prefix == scope.prefix => {
            Some(relation)
        }
        _ => None,
    });
    match declaration {
        Some(relation) if relation.overridable => Ok(()),
        Some(relation) => Err(Diagnostic::fault(format!("`{name}` cannot be overridden"))
            .at(name.span)
            .labelled(relation.name.span, "declared here")
            .help("add `overridable` to its declaration")),
        None => Err(Diagnostic::fault(format!("this component inherits no relation `{name}`")).at(name.span)),
    }
}
