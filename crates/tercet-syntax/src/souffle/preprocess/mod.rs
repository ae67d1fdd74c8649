//! The C preprocessor, with Soufflé's own `.include` and `.once`. It yields one token at a time.
//!
//! A token from a macro's body is placed at the macro's use; one from an argument keeps its own place.

mod condition;
mod macros;

use super::token::{Kind, Lexer, Token, scan, spell};
use crate::budget::{Inclusions, identity};
use crate::{Context, Options};
use foldhash::{HashMap, HashSet};
use macros::{Macro, Pending};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use tercet_model::{Diagnostic, FileId, Span};

/// An `#if` that has not met its `#endif`.
struct Conditional {
    span: Span,
    /// The lines at hand are read.
    reading: bool,
    /// No later branch may be read.
    settled: bool,
    after_else: bool,
}

struct OpenFile {
    lexer: Lexer,
    conditionals: Vec<Conditional>,
    included_at: Option<Span>,
}

pub struct Preprocessor<'a> {
    context: &'a mut Context,
    options: &'a Options,
    /// The file being read is the last; before it are those that include it, and those whose turn has not come.
    files: Vec<OpenFile>,
    known_files: HashMap<PathBuf, FileId>,
    /// The files that have passed their `.once`.
    entered: HashSet<PathBuf>,
    inclusions: Inclusions,
    macros: HashMap<Rc<str>, Rc<Macro>>,
    /// What is read before the file goes on, last first.
    pending: Vec<Pending>,
    /// The macros whose expansions are being read.
    active: HashSet<Rc<str>>,
    tokens_made: usize,
    argument_depth: usize,
}

impl<'a> Preprocessor<'a> {
    pub fn new(files: &[FileId], options: &'a Options, context: &'a mut Context) -> Result<Self, Diagnostic> {
        let mut this = Preprocessor {
            context,
            options,
            files: Vec::new(),
            known_files: HashMap::default(),
            entered: HashSet::default(),
            inclusions: Inclusions::default(),
            macros: HashMap::default(),
            pending: Vec::new(),
            active: HashSet::default(),
            tokens_made: 0,
            argument_depth: 0,
        };
        let (width, place) = (scan("RAM_DOMAIN_SIZE 64", Span::default())?, Span::default());
        this.define(&width, place)?;
        for (name, value) in &options.definitions {
            let file = this.context.sources.add("<command line>", &format!("{name} {value}"));
            let line = Lexer::new(file, this.context.sources.text(file)).line()?;
            this.define(&line, Span::new(file, 0..0))?;
        }
        files.iter().rev().for_each(|&file| this.open(file, None));
        Ok(this)
    }

    /// The next token for the parser.
    pub fn next(&mut self) -> Result<Token, Diagnostic> {
        loop {
            let token = self.expanded()?;
            match (token.kind, &*token.text) {
                (Kind::Directive, ".include") => {
                    let name = self.expanded()?;
                    self.include(&[name], token.span)?;
                }
                (Kind::Directive, ".once") => self.once(),
                _ => return Ok(token),
            }
        }
    }

    fn open(&mut self, file: FileId, included_at: Option<Span>) {
        let lexer = Lexer::new(file, self.context.sources.text(file));
        self.files.push(OpenFile { lexer, conditionals: Vec::new(), included_at });
    }

    /// The next token of the files that is neither part of a directive nor left out by one.
    fn read(&mut self) -> Result<Token, Diagnostic> {
        while let Some(file) = self.files.last_mut() {
            let (token, first) = file.lexer.next()?;
            let reading = file.conditionals.last().is_none_or(|conditional| conditional.reading);
            if token.kind == Kind::End {
                if let Some(open) = file.conditionals.last() {
                    return Err(Diagnostic::fault("this conditional never ends").at(open.span).help("add `#endif`"));
                }
                if self.files.len() == 1 {
                    return Ok(token);
                }
                self.files.pop();
            } else if first && token.is("#") {
                if let [name, rest @ ..] = &file.lexer.line()?[..] {
                    self.directive(name, rest, token.span.to(name.span), reading)?;
                }
            } else if reading {
                return Ok(token);
            }
        }
        Ok(Token::new(Kind::End, "", Span::default()))
    }

    fn directive(&mut self, name: &Token, rest: &[Token], span: Span, reading: bool) -> Result<(), Diagnostic> {
        match &*name.text {
            "if" | "ifdef" | "ifndef" => {
                let holds = reading && self.condition(name, rest, span)?;
                let conditional = Conditional { span, reading: holds, settled: holds || !reading, after_else: false };
                self.push_conditional(conditional);
            }
            "elif" | "else" | "endif" => self.branch(name, rest, span)?,
            _ if !reading => {}
            "define" => self.define(rest, span)?,
            "undef" => drop(self.macros.remove(&macro_name(rest, span)?.text)),
            "include" if rest.first().is_some_and(|first| first.kind == Kind::Word) => {
                let name = self.expand_all(rest, span)?;
                self.include(&name, span)?;
            }
            "include" => self.include(rest, span)?,
            "pragma" if rest.first().is_some_and(|word| word.is("once")) => self.once(),
            "pragma" => self.context.warnings.push(Diagnostic::warning("this `#pragma` has no effect").at(span)),
            "error" => return Err(Diagnostic::fault(format!("#error {}", spell(rest))).at(span)),
            "warning" => self.context.warnings.push(Diagnostic::warning(format!("#warning {}", spell(rest))).at(span)),
            // Line markers change only the places in messages, and ours are those of the file that is read.
            "line" => {}
            _ if name.kind == Kind::Number => {}
            other => {
                let error = Diagnostic::fault(format!("`#{other}` is no preprocessor directive")).at(span);
                return Err(error.help("a comment starts with `//`"));
            }
        }
        Ok(())
    }

    fn push_conditional(&mut self, conditional: Conditional) {
        if let Some(file) = self.files.last_mut() {
            file.conditionals.push(conditional);
        }
    }

    fn branch(&mut self, name: &Token, rest: &[Token], span: Span) -> Result<(), Diagnostic> {
        let Some(open) = self.files.last_mut().and_then(|file| file.conditionals.pop()) else {
            return Err(Diagnostic::fault(format!("`#{}` has no `#if` before it", name.text)).at(span));
        };
        if name.is("endif") {
            return Ok(());
        }
        if open.after_else {
            return Err(Diagnostic::fault(format!("`#{}` comes after `#else`", name.text)).at(span));
        }
        let after_else = name.is("else");
        let reading = !open.settled && (after_else || self.condition(name, rest, span)?);
        self.push_conditional(Conditional { span: open.span, reading, settled: open.settled || reading, after_else });
        Ok(())
    }

    fn once(&mut self) {
        let Some(file) = self.files.last_mut() else { return };
        if !self.entered.insert(identity(Path::new(self.context.sources.name(file.lexer.file)))) {
            file.lexer.skip_to_end();
            file.conditionals.clear();
        }
    }

    fn include(&mut self, name: &[Token], directive: Span) -> Result<(), Diagnostic> {
        let (name, span) = match name {
            [text] if text.kind == Kind::Text => (text.unquoted().to_owned(), text.span),
            [open, path @ .., close] if open.is("<") && close.is(">") => (spell(path), open.span.to(close.span)),
            _ => return Err(Diagnostic::fault("expected the name of a file, in double quotes").at(directive)),
        };
        let beside = Path::new(self.context.sources.name(directive.file)).parent().unwrap_or(Path::new(""));
        let given = self.options.include_directories.iter().map(PathBuf::as_path);
        let places = std::iter::once(beside).chain(given).chain(std::iter::once(Path::new("")));
        let Some(path) = places.map(|place| place.join(&name)).find(|path| path.is_file()) else {
            let error = Diagnostic::fault(format!("cannot find the file `{name}`")).at(span);
            return Err(error.help("put it beside this file, or name its directory with `-I`"));
        };
        self.inclusions.enter(&path, self.includers().count(), span)?;
        let file = match self.known_files.get(&path) {
            Some(&file) => file,
            None => self.context.read(&path).map_err(|error| error.labelled(span, "included here"))?,
        };
        self.known_files.insert(path, file);
        self.open(file, Some(span));
        Ok(())
    }

    /// The places that include the file being read, outermost first.
    fn includers(&self) -> impl Iterator<Item = Span> {
        self.files.iter().filter_map(|file| file.included_at)
    }
}

fn macro_name(line: &[Token], directive: Span) -> Result<&Token, Diagnostic> {
    let name = line.first().filter(|name| name.kind == Kind::Word);
    name.ok_or_else(|| Diagnostic::fault("expected a macro's name").at(line.first().map_or(directive, |t| t.span)))
}
