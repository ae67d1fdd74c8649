//! Everything that starts with a directive.

use super::{Parsed, Parser};
use crate::souffle::ast::{
    Application, Component, Definition, Directive, Field, Item, Name, Purpose, RelationDeclaration, TypeDeclaration,
};
use crate::souffle::token::{Kind, Token, nearest_directive};
use crate::souffle::wording::unsupported;
use tercet_model::{Diagnostic, Span};

const PARENTHESES: [&str; 2] = ["(", ")"];

/// The words after a declaration. Those of one group exclude each other.
const QUALIFIERS: [&[&str]; 7] = [
    &["brie", "btree", "btree_delete", "eqrel"],
    &["inline", "no_inline"],
    &["magic", "no_magic"],
    &["overridable"],
    &["input"],
    &["output"],
    &["printsize"],
];

fn purpose(word: &str) -> Option<Purpose> {
    match word {
        "input" => Some(Purpose::Input),
        "output" => Some(Purpose::Output),
        "printsize" => Some(Purpose::PrintSize),
        "limitsize" => Some(Purpose::LimitSize),
        _ => None,
    }
}

fn lattice(span: Span) -> Diagnostic {
    unsupported("a lattice", span).help("its operations come from a C library; subsumption can keep the best value")
}

impl Parser<'_> {
    pub(super) fn item(&mut self, items: &mut Vec<Item>, in_component: bool) -> Parsed<()> {
        self.annotations();
        if self.token.kind == Kind::End || (in_component && self.at("}")) {
            return Ok(());
        }
        if self.at(".") && self.peek(1).kind == Kind::Word {
            let Token { text, span, .. } = self.peek(1).clone();
            let error = Diagnostic::fault(format!("`.{text}` is no directive")).at(self.token.span.to(span));
            return Err(match nearest_directive(&text) {
                Some(near) => error.help(format!("did you mean `.{near}`?")),
                None => error.help("a directive is a word such as `.decl` or `.output`, and a space"),
            });
        }
        if self.token.kind != Kind::Directive {
            items.push(Item::Clause(self.clause()?));
            return Ok(());
        }
        let Token { text, span, .. } = self.advance();
        match &text[1..] {
            "decl" => self.relations(items)?,
            "type" => items.push(Item::Type(self.type_declaration()?)),
            "number_type" | "symbol_type" => {
                let name = self.name("a type's name")?;
                items.push(Item::Type(legacy_type(name, text[1..].trim_end_matches("_type"))));
            }
            "comp" => items.push(Item::Component(self.nested(Self::component)?)),
            "init" => {
                let name = self.name("an instance's name")?;
                self.expect("=")?;
                items.push(Item::Instance(name, self.application()?));
            }
            "override" if in_component => items.push(Item::Override(self.name("a relation's name")?)),
            "override" => return Err(Diagnostic::fault("`.override` belongs inside a component").at(span)),
            "pragma" => {
                let key = self.string()?;
                items.push(Item::Pragma(key, (self.token.kind == Kind::Text).then(|| self.string()).transpose()?));
            }
            "functor" => self.functor()?,
            "lattice" => return Err(lattice(span)),
            other => match purpose(other) {
                Some(purpose) => self.directives(purpose, items)?,
                None => return Err(Diagnostic::fault(format!("`{text}` belongs directly after a rule")).at(span)),
            },
        }
        Ok(())
    }

    fn field(&mut self) -> Parsed<Field> {
        self.annotations();
        let name = self.name("a name and its type, as in `x: number`")?;
        if !self.eat(":") {
            return Err(self.expected("`:`").help(format!("give the type, as in `{name}: number`")));
        }
        let sort = self.qualified_name("a type")?;
        if self.at("<") { Err(lattice(sort.span)) } else { Ok(Field { name, sort }) }
    }

    fn relations(&mut self, items: &mut Vec<Item>) -> Parsed<()> {
        let names = self.separated(",", |parser| parser.name("a relation's name"))?;
        if self.at("=") && self.peek(1).is("debug_delta") {
            return Err(unsupported("`debug_delta`", self.peek(1).span));
        }
        let columns = self.listed(PARENTHESES, Self::field)?;
        let mut words: Vec<Token> = Vec::new();
        while let Some(group) = QUALIFIERS.iter().find(|group| group.contains(&&*self.token.text)) {
            let word = self.advance();
            if let Some(earlier) = words.iter().find(|earlier| group.contains(&&*earlier.text)) {
                let error = Diagnostic::fault(format!("`{}` cannot follow `{}`", word.text, earlier.text));
                return Err(error.at(word.span).help("keep one of the two"));
            }
            words.push(word);
        }
        let column = |parser: &mut Self| parser.name("a column's name");
        let key = |parser: &mut Self| match parser.at("(") && !parser.peek(1).is(")") {
            true => parser.listed(PARENTHESES, column),
            false => column(parser).map(|name| vec![name]),
        };
        let keys = if self.eat("choice-domain") { self.separated(",", key)? } else { Vec::new() };
        let has = |qualifier: &str| words.iter().any(|word| word.is(qualifier));
        for name in names {
            for purpose in words.iter().filter_map(|word| purpose(&word.text)) {
                items.push(Item::Directive(Directive { purpose, relation: name.clone(), parameters: Vec::new() }));
            }
            items.push(Item::Relation(RelationDeclaration {
                name,
                columns: columns.clone(),
                equivalence: has("eqrel"),
                inline: has("inline"),
                overridable: has("overridable"),
                keys: keys.clone(),
            }));
        }
        Ok(())
    }

    fn type_declaration(&mut self) -> Parsed<TypeDeclaration> {
        let name = self.name("a type's name")?;
        let definition = if self.eat("<:") {
            Definition::Subtype(self.qualified_name("a type")?)
        } else if self.eat("=") {
            self.annotations();
            if self.at("[") {
                Definition::Record(self.listed(["[", "]"], Self::field)?)
            } else if self.peek(1).is("{") {
                Definition::Branches(self.separated("|", |parser| {
                    parser.annotations();
                    Ok((parser.name("a branch's name")?, parser.listed(["{", "}"], Self::field)?))
                })?)
            } else {
                Definition::Union(self.separated("|", |parser| parser.qualified_name("a type"))?)
            }
        } else {
            return Ok(legacy_type(name, "symbol"));
        };
        Ok(TypeDeclaration { name, definition, legacy: false })
    }

    fn application(&mut self) -> Parsed<Application> {
        let name = self.name("a component's name")?;
        let argument = |parser: &mut Self| parser.qualified_name("a type or component");
        let arguments = if self.at("<") { self.listed(["<", ">"], argument)? } else { Vec::new() };
        Ok(Application { name, arguments })
    }

    fn component(&mut self) -> Parsed<Component> {
        let before = self.taken;
        let (head, mut bases, mut items) = (self.application()?, Vec::new(), Vec::new());
        while self.eat(":") || self.eat(",") {
            bases.push(self.application()?);
        }
        self.expect("{")?;
        while !self.eat("}") {
            if self.token.kind == Kind::End {
                let error = Diagnostic::fault(format!("the component `{}` never ends", head.name));
                return Err(error.at(head.name.span).help("close it with `}`"));
            }
            self.item(&mut items, true)?;
        }
        Ok(Component { head, bases, items, tokens: self.taken - before })
    }

    /// A functor's declaration means nothing by itself. It is a call of the functor that is refused.
    fn functor(&mut self) -> Parsed<()> {
        self.name("a functor's name")?;
        self.listed(PARENTHESES, |parser| {
            parser.annotations();
            if parser.peek(1).is(":") {
                parser.field().map(|field| field.sort)
            } else {
                parser.qualified_name("a type")
            }
        })?;
        self.expect(":")?;
        self.qualified_name("a type")?;
        self.eat("stateful");
        Ok(())
    }

    fn directives(&mut self, purpose: Purpose, items: &mut Vec<Item>) -> Parsed<()> {
        let relations = self.separated(",", |parser| parser.qualified_name("a relation's name"))?;
        let parameters = if self.at("(") { self.listed(PARENTHESES, Self::parameter)? } else { Vec::new() };
        let directive = |relation| Item::Directive(Directive { purpose, relation, parameters: parameters.clone() });
        items.extend(relations.into_iter().map(directive));
        Ok(())
    }

    fn parameter(&mut self) -> Parsed<(Name, Name)> {
        let key = self.name("a parameter, such as `filename`")?;
        self.expect("=")?;
        if !matches!(self.token.kind, Kind::Word | Kind::Number) {
            return Ok((key, self.string()?));
        }
        let Token { text, span, .. } = self.advance();
        Ok((key, Name { text, span }))
    }
}

fn legacy_type(name: Name, base: &str) -> TypeDeclaration {
    let definition = Definition::Subtype(Name { text: base.into(), span: name.span });
    TypeDeclaration { name, definition, legacy: true }
}
