//! Seeded programs with what plain Datalog lacks: operations that fail, aggregates, ranges, terms and equivalences.

use tercet_syntax::Dialect;

/// Relations `r0` and on hold numbers below this.
pub const DOMAIN: usize = 5;
pub const INPUTS: usize = 3;

pub struct Random(pub u64);

struct Writer<'a> {
    random: &'a mut Random,
    clingo: bool,
    arities: Vec<usize>,
    variables: usize,
}

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        ((self.0 ^ (self.0 >> 29)).wrapping_mul(0x2545_F491_4F6C_DD1D) >> 40) as usize % bound
    }

    pub fn program(&mut self, dialect: Dialect) -> String {
        let arities = (0..INPUTS + 4).map(|_| [0, 1, 1, 2, 2, 2, 2, 3, 4][self.below(9)]).collect();
        Writer { random: self, clingo: dialect == Dialect::Clingo, arities, variables: 0 }.program()
    }
}

impl Writer<'_> {
    fn below(&mut self, bound: usize) -> usize {
        self.random.below(bound)
    }

    fn program(&mut self) -> String {
        let mut text = String::from(if self.clingo { "" } else { ".type Pair = [a:number, b:number]\n" });
        for (relation, arity) in self.arities.clone().into_iter().enumerate() {
            if !self.clingo {
                let columns: Vec<_> = (0..arity).map(|column| format!("c{column}:number")).collect();
                let kind = if arity == 2 { self.below(12) } else { 2 };
                let qualifier = ["eqrel", "btree_delete"].get(kind).unwrap_or(&"");
                text += &format!(".decl r{relation}({}) {qualifier}\n", columns.join(", "));
                if kind == 1 {
                    text += &format!("r{relation}(k, a) <= r{relation}(k, b) :- b < a.\n");
                }
            }
            for _ in 0..if relation < INPUTS { 1 + self.below(3 * arity * arity + 1) } else { 1 } {
                text += &(self.atom(relation, &mut |this| this.below(DOMAIN).to_string()) + ".\n");
            }
        }
        let pairs = if self.clingo { "" } else { ".decl pair(p:Pair)\n" };
        let (source, pair) = (self.atom(0, &mut |this| format!("V{}", this.below(2))), self.pair("V0", "V1"));
        text += &format!("{pairs}pair({pair}) :- {}, {}, {source}.\n", self.range("V0", "3"), self.range("V1", "3"));
        for first in [INPUTS, INPUTS + 2] {
            (0..1 + self.below(3)).for_each(|_| text += &self.rule(first));
        }
        text
    }

    fn atom(&mut self, relation: usize, term: &mut dyn FnMut(&mut Self) -> String) -> String {
        match (0..self.arities[relation]).map(|_| term(self)).collect::<Vec<_>>() {
            terms if terms.is_empty() && self.clingo => format!("r{relation}"),
            terms => format!("r{relation}({})", terms.join(", ")),
        }
    }

    fn pair(&self, a: &str, b: &str) -> String {
        if self.clingo { format!("f({a}, {b})") } else { format!("[{a}, {b}]") }
    }

    fn range(&self, variable: &str, end: &str) -> String {
        if self.clingo { format!("{variable} = 0..{end}") } else { format!("{variable} = range(0, {end})") }
    }

    fn fresh(&mut self) -> String {
        self.variables += 1;
        format!("V{}", self.variables)
    }

    fn known(&mut self, bound: &[String]) -> String {
        bound.get(self.below(bound.len() + 1)).cloned().unwrap_or_else(|| (1 + self.below(DOMAIN - 1)).to_string())
    }

    fn expr(&mut self, bound: &[String]) -> String {
        let (a, b) = (self.known(bound), self.known(bound));
        match self.below(8) {
            0 => format!("4 / {a}"),
            1 if self.clingo && !bound.is_empty() => {
                format!("{} * 2305843009213693952 / 2305843009213693952", bound[0])
            }
            1..4 => format!("({a} + {b}) {} {DOMAIN}", if self.clingo { "\\" } else { "%" }),
            _ => a,
        }
    }

    /// Literals that bind the variables which they add to `bound`. Positive atoms are of relations below `read`, and
    /// all others below `complete`.
    fn body(&mut self, bound: &mut Vec<String>, read: usize, complete: usize, nested: bool) -> String {
        let mut body = Vec::new();
        for place in 0..1 + self.below(if nested { 2 } else { 5 }) {
            let (before, fresh, earlier) = (bound.clone(), self.fresh(), self.below(complete));
            let (a, b) = (self.expr(&before), self.expr(&before));
            let not = if self.clingo { "not " } else { "!" };
            let kind = if place == 0 { 0 } else { self.below(if nested || self.clingo { 12 } else { 15 }) };
            body.push(match kind {
                0..4 => {
                    let relation = self.below(read);
                    self.atom(relation, &mut |this| match this.below(8) {
                        0 => "_".into(),
                        1..4 if !before.is_empty() => this.expr(&before),
                        _ => {
                            bound.push(this.fresh());
                            bound[bound.len() - 1].clone()
                        }
                    })
                }
                4 | 5 => {
                    let mut term = |this: &mut Self| if this.below(4) == 0 { "_".into() } else { this.expr(&before) };
                    format!("{not}{}", self.atom(earlier, &mut term))
                }
                6 => {
                    let known = self.known(&before);
                    format!("{not}pair({})", self.pair(&known, "_"))
                }
                7 | 8 => format!("{a} {} {b}", ["<", "<=", "!=", "!=", "="][self.below(5)]),
                9 => format!("{fresh} = {a}"),
                10 => self.range(&fresh, &a),
                11 => format!("pair({})", self.pair(&a, &fresh)),
                _ => self.aggregate(&fresh, before, complete),
            });
            bound.extend((kind >= 9).then_some(fresh));
        }
        let turn = self.below(body.len());
        body.rotate_left(turn);
        body.join(", ")
    }

    fn aggregate(&mut self, result: &str, mut bound: Vec<String>, complete: usize) -> String {
        let outer = bound.len();
        let body = self.body(&mut bound, complete, complete, true);
        let value = self.expr(&bound[outer..]);
        match ["count", "sum", "min", "max"][self.below(4)] {
            "count" => format!("{result} = count : {{ {body} }}"),
            fold => format!("{result} = {fold} {value} : {{ {body} }}"),
        }
    }

    /// A rule for one of the two relations from `first` on.
    fn rule(&mut self, first: usize) -> String {
        let (mut bound, head, remainder) = (Vec::new(), first + self.below(2), if self.clingo { "\\" } else { "%" });
        let body = self.body(&mut bound, first + 2, first, false);
        format!("{} :- {body}.\n", self.atom(head, &mut |this| format!("({}) {remainder} {DOMAIN}", this.expr(&bound))))
    }
}
