//! Translates grammar rules into clauses with two more arguments: the input before and after the phrase.

use tercet_model::clause::{CONS, NIL, Node, NodeId, Tree};
use tercet_model::{Diagnostic, Span, Store};

use tercet_model::bounds;

struct Translator<'a> {
    tree: &'a mut Tree,
    store: &'a mut Store,
}

/// Makes the clause for `head --> body` the root of `tree`.
pub fn translate(tree: &mut Tree, head: NodeId, body: NodeId, store: &mut Store) -> Result<(), Diagnostic> {
    let span = tree.span(tree.root);
    let [before, after] = [(); 2].map(|()| tree.fresh_variable(span));
    let mut translator = Translator { tree, store };
    let (head, body) = match translator.tree.parts(head, translator.store) {
        Some((",", &[head, pushed_back])) => {
            let rest = translator.tree.fresh_variable(span);
            let goals = [translator.body(body, before, rest, 0)?, translator.terminals(pushed_back, after, rest)?];
            (head, translator.make(",", &goals, span))
        }
        _ => (head, translator.body(body, before, after, 0)?),
    };
    let head = translator.nonterminal(head, before, after)?;
    translator.make(":-", &[head, body], span);
    Ok(())
}

impl Translator<'_> {
    fn make(&mut self, name: &str, arguments: &[NodeId], span: Span) -> NodeId {
        self.tree.compound(self.store.symbol(name), arguments, span)
    }

    fn body(&mut self, id: NodeId, before: NodeId, after: NodeId, depth: usize) -> Result<NodeId, Diagnostic> {
        let span = self.tree.span(id);
        bounds::NESTING.check(depth).map_err(|error| error.at(span))?;
        let test = match self.tree.parts(id, self.store) {
            Some((name @ ("," | ";" | "->"), [_, _])) => {
                let name = name.to_owned();
                return self.chain(id, &name, before, after, depth + 1);
            }
            Some((NIL, []) | (CONS, [_, _])) => return self.terminals(id, before, after),
            Some(("{}", &[goal])) => goal,
            Some(("{}", [])) => self.make("true", &[], span),
            Some(("!", [])) => id,
            Some(("\\+", &[phrase])) => {
                let rest = self.tree.fresh_variable(span);
                let goal = self.body(phrase, before, rest, depth + 1)?;
                self.make("\\+", &[goal], span)
            }
            _ if matches!(self.tree.node(id), Node::Var(_)) => {
                return Ok(self.make("phrase", &[id, before, after], span));
            }
            _ => return self.nonterminal(id, before, after),
        };
        let nothing_read = self.make("=", &[before, after], span);
        Ok(self.make(",", &[test, nothing_read], span))
    }

    /// Translates the operands of a right-nested chain of the operator `name`.
    fn chain(&mut self, id: NodeId, name: &str, from: NodeId, to: NodeId, depth: usize) -> Result<NodeId, Diagnostic> {
        let span = self.tree.span(id);
        let (mut rest, mut before, mut goals) = (id, from, Vec::new());
        while let Some((_, &[left, right])) = self.tree.parts(rest, self.store).filter(|parts| parts.0 == name) {
            let after = if name == ";" { to } else { self.tree.fresh_variable(span) };
            goals.push(self.body(left, before, after, depth)?);
            (rest, before) = (right, if name == ";" { from } else { after });
        }
        let last = self.body(rest, before, to, depth)?;
        Ok(goals.into_iter().rfold(last, |right, left| self.make(name, &[left, right], span)))
    }

    fn terminals(&mut self, list: NodeId, before: NodeId, after: NodeId) -> Result<NodeId, Diagnostic> {
        let span = self.tree.span(list);
        let not_a_list = || Diagnostic::fault("terminals must be a list with no open tail").at(span);
        let elements = super::directive::elements(self.tree, list, self.store).ok_or_else(not_a_list)?;
        let input = elements.into_iter().rfold(after, |tail, head| self.make(CONS, &[head, tail], span));
        Ok(self.make("=", &[before, input], span))
    }

    fn nonterminal(&mut self, id: NodeId, before: NodeId, after: NodeId) -> Result<NodeId, Diagnostic> {
        let span = self.tree.span(id);
        let not_callable = || Diagnostic::fault("a nonterminal must be an atom or a compound term").at(span);
        let name = self.tree.indicator(id).ok_or_else(not_callable)?.name;
        let arguments = [self.tree.arguments(id), &[before, after]].concat();
        Ok(self.tree.compound(name, &arguments, span))
    }
}
