#![no_main]

use tercet_syntax::{Context, Options, souffle};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut context = Context::default();
    let result = context.add("rules", input);
    let result = result.and_then(|file| souffle::preprocess(&[file], &Options::default(), &mut context));
    tercet_fuzz::show(result, &context.warnings, &context.sources);
});
