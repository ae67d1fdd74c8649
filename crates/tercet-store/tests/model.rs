//! Every operation on sets and relations, held against `BTreeSet`.

use proptest::prelude::*;
use std::collections::BTreeSet;
use tercet_model::{Rows, Value};
use tercet_store::{Accumulator, FamilyBuilder, Index, Relation, Sample, Set, Shape};

type Model = BTreeSet<Value>;

/// Clusters of differing size and density, so that every form of set and every change of form occurs.
fn values() -> impl Strategy<Value = Vec<Value>> {
    let start = prop::sample::select(vec![0_u32, 40, 5000, 1 << 30, u32::MAX - 3_000_000]);
    let shape = prop::sample::select(vec![(4_u32, 3_usize), (200, 12), (300, 200), (9000, 300), (3_000_000, 1500)]);
    let cluster = (start, shape).prop_flat_map(|(start, (span, most))| {
        prop::collection::vec((0..span).prop_map(move |offset| Value::from_word(start + offset)), 0..most)
    });
    prop::collection::vec(cluster, 0..3).prop_map(|clusters| clusters.concat())
}

fn set_and_model() -> impl Strategy<Value = (Set, Model)> {
    (values(), 0..3).prop_map(|(values, way)| {
        let set = match way {
            0 => values.iter().copied().collect(),
            1 => values.iter().fold(Set::EMPTY, |mut set, &value| {
                set.insert(value);
                set
            }),
            _ => {
                let mut builder = FamilyBuilder::default();
                values.iter().step_by(2).for_each(|value| builder.add_value(Value::from_word(value.word() ^ 1)));
                builder.finish_member();
                values.iter().for_each(|&value| builder.add_value(value));
                let member = builder.finish_member();
                builder.finish().member(member)
            }
        };
        (set, values.into_iter().collect())
    })
}

fn check(set: &Set, model: &Model) {
    assert_eq!(set.len(), model.len());
    assert_eq!(set.to_sorted(), model.iter().copied().collect::<Vec<_>>());
    let (mut visited, mut values) = (Model::new(), set.iter());
    set.each(|value| assert!(visited.insert(value) && values.next() == Some(value)));
    assert_eq!(values.next(), None);
    assert_eq!(&visited, model);
    for value in model.iter().flat_map(|value| [*value, Value::from_word(value.word() ^ 1)]) {
        assert_eq!(set.contains(value), model.contains(&value));
    }
}

fn config() -> ProptestConfig {
    let rng_seed = prop::test_runner::RngSeed::Fixed(7);
    ProptestConfig { cases: 300, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn algebra((a, a_model) in set_and_model(), (b, b_model) in set_and_model()) {
        check(&a, &a_model);
        check(&a.minus(&b), &(&a_model - &b_model));
        check(&a.intersection(&b), &(&a_model & &b_model));
        let (mut united, mut absorbed) = (a.clone(), a);
        united.union(&b);
        absorbed.absorb(b);
        check(&united, &(&a_model | &b_model));
        check(&absorbed, &(&a_model | &b_model));
    }

    #[test]
    fn single_changes((mut set, mut model) in set_and_model(), changes in values()) {
        for (step, &value) in changes.iter().enumerate() {
            prop_assert_eq!(set.insert(value), model.insert(value));
            let old = changes[step / 2];
            if step % 3 == 0 {
                prop_assert_eq!(set.remove(old), model.remove(&old));
            }
        }
        check(&set, &model);
    }

    #[test]
    fn ranges((set, model) in set_and_model(), ends in values()) {
        for pair in ends.windows(2).take(8) {
            let mut found = Vec::new();
            set.append_within(pair[0]..=pair[1], &mut found);
            found.sort();
            let expected: Vec<_> = model.iter().copied().filter(|value| (pair[0]..=pair[1]).contains(value)).collect();
            prop_assert_eq!(found, expected);
        }
    }

    #[test]
    fn one_accumulator_serves_many_unions(unions in prop::collection::vec(prop::collection::vec(set_and_model(), 0..4), 1..4)) {
        let mut accumulator = Accumulator::default();
        for sets in unions {
            sets.iter().for_each(|(set, _)| accumulator.add(set));
            check(&accumulator.take(), &sets.into_iter().flat_map(|(_, model)| model).collect());
        }
    }

    #[test]
    fn members_unite_earlier_members(members in prop::collection::vec((values(), any::<u8>()), 1..8)) {
        let (mut builder, mut made) = (FamilyBuilder::default(), Vec::<(u32, Model)>::new());
        for (values, choice) in members {
            let mut model: Model = values.iter().copied().collect();
            values.iter().for_each(|&value| builder.add_value(value));
            for (_, (member, earlier)) in made.iter().enumerate().filter(|(place, _)| choice >> place & 1 == 1) {
                builder.add_member(*member);
                model.extend(earlier);
            }
            made.push((builder.finish_member(), model));
        }
        let family = builder.finish();
        made.iter().for_each(|(member, model)| check(&family.member(*member), model));
    }

    #[test]
    fn indexes_agree(batches in prop::collection::vec(prop::collection::vec([0..40_u32, 0..9_u32, 0..3000_u32], 0..200), 1..4), set_column in 0..3_usize) {
        let (mut relation, mut model) = (Relation::new(3, set_column), BTreeSet::new());
        let whole = relation.ensure(&Shape::whole(3, 1));
        let projection = relation.ensure(&Shape::Values { key: vec![2], column: 0 });
        let by_first = relation.ensure(&Shape::Rows { key: vec![0], column: 1 });
        for batch in batches {
            let halves = batch.chunks(batch.len().div_ceil(2).max(1)).map(|half| {
                let rows = Rows::from_values(3, half.iter().flatten().map(|&word| Value::from_word(word)).collect());
                Relation::index_of(&rows, set_column)
            });
            let mut more = Relation::of_index(Index::unite_sorted(2, halves.collect()), set_column);
            if batch.len() % 2 == 0 {
                more.ensure(&Shape::whole(3, 1));
            }
            relation.add(&more);
            model.extend(batch.iter().map(|tuple| tuple.map(Value::from_word)));
        }
        prop_assert_eq!(relation.len(), model.len() as u64);
        prop_assert_eq!(relation.at(whole).tuples(), model.len() as u64);
        let pairs: BTreeSet<_> = model.iter().map(|[a, _, c]| (a, c)).collect();
        prop_assert_eq!(relation.at(projection).tuples(), pairs.len() as u64);
        for &[a, b, c] in &model {
            prop_assert!(relation.at(projection).get(&[c]).unwrap().contains(a));
            let rows = relation.at(by_first).get(&[a]).unwrap().to_sorted();
            let holds = |number: &Value| {
                let (key, set) = relation.at(whole).row(number.word());
                key == [a, c] && set.contains(b)
            };
            prop_assert!(rows.iter().any(holds));
        }
    }
}

#[test]
fn a_large_index_is_transposed_alike_by_any_number_of_threads() {
    let pairs = (0..300_000_u32).flat_map(|i| [i / 250, i.wrapping_mul(2_654_435_761) % 9001]).map(Value::from_word);
    let rows = Rows::from_values(2, pairs.collect());
    let transposed = |threads| {
        let mut relation = Relation::of_index(Relation::index_of(&rows, 1), 1);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let slot = pool.install(|| relation.ensure(&Shape::whole(2, 0)));
        assert!(rows.iter().all(|row| relation.at(slot).get(&row[1..]).unwrap().contains(row[0])));
        assert_eq!(relation.at(slot).tuples(), relation.len());
        relation.at(slot).iter().map(|(key, set)| (key[0], set.to_sorted())).collect::<Vec<_>>()
    };
    assert!(transposed(1) == transposed(3));
}

#[test]
fn a_sample_tells_keys_from_skewed_columns() {
    let tuples = (0..100_000).flat_map(|i| [i, if i % 2 == 0 { 0 } else { i }, i % 10]).map(Value::from_word);
    let sample = Sample::of(&Relation::of_index(Relation::index_of(&Rows::from_values(3, tuples.collect()), 2), 2));
    assert!(sample.spread(&[0]).distinct > 90_000.0);
    assert!(sample.spread(&[1]).crowding > 15_000.0);
    assert_eq!(sample.spread(&[2]).distinct, 10.0);
}

#[test]
fn many_scattered_rows_are_indexed_by_either_column() {
    for spacing in [1, 1000] {
        let value = |number: i64| Value::small(number * 7919 % 90_001 * spacing).unwrap();
        let rows = Rows::from_values(2, (0..300_000).map(value).collect());
        let expected: BTreeSet<Vec<Value>> = rows.iter().map(<[_]>::to_vec).collect();
        for column in 0..2 {
            let (relation, mut found) = (Relation::of_index(Relation::index_of(&rows, column), column), Vec::new());
            relation.each(|tuple| found.push(tuple.to_vec()));
            found.sort();
            assert!(found.iter().eq(&expected) && relation.len() == expected.len() as u64);
        }
    }
}
