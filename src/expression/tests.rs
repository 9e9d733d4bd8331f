//! Expressions against Icarus Verilog, and what is refused.

use std::fmt::Write;
use std::process::Command;

use emu_model::MemoryRun;
use fastrand::Rng;

use super::*;
use crate::limits;
use crate::netlist::{Memory, NetId, Netlist, Origin, Scope, ScopeId, Signal};
use crate::reference::{Contents, Simulator};

/// Name, left and right index, and value.
const SIGNALS: [(&str, i32, i32, u128); 8] = [
    ("a", 7, 0, 0xa7),
    ("b", 2, 0, 5),
    ("one", 0, 0, 1),
    ("wide", 69, 0, 0x2b_1234_5678_9abc_def1),
    ("high", 11, 4, 0x93),
    ("up", 2, 13, 0xc35),
    ("split[0]", 3, 0, 9),
    ("split[1]", 3, 0, 6),
];

/// The signals, as inputs; `mem[2:9]`; and `a` once more as the `x` of the instance `sub`.
fn design() -> Netlist {
    let mut netlist = Netlist::new("top");
    for (name, left, right, _) in SIGNALS {
        let signal = Signal::new(name, netlist.add_bus(left.abs_diff(right) as usize + 1), Origin::default());
        netlist.signals.push(Signal { low_index: left.min(right), ascending: left < right, ..signal });
    }
    let scope = netlist.scopes.push(Scope { name: "sub".into(), module: "m".into(), parent: Some(ScopeId::TOP) });
    for name in ["x", "b", "lane[1].y", "lane[2].y"] {
        netlist.signals.push(Signal::new(name, netlist.signals[0].bits.clone(), Origin { scope, source: None }));
    }
    let init = vec![MemoryRun { first_word: 0, limbs: (2..10).map(|address| address * 23).collect() }];
    let (name, origin) = ("mem".to_owned(), Origin::default());
    netlist.memories.push(Memory { name, width: 8, words: 8, first_address: 2, init, writes: Vec::new(), origin });
    netlist
}

/// The value of `text` in binary, which must be the same when evaluated and when added to the netlist.
fn binary(text: &str, scope: &str) -> crate::Result<String> {
    let mut netlist = design();
    let circuit = Names::new(&netlist).bind(&Expression::parse(text)?, scope)?;
    netlist.add_bus(3);
    let output = circuit.add_to(&mut netlist);
    let mut simulator = Simulator::new(&netlist, None);
    SIGNALS.iter().zip(&netlist.signals).for_each(|(it, signal)| simulator.set(&signal.bits, it.3));
    simulator.step().unwrap();
    let value = circuit.evaluate(|net: NetId| simulator.bit(net), &Contents::new(&netlist, None));
    assert_eq!(value.unsigned(), simulator.get(&output), "{text}");
    Ok(format!("{:01$b}", value.unsigned(), value.bits.len()))
}

fn random(rng: &mut Rng, depth: u32) -> String {
    let leaves = "a b one wide high up 4'd9 8'shf3 3'sb101 32'sd77 6'o17 a[6:2] high[9] up[4:9] up[3] a[b] a[b+:2] \
                  high[b+3-:3] up[b+:4] up[b+4-:2] mem[b] mem[7][5:1] split[one] split[0][2:1] wide[a[5:0]+:5]";
    let operators = "+ - * & | ^ ~^ << >> <<< >>> < <= > >= == != === && ||";
    let pick = |rng: &mut Rng, list: &'static str| rng.choice(list.split_whitespace().collect::<Vec<_>>()).unwrap();
    if depth == 0 {
        return pick(rng, leaves).to_owned();
    }
    let [a, b, c] = [(); 3].map(|()| {
        let below = rng.u32(..depth);
        random(rng, below)
    });
    match rng.u8(..12) {
        0 | 1 => format!("({}({a}))", pick(rng, "+ - ~ ! & | ^ ~& ~| ~^")),
        2 => format!("({a} ? {b} : {c})"),
        3 => format!("{{{a}, {{2{{{b}}}}}}}"),
        4 | 5 => format!("{}({a})", pick(rng, "$signed $signed $unsigned")),
        6 => format!("(({a}) {} {})", pick(rng, "/ %"), pick(rng, "b 3'sb101 32'sd77 $signed(high)")),
        7 | 8 => format!("({a} {} {b})", pick(rng, operators)),
        _ => format!("{a} {} {b}", pick(rng, operators)),
    }
}

#[test]
fn widths_signs_and_precedence_are_those_of_icarus() {
    let mut rng = Rng::with_seed(1);
    let texts: Vec<String> = (0..600).map(|_| random(&mut rng, 4)).collect();
    let mut source = "module t; reg [7:0] mem [2:9]; reg [3:0] split [0:1]; integer i;\n".to_owned();
    for (name, left, right, _) in SIGNALS.iter().filter(|it| !it.0.contains('[')) {
        writeln!(source, "reg [{left}:{right}] {name};").unwrap();
    }
    source += "initial begin for (i = 2; i < 10; i = i + 1) mem[i] = i * 23;\n";
    SIGNALS.iter().for_each(|(name, .., value)| writeln!(source, "{name} = 70'd{value};").unwrap());
    texts.iter().for_each(|text| writeln!(source, "$display(\"%b\", {text});").unwrap());
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("t.v"), source + "end endmodule\n").unwrap();
    let run =
        |program, arguments: &[&str]| Command::new(program).args(arguments).current_dir(&folder).output().unwrap();
    let compiled = run("iverilog", &["-gstrict-expr-width", "t.v"]);
    assert!(compiled.status.success(), "{compiled:?}");
    let shown = String::from_utf8(run("vvp", &["a.out"]).stdout).unwrap();
    assert_eq!(shown.lines().count(), texts.len());
    for (text, expected) in texts.iter().zip(shown.lines()) {
        assert_eq!(binary(text, "").unwrap(), expected, "{text}");
    }
}

#[test]
fn names_are_sought_outwards_then_by_their_ends_and_what_is_outside_a_signal_is_0() {
    let cases = [
        ("b", "sub", "10100111"),
        ("top.b", "sub", "101"),
        ("b", "", "101"),
        ("x[3:0]", "", "0111"),
        ("lane[2].y[b]", "", "1"),
        ("one", "sub.lane[1]", "1"),
        ("y[1:0]", "sub.lane[1]", "11"),
        ("top.sub.lane[2 - 1].y[7]", "", "1"),
        ("\\split[1] [2:1]", "", "11"),
        ("mem[one]", "", "00000000"),
        ("high[b - 3'd3 +: 4]", "", "1100"),
        ("a[$signed(b)]", "", "0"),
        ("a == 0xa7 && b == 0b101 && wide > 4294967296 && 8 'h a7 == a && (a | '1) == 8'd255", "", "1"),
    ];
    cases.iter().for_each(|(text, scope, expected)| assert_eq!(binary(text, scope).unwrap(), *expected, "{text}"));
}

#[test]
fn an_expression_ends_where_a_formula_goes_on() {
    let cases = [
        ("req -> AF ack)", Extent::Whole, "req", "-> AF ack)"),
        (" count == 5 U done]", Extent::Whole, "count == 5", "U done]"),
        ("a | b && AF c", Extent::Atom, "a | b", "&& AF c"),
        ("(a && b) <-> c", Extent::Atom, "(a && b)", "<-> c"),
        ("a[3:0] = 4", Extent::Whole, "a[3:0]", "= 4"),
    ];
    for (text, extent, taken, rest) in cases {
        let (expression, left) = Expression::parse_start(text, extent).unwrap();
        assert_eq!((expression.text(), left), (taken, rest));
    }
}

#[test]
fn mistakes_are_explained() {
    let deep = |open: &str, close: &str, levels: usize| format!("{}b{}", open.repeat(levels), close.repeat(levels));
    let cases = [
        ("a = 1", "write `==`"),
        ("a +", "the expression ends"),
        ("(a", "expected `)`"),
        ("wid", "did you mean `wide`"),
        ("y", "could be any of `sub.lane[1].y`, `sub.lane[2].y`"),
        ("lane[1].yy", "`sub.lane[1]` has no signal `yy`"),
        ("ane[1].y", "no signal"),
        ("a.low", "has no members that are known"),
        ("sub", "that is an instance"),
        ("high[3]", "from 4 to 11"),
        ("mem[10]", "from 2 to 9"),
        ("mem + 1", "give one address"),
        ("a[b:0]", "must be constant"),
        ("sub.lane[b].y", "must be one constant"),
        ("4'b10x1", "unknown bits"),
        ("4'd16", "its own size"),
        ("12ab", "not a number"),
        ("$past(a)", "no function"),
        ("{2000000{a}}", "1,048,576 bits"),
        (&["&{100000{a}}"; 30].join(" + "), "operands have more than the limit"),
        (&deep("(", ")", 100_000), "levels"),
        (&deep("~", "", 100_000), "levels"),
        (&deep("b + ", "", 100_000), "levels"),
    ];
    for (text, part) in cases {
        let error = binary(text, "").unwrap_err().to_string();
        assert!(error.contains(part), "{error}");
    }
    for (open, close, levels) in [("-(", ")", 2), ("b == ", "", 1), ("a[", "]", 2), ("{", "}", 1)] {
        binary(&deep(open, close, limits::EXPRESSION_DEPTH / levels - 1), "").unwrap();
    }
}
