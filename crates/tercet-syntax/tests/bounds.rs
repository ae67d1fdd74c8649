//! Small files that would grow without end, and files in every encoding.

use std::path::Path;
use tercet_model::bounds::{self, Bound};
use tercet_model::{Diagnostic, Program};
use tercet_syntax::{Context, Dialect, Options};

fn load(dialect: Dialect, name: &Path, bytes: &[u8]) -> (Result<Program, Diagnostic>, Context) {
    let mut context = Context::default();
    let file = context.add(&name.display().to_string(), bytes);
    (file.and_then(|file| dialect.load(&[file], &Options::default(), &mut context)), context)
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

#[track_caller]
fn assert_passes(bound: Bound, dialect: Dialect, name: &Path, text: &str) {
    let error = load(dialect, name, text.as_bytes()).0.err().unwrap_or_else(|| panic!("{text:.200} loads"));
    assert_eq!(error.message(), bound.passed().message(), "{text:.200}");
    assert!(error.span().is_some());
}

#[test]
fn the_manual_states_every_bound() {
    let manual = include_str!("../../../docs/bounds.md").replace(',', "");
    for bound in bounds::ALL {
        assert!(manual.contains(&format!("| {} | {} |", bound.of.replace(',', ""), bound.most)), "{bound:?}");
    }
}

#[test]
fn what_multiplies_is_refused() {
    let list = |item: &str, count: usize, between: &str| vec![item; count].join(between);
    let decl = ".decl p, q(x:number)\n";
    let doubling = lines(40, |i| format!(".comp C{} {{ .init a = C{i} .init b = C{i} }}\n", i + 1));
    let souffle = [
        (bounds::ARITY, format!(".decl p({}last:number)", lines(1000, |i| format!("c{i}:number, ")))),
        (bounds::COPIED_PARTS, format!("{decl}p({}) :- {}.", list("x", 900, "+"), list("(p(x); q(x))", 14, ", "))),
        (bounds::COPIED_PARTS, format!(".comp C0 {{ {decl} }}\n{doubling}.init c = C40")),
        (bounds::MACRO_PARAMETERS, format!("#define M({}z) z", lines(300, |i| format!("p{i}, ")))),
    ];
    let (pools, many) = (list("(1;2)", 12, ","), list("1", 3000, ";"));
    let clingo = [
        (bounds::ARITY, format!("p({}).", list("1", 1001, ","))),
        (bounds::COPIED_PARTS, format!("p({}).", list("(1;2)", 80, ","))),
        (bounds::COPIED_PARTS, format!("p({pools}) :- q({pools}).")),
        (bounds::COPIED_PARTS, format!(":- #count {{ {pools} : q({pools}) }} > 1.")),
        (bounds::COPIED_PARTS, format!("{{ p({many}) }} :- {}.", list("q", 3000, ","))),
        (bounds::COPIED_PARTS, format!("p({}({many}){}).", "f(".repeat(900), ")".repeat(900))),
        (bounds::COPIED_PARTS, format!(":- {}.", list("not 1 < 2 < 3", 40, ", "))),
    ];
    let xsb = [
        (bounds::ARITY, ":- table p/1000000000.".to_owned()),
        (bounds::COPIED_PARTS, format!(":- {}.", list("initialization(a)", 2000, ", "))),
    ];
    for (dialect, cases) in [(Dialect::Souffle, &souffle[..]), (Dialect::Clingo, &clingo), (Dialect::Xsb, &xsb)] {
        cases.iter().for_each(|(bound, text)| assert_passes(*bound, dialect, Path::new("rules"), text));
    }
}

#[test]
fn long_pools_and_wide_relations_load() {
    let pooled = format!("e({}0,0). w({}0).", lines(50_000, |i| format!("{i},1;")), "1,".repeat(999));
    let program = load(Dialect::Clingo, Path::new("rules"), pooled.as_bytes()).0.unwrap();
    assert_eq!([program.relations[0].facts.len(), program.relations[1].arity()], [50_001, 1000]);
}

#[test]
fn files_that_include_each_other_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    for (dialect, start, end, comment) in
        [(Dialect::Souffle, "#include \"", "\"\n", "//"), (Dialect::Xsb, ":- include('", "').\n", "%")]
    {
        let include = |name: &str| format!("{start}{name}.P{end}");
        let write = |name: &str, text: String| std::fs::write(folder.path().join(format!("{name}.P")), text).unwrap();
        write("itself", include("itself"));
        write("long", format!("{comment} {}\n", "x".repeat(1 << 20)));
        write("0", String::new());
        (0..3).for_each(|level| write(&(level + 1).to_string(), include(&level.to_string()).repeat(50)));
        let cases = [(bounds::INCLUDE_NESTING, include("itself")), (bounds::INCLUDES, include("3"))];
        for (bound, text) in cases.into_iter().chain([(bounds::REINCLUDED_BYTES, include("long").repeat(30))]) {
            assert_passes(bound, dialect, &folder.path().join("main"), &text);
        }
    }
}

#[test]
fn rule_files_take_every_encoding_and_line_end() {
    let programs = [
        (Dialect::Souffle, "// one\n#define N \\\n \"Zoë\"\n.decl p(x:symbol)\np(N).\n"),
        (Dialect::Clingo, "% one\np(\"Zoë\").\n"),
        (Dialect::Xsb, "% one\np('Zoë').\n"),
    ];
    for (dialect, text) in programs {
        for text in ["\n", "\r\n", "\r"].map(|end| text.replace('\n', end)) {
            let marked = format!("\u{feff}{text}");
            let utf16 = [u16::to_le_bytes, u16::to_be_bytes].map(|unit| marked.encode_utf16().flat_map(unit).collect());
            let windows: Vec<u8> = text.chars().map(|character| character as u8).collect();
            for bytes in utf16.into_iter().chain([marked.into_bytes(), windows.clone()]) {
                let (program, context) = load(dialect, Path::new("rules"), &bytes);
                assert_eq!(context.store.text(program.unwrap().relations[0].facts.values()[0]), Some("Zoë"));
                assert_eq!(context.warnings.len(), usize::from(bytes == windows));
            }
        }
    }
    let (error, context) = load(Dialect::Clingo, Path::new("rules"), b"% \xc3\xab\r% \xeb\r");
    assert!(error.unwrap_err().render(&context.sources, false).contains("rules:2"));
}

#[test]
fn a_bare_warning_directive_has_a_message() {
    assert_eq!(load(Dialect::Souffle, Path::new("rules"), b"#warning").1.warnings[0].message().trim(), "#warning");
}
