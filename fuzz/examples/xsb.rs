#![no_main]

use tercet_syntax::prolog;

libfuzzer_sys::fuzz_target!(|input: &[u8]| tercet_fuzz::rules(prolog::load, prolog::query, input));
