#![no_main]

use tercet_syntax::souffle;

libfuzzer_sys::fuzz_target!(|input: &[u8]| tercet_fuzz::rules(souffle::load, souffle::query, input));
