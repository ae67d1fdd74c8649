//! Declared relations.

use super::ast::{Item, Name, RelationDeclaration};
use super::component::{Placed, Scope};
use super::types::{Signature, Types};
use super::wording::{counted, twice, unknown};
use foldhash::HashMap;
use tercet_model::{Column, Diagnostic, Program, Relation, RelationId};

#[derive(Default)]
pub struct Relations {
    ids: HashMap<String, RelationId>,
    signatures: Vec<Signature>,
    inline: Vec<bool>,
}

impl Relations {
    /// Adds the relations to `program`, which has none yet.
    pub fn declare(items: &[Placed<'_>], types: &Types, program: &mut Program) -> Result<Relations, Diagnostic> {
        let mut relations = Relations::default();
        for Placed { scope, item } in items {
            let Item::Relation(declaration) = item else { continue };
            let signature = types.signature(&declaration.name, &declaration.columns, "column", scope)?;
            let Signature { name, span, .. } = &signature;
            if let Some(&first) = relations.ids.get(name) {
                return Err(twice("relation", name, *span, program[first].span));
            }
            if let Some(other) = types.declaration(name) {
                let error = Diagnostic::fault(format!("`{name}` names both a relation and a type")).at(*span);
                return Err(error.labelled(other, "the type").help("rename one of them"));
            }
            if declaration.equivalence {
                check_equivalence(&signature, types)?;
            }
            relations.ids.insert(name.clone(), program.add_relation(relation(declaration, &signature)?));
            relations.signatures.push(signature);
            relations.inline.push(declaration.inline);
        }
        Ok(relations)
    }

    pub fn find(&self, name: &Name, scope: &Scope) -> Result<RelationId, Diagnostic> {
        scope.find(&name.text, &self.ids).copied().ok_or_else(|| {
            unknown("relation", name, scope.visible(&self.ids), &format!("declare it with `.decl {name}(...)`"))
        })
    }

    pub fn signature(&self, relation: RelationId) -> &Signature {
        &self.signatures[relation.index()]
    }

    /// Whether it is declared `inline`.
    pub fn is_inline(&self, relation: RelationId) -> bool {
        self.inline[relation.index()]
    }
}

fn relation(declaration: &RelationDeclaration, signature: &Signature) -> Result<Relation, Diagnostic> {
    let Signature { name, span, members } = signature;
    let place = |column: &Name| {
        members.iter().position(|member| member.name.text == column.text).ok_or_else(|| {
            let cure = format!("a `choice-domain` lists columns of `{name}`");
            unknown("column", column, members.iter().map(|member| &*member.name.text), &cure)
        })
    };
    let key = |columns: &Vec<Name>| {
        let mut places = columns.iter().map(place).collect::<Result<Vec<_>, Diagnostic>>()?;
        places.sort_unstable();
        places.dedup();
        Ok(places)
    };
    Ok(Relation {
        columns: members
            .iter()
            .map(|member| Column { name: member.name.to_string(), kind: member.sort.held })
            .collect(),
        declared: true,
        equivalence: declaration.equivalence,
        keys: declaration.keys.iter().map(key).collect::<Result<_, Diagnostic>>()?,
        ..Relation::new(name, members.len(), *span)
    })
}

fn check_equivalence(Signature { name, span, members }: &Signature, types: &Types) -> Result<(), Diagnostic> {
    let problem = match &members[..] {
        [a, b] if types.is_subtype(&a.sort, &b.sort) && types.is_subtype(&b.sort, &a.sort) => return Ok(()),
        [a, b] => format!("columns of the types `{}` and `{}`", a.sort.name, b.sort.name),
        _ => counted(members.len(), "column"),
    };
    let error = Diagnostic::fault(format!("the equivalence `{name}` has {problem}")).at(*span);
    Err(error.help("an `eqrel` has two columns of one type"))
}
