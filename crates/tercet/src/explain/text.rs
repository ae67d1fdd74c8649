//! An explanation for the terminal.

use super::Explanation;
use std::fmt::{Display, Formatter, Result};

/// With commas between the thousands.
pub fn grouped(number: impl Display) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

impl Display for Explanation {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        writeln!(out, "Strata, and what auto does with each")?;
        for (number, stratum) in (1..).zip(&self.strata) {
            let sized = |name: &String| {
                self.relations.get(name).map_or(name.clone(), |size| format!("{name} ({})", grouped(size)))
            };
            let names: Vec<String> = stratum.relations.iter().map(sized).collect();
            writeln!(out, "{number:4}  {}\n      {}: {}", names.join(", "), stratum.auto, stratum.why)?;
        }
        writeln!(out, "\nRules, as written")?;
        for rule in &self.rules {
            writeln!(out, "  line {}: {}", rule.line, rule.text.split_whitespace().collect::<Vec<_>>().join(" "))?;
            writeln!(out, "      time          {}\n      space         {}", rule.time, rule.space)?;
            rule.intermediates
                .iter()
                .try_for_each(|intermediate| writeln!(out, "      where         {intermediate}"))?;
            rule.combinations.iter().try_for_each(|count| writeln!(out, "      combinations  {}", grouped(count)))?;
        }
        for closure in &self.closures {
            let paths = closure.paths.map_or(String::new(), |paths| format!(", {} paths", grouped(paths)));
            writeln!(out, "\nClosure {}: written with {} recursion{paths}", closure.relation, closure.written)?;
            for (form, count) in [("left", closure.left), ("right", closure.right), ("double", closure.double)] {
                let mark = if closure.cheapest == Some(form) { "  cheapest" } else { "" };
                count
                    .iter()
                    .try_for_each(|count| writeln!(out, "      {form:6} {:>24} combinations{mark}", grouped(count)))?;
            }
            if let Some(advice) = &closure.advice {
                writeln!(
                    out,
                    "      Write {} for XSB, {} for clingo and {} for Soufflé.",
                    advice.xsb, advice.clingo, advice.souffle
                )?;
            }
            match &closure.obstacle {
                Some(obstacle) => writeln!(out, "      Another form would mean something else: {obstacle}.")?,
                None => writeln!(
                    out,
                    "      All three forms mean the same; `tercet convert --recursion FORM` prints any of them."
                )?,
            }
        }
        writeln!(out, "\n#r is the size of r, and #r.2/1 the most values in column 2 of r for one value in column 1.")?;
        if !self.has_data {
            writeln!(out, "Give facts, with -F, -i or a further file, for exact counts.")?;
        }
        Ok(())
    }
}
