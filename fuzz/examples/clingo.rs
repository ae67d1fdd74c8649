#![no_main]

use tercet_syntax::clingo;

libfuzzer_sys::fuzz_target!(|input: &[u8]| tercet_fuzz::rules(clingo::load, clingo::query, input));
