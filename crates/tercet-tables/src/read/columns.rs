//! Which of a table's columns the relation's are read from.

use super::{Reader, names};
use crate::Pick;
use tercet_model::{Column, Diagnostic, Type, bounds, nearest};

/// The relation's columns, and the place of each in the table.
pub struct Selection {
    pub columns: Vec<Column>,
    pub places: Vec<usize>,
    /// Other columns of the table are passed over.
    pub is_picked: bool,
}

/// For each of `columns`, the one place in `header` that has its name.
pub fn by_name(header: &[&str], columns: &[Column]) -> Option<Vec<usize>> {
    let place = |column: &Column| {
        let mut places = (0..header.len()).filter(|&place| names::same(header[place], &column.name));
        places.next().filter(|_| places.next().is_none())
    };
    let places: Vec<usize> = columns.iter().map(place).collect::<Option<_>>()?;
    let distinct = places.iter().enumerate().all(|(column, place)| !places[..column].contains(place));
    (distinct && !places.is_empty()).then_some(places)
}

/// Whether a column of this name only numbers the rows of a data frame.
pub fn is_row_number(name: &str) -> bool {
    name.is_empty() || name.starts_with("__index_level_") || name == "Unnamed: 0"
}

impl Reader<'_> {
    /// Picks from a table of `width` columns, which has `header` if their names are known. Without `--columns`, they
    /// are taken by name if the table has all of the relation's, and else in order.
    pub(super) fn select(&mut self, header: Option<&[&str]>, width: usize) -> Result<Selection, Diagnostic> {
        let declared = self.schema.columns;
        let picked = match (&self.choices.columns, header) {
            (Some(picks), _) => Some(self.places_of(picks, header, width)?),
            (None, Some(header)) => {
                let filled = || (0..width).filter(|&place| header.get(place).is_none_or(|name| !is_row_number(name)));
                let others = filled().count();
                let places = declared.and_then(|columns| by_name(header, columns)).or_else(|| {
                    (others < width && declared.is_none_or(|columns| columns.len() == others))
                        .then(|| filled().collect())
                });
                self.note_places(places.filter(|places| !places.iter().copied().eq(0..width)), header)
            }
            (None, None) => None,
        };
        let arity = picked.as_ref().map_or(declared.map_or(width, <[_]>::len), Vec::len);
        bounds::ARITY
            .check(arity)
            .map_err(|error| error.help(format!("pick some of {} with --columns", self.source.name)))?;
        let untyped = |place| Column { name: format!("column{place}"), kind: Type::Any };
        let columns = declared.map_or_else(|| (1..=arity).map(untyped).collect(), <[_]>::to_vec);
        Ok(Selection { columns, is_picked: picked.is_some(), places: picked.unwrap_or_else(|| (0..arity).collect()) })
    }

    /// Tells which columns were taken by name, or warns if they seem to be the wrong way round.
    fn note_places(&mut self, places: Option<Vec<usize>>, header: &[&str]) -> Option<Vec<usize>> {
        let (file, relation) = (&self.source.name, self.schema.name);
        let note = match (&places, names::reversed(header)) {
            (Some(places), _) => {
                let taken: Vec<_> =
                    places.iter().map(|&place| header.get(place).copied().unwrap_or_default()).collect();
                Diagnostic::note(format!("`{relation}` is read from the columns `{}` of {file}", taken.join("`, `")))
            }
            (None, Some((first, second))) if self.schema.columns.is_none_or(|it| by_name(header, it).is_none()) => {
                Diagnostic::warning(format!("{file} has `{first}` before `{second}`, and is read in that order"))
            }
            _ => return None,
        };
        self.source.notes.push(note.help("--columns picks others, by number or by name"));
        places
    }

    fn places_of(&self, picks: &[Pick], header: Option<&[&str]>, width: usize) -> Result<Vec<usize>, Diagnostic> {
        let (file, relation) = (&self.source.name, self.schema.name);
        if let Some(arity) = self.schema.columns.map(<[_]>::len).filter(|&arity| arity != picks.len()) {
            return Err(Diagnostic::usage(format!("--columns lists {}, and `{relation}` has {arity}", picks.len())));
        }
        let place = |pick: &Pick| match (pick, header) {
            (&Pick::Place(place), _) if (1..=width).contains(&place) => Ok(place - 1),
            (Pick::Place(place), _) => {
                Err(Diagnostic::fault(format!("--columns asks for column {place}, and {file} has 1 to {width}")))
            }
            (Pick::Name(name), None) => {
                Err(Diagnostic::fault(format!("--columns asks for `{name}`, and the columns of {file} have no names")))
            }
            (Pick::Name(name), Some(header)) => {
                let exact = header.iter().filter(|cell| *cell == name).count() > 0;
                let is_meant = |cell: &str| if exact { cell == name } else { names::same(cell, name) };
                let places: Vec<_> = (0..header.len()).filter(|&place| is_meant(header[place])).collect();
                let error = |count| Diagnostic::fault(format!("--columns asks for `{name}`, and {file} has {count}"));
                match (&places[..], nearest(name, header.iter().copied())) {
                    (&[place], _) => Ok(place),
                    ([], Some(other)) => Err(error("no such column").help(format!("did you mean `{other}`?"))),
                    ([], None) => Err(error("no such column").help(format!("it has `{}`", header.join("`, `")))),
                    _ => Err(error("several such columns").help("pick one by its number")),
                }
            }
        };
        picks.iter().map(place).collect()
    }
}
