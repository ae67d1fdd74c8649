//! Names that are legal in the target and do not clash. A user's name stays as it is wherever it can.

use super::reserved::is_reserved;
use crate::Dialect;
use foldhash::HashSet;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// A relation of this arity.
    Relation(usize),
    /// A functor of this arity.
    Functor(usize),
    Variable,
}

/// A name that something would like to have.
pub struct Wish<'a> {
    pub name: &'a str,
    pub role: Role,
    pub standing: Standing,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    /// The user wrote it in the target dialect, so it is known to be legal.
    Native,
    User,
    Made,
}

fn legal(name: &str, role: Role, dialect: Dialect) -> String {
    let word: String = name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    let mut word = word.trim_start_matches(|c: char| !c.is_ascii_alphabetic()).to_owned();
    if word.is_empty() {
        word += match role {
            Role::Relation(_) => "relation",
            Role::Functor(_) => "term",
            Role::Variable => "v",
        };
    }
    match (dialect, role) {
        (Dialect::Souffle, _) => {}
        (_, Role::Variable) => word[..1].make_ascii_uppercase(),
        _ if word.contains(|c: char| c.is_ascii_lowercase()) => word[..1].make_ascii_lowercase(),
        _ => word.make_ascii_lowercase(),
    }
    if is_reserved(&word, role, dialect) {
        word.push('_');
    }
    word
}

/// A name for each wish. In clingo and XSB, two of the user's may share a name if they differ in arity.
pub fn grant(wishes: &[Wish<'_>], dialect: Dialect) -> Vec<String> {
    let mut names: Vec<String> = (wishes.iter())
        .map(|it| if it.standing == Standing::Native { it.name.to_owned() } else { legal(it.name, it.role, dialect) })
        .collect();
    let mut turns: Vec<usize> = (0..wishes.len()).collect();
    turns.sort_by_key(|&at| (wishes[at].standing, names[at] != wishes[at].name));
    let (mut taken, mut signatures) = (HashSet::<String>::default(), HashSet::default());
    for at in turns {
        let Wish { name, role, standing } = wishes[at];
        let overloads = match role {
            Role::Relation(arity) | Role::Functor(arity) if dialect != Dialect::Souffle => {
                standing != Standing::Made && names[at] == name && signatures.insert((name, arity))
            }
            _ => false,
        };
        if !overloads && taken.contains(&names[at]) {
            let joint = if role == Role::Variable { "" } else { "_" };
            let mut numbered = (2..).map(|number| format!("{}{joint}{number}", names[at]));
            names[at] = numbered.find(|name| !taken.contains(name)).unwrap_or_default();
        }
        taken.insert(names[at].clone());
    }
    names
}
