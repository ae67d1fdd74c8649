//! Queries under demand, `explain` and `why`, on the same random programs.

use super::command::{Sandbox, sorted_lines};
use super::generate::Random;
use super::program::{Atom, Facts, Literal, Program, Term};
use super::{cases, ending};

fn programs() -> impl Iterator<Item = (u64, Program)> {
    (0..cases())
        .map(|seed| (seed, if seed % 4 < 2 { Random(seed).any_program() } else { Random(seed).closure_program() }))
}

fn atom(relation: usize, arguments: impl Iterator<Item = String>, ending: &str) -> String {
    let arguments: Vec<String> = arguments.collect();
    if arguments.is_empty() && ending != "dl" {
        format!("r{relation}")
    } else {
        format!("r{relation}({})", arguments.join(","))
    }
}

fn fact(relation: usize, values: &[i64], ending: &str) -> String {
    atom(relation, values.iter().map(i64::to_string), ending)
}

fn parse(text: &str) -> (usize, Vec<i64>) {
    let mut numbers =
        text.split(['r', '(', ',', ')']).filter(|part| !part.is_empty()).map(|part| part.parse::<i64>().unwrap());
    (numbers.next().unwrap() as usize, numbers.collect())
}

/// A tuple of the relation, or now and then one that is likely not in it.
fn some_tuple(facts: &Facts, arity: usize, random: &mut Random) -> Vec<i64> {
    let any = (0..arity).map(|_| random.below(4) as i64).collect();
    facts.iter().nth(random.below(facts.len() * 5 / 4 + 1)).cloned().unwrap_or(any)
}

#[test]
fn queries_give_the_same_answers_under_demand() {
    let mut restricted = 0;
    for (seed, mut program) in programs() {
        let (mut random, ending) = (Random(!seed), ending(&program, seed));
        // A constant under negation in the last stratum asks for demand there too.
        let (last, lower) = (program.strata.len() - 1, program.strata[0][0].head.0);
        let terms = (0..program.arities[lower]).map(|column| if column == 0 { Term::Const(1) } else { Term::Any });
        program.strata[last][0].body.extend((seed % 5 == 0).then(|| Literal::Not(Atom(lower, terms.collect()))));
        let (text, meaning) = (program.text(ending, seed as usize), program.meaning());
        let sandbox = Sandbox::with(&[(&format!("p.{ending}"), &text)]);
        for relation in (meaning.len() - 3..meaning.len()).flat_map(|relation| [relation; 2]) {
            let tuple = some_tuple(&meaning[relation], program.arities[relation], &mut random);
            let pattern: Vec<_> = tuple.iter().map(|&value| (random.below(2) == 0).then_some(value)).collect();
            let goal =
                atom(relation, pattern.iter().map(|value| value.map_or("_".into(), |value| value.to_string())), ending);
            let matches =
                |fact: &&Vec<i64>| fact.iter().zip(&pattern).all(|(value, bound)| bound.is_none_or(|b| b == *value));
            let expected: String =
                meaning[relation].iter().filter(matches).map(|f| fact(relation, f, ending) + ".\n").collect();
            let outcome = sandbox.tercet(&format!("run p.{ending} -q {goal} --stats-json s"));
            assert_eq!(
                sorted_lines(&outcome.out),
                sorted_lines(&expected),
                "seed {seed}, {goal}:\n{text}{}",
                outcome.err
            );
            let size = sandbox.json("s")["relations"][format!("r{relation}")].as_u64();
            restricted += u64::from(size.is_some_and(|size| size < meaning[relation].len() as u64));
        }
    }
    assert!(restricted > cases() / 2, "only {restricted} queries computed less than the whole relation");
}

#[test]
fn explain_counts_every_combination() {
    for (seed, program) in programs().filter(|(_, program)| program.facts.iter().any(|facts| !facts.is_empty())) {
        let (ending, meaning) = (ending(&program, seed), program.meaning());
        let text = program.text(ending, seed as usize);
        let out = Sandbox::with(&[(&format!("p.{ending}"), &text)]).tercet(&format!("explain p.{ending} --json")).ok();
        let json: serde_json::Value = serde_json::from_str(&out).unwrap();
        let counted: Vec<_> =
            json["rules"].as_array().unwrap().iter().map(|rule| rule["combinations"].as_u64()).collect();
        let exact: Vec<_> = program.rules().map(|rule| Some(rule.combinations(&meaning).len() as u64)).collect();
        assert_eq!(counted, exact, "seed {seed}:\n{text}");
    }
}

#[test]
fn every_step_of_every_proof_holds_and_is_as_low_as_can_be() {
    let (mut proofs, mut refutations) = (0, 0);
    for (seed, program) in programs() {
        let (mut random, ending, meaning) = (Random(!seed), ending(&program, seed), program.meaning());
        let (text, levels) = (program.text(ending, seed as usize), program.by_height(&meaning));
        let sandbox = Sandbox::with(&[(&format!("p.{ending}"), &text)]);
        for relation in meaning.len() - 3..meaning.len() {
            let tuple = some_tuple(&meaning[relation], program.arities[relation], &mut random);
            let goal = fact(relation, &tuple, ending);
            let (outcome, context) =
                (sandbox.tercet(&format!("why p.{ending} -q {goal} --json")), format!("seed {seed}, {goal}:\n{text}"));
            assert_eq!(outcome.code, Some(0), "{context}{}", outcome.err);
            let json: serde_json::Value = serde_json::from_str(&outcome.out).unwrap();
            assert_eq!(json["holds"], meaning[relation].contains(&tuple), "{context}");
            let Some(steps) = json["steps"].as_array() else {
                let failures = json["rules"].as_array().unwrap();
                assert_eq!(failures.len(), program.rules().filter(|rule| rule.head.0 == relation).count(), "{context}");
                assert!(
                    failures.iter().all(|failure| !failure["fails"].as_str().unwrap().contains("body holds")),
                    "{context}"
                );
                refutations += 1;
                continue;
            };
            assert_eq!(steps[0]["fact"], goal, "{context}");
            for step in steps {
                let (relation, tuple) = parse(step["fact"].as_str().unwrap());
                let least = levels.iter().position(|level| level[relation].contains(&tuple));
                assert_eq!(step["height"].as_u64(), least.map(|height| height as u64), "{step}, {context}");
                assert_eq!(step["line"].is_null(), least == Some(0), "{step}, {context}");
                let Some(line) = step["line"].as_u64() else { continue };
                let mut premises = vec![Facts::new(); meaning.len()];
                for premise in
                    step["premises"].as_array().unwrap().iter().map(|place| &steps[place.as_u64().unwrap() as usize])
                {
                    assert!(premise["height"].as_u64() < step["height"].as_u64(), "{step}, {context}");
                    let (relation, tuple) = parse(premise["fact"].as_str().unwrap());
                    premises[relation].insert(tuple);
                }
                let rule = program.rules().nth(line as usize - 1).unwrap();
                assert!(
                    rule.head.0 == relation && rule.derives(&premises, &meaning).contains(&tuple),
                    "{step}, {context}"
                );
            }
            proofs += 1;
        }
    }
    assert!(proofs > cases() && refutations > cases() / 4, "{proofs} proofs and {refutations} refutations");
}
