//! Reads what a system wrote: its answer and its phases.

use crate::closure::Answer;
use crate::results::Phases;
use serde_json::Value;
use std::fs::File;
use std::hash::{BuildHasher, Hasher};
use std::io::{self, Read};
use std::path::Path;

fn each_block(path: &Path, mut visit: impl FnMut(&[u8])) -> io::Result<()> {
    let (mut file, mut block) = (File::open(path)?, vec![0; 1 << 17]);
    loop {
        match file.read(&mut block)? {
            0 => return Ok(()),
            read => visit(&block[..read]),
        }
    }
}

/// A digest of a file's bytes. It is many times cheaper than [`answer`], and tells that a repeat wrote the same.
pub fn fingerprint(path: &Path) -> io::Result<u64> {
    let mut hasher = foldhash::quality::FixedState::default().build_hasher();
    each_block(path, |block| hasher.write(block))?;
    Ok(hasher.finish())
}

/// The pairs in a file: its integers, two by two, whatever stands between them.
pub fn answer(path: &Path) -> io::Result<Answer> {
    let (mut answer, mut source, mut number) = (Answer::default(), None, None::<u64>);
    let mut scan = |block: &[u8]| {
        for &byte in block {
            if byte.is_ascii_digit() {
                number = Some(number.unwrap_or(0).wrapping_mul(10).wrapping_add(u64::from(byte - b'0')));
            } else if let Some(ended) = number.take() {
                match source.take() {
                    Some(source) => answer.add(source, ended),
                    None => source = Some(ended),
                }
            }
        }
    };
    each_block(path, &mut scan)?;
    scan(b"\n");
    // No vertex is 0, so half a pair is never right.
    source.into_iter().for_each(|source| answer.add(source, 0));
    Ok(answer)
}

/// The phases in lines of `NAME SECONDS`, in Tercet's statistics, or in a profile of Soufflé's.
pub fn phases(text: &str) -> Phases {
    let mut phases: Phases = match serde_json::from_str::<Value>(text) {
        Ok(json) if json["root"].is_object() => profiled(&json["root"]["program"]),
        Ok(json) => serde_json::from_value(json["phases"].clone()).unwrap_or_default(),
        Err(_) => {
            let pairs = text.lines().filter_map(|line| line.split_once(' '));
            pairs.filter_map(|(name, seconds)| Some((name.to_owned(), seconds.trim().parse().ok()?))).collect()
        }
    };
    phases.retain(|_, seconds| seconds.is_finite() && *seconds >= 0.0);
    phases
}

fn profiled(program: &Value) -> Phases {
    let seconds = |span: &Value| span["end"].as_f64().zip(span["start"].as_f64()).map_or(0.0, |(b, a)| (b - a) / 1e6);
    let relations = || program["relation"].as_object().into_iter().flat_map(|relations| relations.values());
    let total = |kind: &str| relations().map(|relation| seconds(&relation[kind])).sum::<f64>();
    let (read, write) = (total("loadtime"), total("savetime"));
    let phases =
        [("read_data", read), ("query", seconds(&program["runtime"]) - read - write), ("write_results", write)];
    phases.map(|(name, seconds)| (name.to_owned(), seconds)).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_depends_on_its_pairs_alone() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let read = |text: &str| std::fs::write(&file, text).and_then(|()| answer(file.path())).unwrap();
        let right = read("1\t2\n30\t4\n");
        assert_eq!(right.pairs, 2);
        assert_eq!(read("path(30,4) path(1,2)\nSATISFIABLE"), right);
        for wrong in ["1 2 4 30", "1 4 30 2", "1 2 30 4 5", "1 2 1 2 30 4", "1 2"] {
            assert_ne!(read(wrong), right, "{wrong}");
        }
    }

    #[test]
    fn phases_come_in_three_forms() {
        let profile = r#"{"root": {"program": {"runtime": {"start": 0, "end": 3e6},
            "relation": {"edge": {"loadtime": {"start": 0, "end": 1e6}}}}}}"#;
        for text in ["read_data 1\nquery 2.0\nwrite_res", r#"{"phases": {"read_data": 1, "query": 2}}"#, profile] {
            assert_eq!((phases(text)["read_data"], phases(text)["query"]), (1.0, 2.0), "{text}");
        }
    }
}
