//! The predicates whose meaning is fixed. A program may define any other, those of the library included.

/// The reserved names of each arity.
const RESERVED: [&str; 9] = [
    "! true fail false halt nl repeat told seen abolish_all_tables",
    "\\+ not tnot call once halt throw var nonvar atom number integer float atomic compound callable ground assert \
     asserta assertz retract retractall abolish write writeq write_canonical writeln nl put_char",
    ", ; -> *-> : call = \\= == \\== @< @> @=< @>= is =:= =\\= < > =< >= =.. copy_term forall clause sort keysort \
     atom_length atom_chars atom_codes char_code number_chars number_codes term_variables write writeq",
    "call catch findall bagof setof functor arg compare op atom_concat",
    "call",
    "call sub_atom",
    "call",
    "call",
    "call",
];

pub fn is_reserved(name: &str, arity: usize) -> bool {
    RESERVED.get(arity).is_some_and(|names| names.split(' ').any(|reserved| reserved == name))
}

/// Every reserved name, with its arity.
pub fn reserved() -> impl Iterator<Item = (&'static str, usize)> {
    RESERVED.iter().enumerate().flat_map(|(arity, names)| names.split(' ').map(move |name| (name, arity)))
}
