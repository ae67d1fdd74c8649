//! The examples give what the README says they do.

mod command;

use command::Sandbox;

fn run(arguments: &str) -> String {
    let routes = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/routes");
    let arguments: Vec<String> = arguments.split(' ').map(|argument| argument.replace('@', routes)).collect();
    Sandbox::with(&[]).feed(&arguments.iter().map(String::as_str).collect::<Vec<_>>(), "").ok()
}

#[test]
fn routes_in_each_dialect() {
    assert_eq!(run("run @/reach.dl -F @ --count"), "reach\t21\n");
    assert_eq!(run("run @/reach.lp -i road=@/road.facts --count"), "one_way\t12\n");
    assert_eq!(run("run @/reach.P -i road=@/road.facts -q reach(abbey,Y)"), "reach(abbey,quarry).\n");
}
