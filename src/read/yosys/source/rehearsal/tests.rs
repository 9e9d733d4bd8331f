use std::process::Command;

use super::Limits;
use crate::read::ReadOptions;
use crate::read::file_list::Inputs;
use crate::read::yosys::source::gather;

/// A design whose second line is `line`.
fn around(line: &str) -> String {
    let shared = "package p; localparam int BIG = 1 << 21; typedef logic [2:0] index_t; endpackage";
    format!(
        "{shared} module top #(parameter N = 8) (input clk, input [15:0] a, output reg [15:0] y);\n{line}\nendmodule"
    )
}

/// The refusal, under limits that are quick to reach.
fn refusal(text: &str) -> Option<String> {
    let folder = tempfile::tempdir().unwrap();
    let (path, options) = (folder.path().join("top.sv"), ReadOptions { top: Some("top".into()), ..Default::default() });
    std::fs::write(&path, text).unwrap();
    let design = gather(&Inputs::gather(&[path], &options, &mut Vec::new()).unwrap()).unwrap();
    design.rehearse_within(Limits { turns: 5_000, variants: 1_000 }).err().map(|error| error.to_string())
}

#[test]
fn what_has_no_end_is_refused_at_its_line() {
    let constant = |body: &str| {
        format!("localparam P = f(40); function automatic integer f(input integer n); begin {body} end endfunction")
    };
    let below =
        |given: &str, body: &str| format!("s #({given}) u (); endmodule module s #(parameter A = 1, B = 1) (); {body}");
    let (stuck, long) = ("never ends: nothing changes its condition", "past the limit of 5000 turns");
    for (line, cause) in [
        (
            "reg [3:0] i; always @* for (i = 0; i < 16; i = i + 1) y[i] = a[i];".into(),
            "`i` comes to, with 4 bits and no",
        ),
        (
            "always @(posedge clk) if (a[0]) y <= 0; else for (p::index_t i = 7; i >= 0; i--) y[i] <= 1;".into(),
            "3 bits",
        ),
        ("reg [7:0] m [0:15]; reg [3:0] i; initial for (i = 0; i < 16; i++) m[i] = 0;".into(), "4 bits"),
        ("always @* case (a) 1, 2: for (int unsigned i = N; i >= 0; --i) y = 0; endcase".into(), "which has no sign"),
        ("integer i; always @* for (i = 0; i < N; i = i - 1) y[i] = 0;".into(), "`i` has come to -5000"),
        ("integer i, j; always @* for (i = 0; i < N; j = j + 1) y[i] = 0;".into(), stuck),
        ("for (genvar i = 0; i < N; i *= 2) assign y[i] = 0;".into(), stuck),
        ("for (genvar i = 0; i < 99; i++) for (genvar j = 0; j < 99; j++) begin : g wire w; end".into(), long),
        ("integer i; always @* for (i = 0; i < 9; i++) for (i = 0; i < 4; i++) y = 0;".into(), long),
        ("task t(input x); y = x; endtask always @* for (int i = 0; i < 9; i--) t(i);".into(), long),
        ("initial repeat (2 ** 30) y = 0;".into(), long),
        ("initial forever y = 0;".into(), stuck),
        (constant("f = 0; while (n > 0) f = f + 1;"), stuck),
        (constant("for (f = 0; n != 0; f++) n -= 3;"), long),
        (constant("return n == 41 ? 0 : f(n - 1);"), "calls of `f` are nested deeper than the limit of 1000"),
        (constant("if (n < 2) f = n; else f = f(n - 1) + f(n - 2);"), "`f` calls itself more often than the limit"),
        ("function automatic int f(int n); f = n == 0 ? 0 : f(n - 1); endfunction assign y = f(a);".into(), "1000"),
        (below(".B(N - 8)", "for (genvar i = 0; i < 4; i += B) wire w;"), stuck),
        (below("1, 1 << 20", "if (B > A) begin wire [B:0] w; end"), "`w` has 1048577 bits"),
        (below("p::BIG", "import p::*; logic [A / BIG:0][A - 1:0] w;"), "`w` has 4194304 bits"),
        (below("31", "reg [7:0] m [0:2 ** A - 1];"), "`m` has 2147483648 words"),
        (below("N << 27", "localparam [A:0] P = 0;"), "`P` has 1073741825 bits, over the limit of 16777216"),
        (below("N << 27", "wire w = {A{1'b1}};"), "this makes 1073741824 copies"),
        (below("\"up\"", "case (A) \"down\": ; default: s #(A, B + 1) u (); endcase"), "limit of 600 levels"),
        (below("40", "if (A > 0) begin s #(A - 1, 2 * B) u (); s #(A - 1, 2 * B + 1) v (); end"), "1000 sets"),
        (below("40", "if (A > 0) begin s #(A - 1) u (), v (); end"), "instances, over the limit of 10000000"),
    ] {
        let message = refusal(&around(&line)).unwrap_or_default();
        assert!(message.contains("top.sv:2: ") && message.contains(cause), "{line}: {message}");
    }
}

#[test]
fn what_ends_or_may_not_be_built_is_not_refused() {
    let endless = "for (int i = 0; i >= 0; i += 0) y = 0;";
    let constant = |body: &str| {
        format!("function automatic int f(int n); f = 0; {body} endfunction localparam P = f(9); reg [P:0] r;")
    };
    for line in [
        "reg [3:0] i; always @* for (i = 1; i != 0; i = i + 1) y[i] = a[i];".into(),
        "reg [3:0] i; always @* begin : b integer i; for (i = 0; i < 16; i++) y[i] = 0; end".into(),
        "reg [7:0] m [0:2**24-1]; integer i; initial for (i = 0; i < 2**24; i = i + 1) m[i] = 0;".into(),
        "localparam [31:0] Z = 0; wire [Z - 1:0] w;".into(),
        "initial forever #5 y = ~y; initial repeat (2 ** 30) @(posedge clk);".into(),
        "for (genvar i = 0; i < 99; i++) wire w = f(99); function f(int n); repeat (n) f = 0; endfunction".into(),
        format!("if (N > 8) always @* {endless} always @* if (N < 8 && a) {endless}"),
        format!("localparam real R = 0.5; always @* if (R > 1) {endless} else if (a) y = 0;"),
        format!("localparam [3:0] M = 0; always @* begin if (M[0] && a) {endless} if (a & M) {endless} end"),
        format!("s u (); defparam u.A = 0; endmodule module s; parameter A = 1; reg y; initial if (A) {endless}"),
        format!("s #(int, 0) u (); endmodule module s #(type T = bit, int A = 1); T y; initial if (A) {endless}"),
        format!("endmodule module unused; reg y; initial {endless}"),
        constant("while (1) if (n == f) break; else f++;"),
        constant("forever begin if (n[0]) return 1; end"),
        constant("while (n > 0) f += n--;"),
        constant("while (n > 0) {n, f} = 0;"),
        constant("while (n > 0) n[f++] = 0;"),
        constant("begin : b while (n > 0) disable b; end"),
        constant("if (n == 0) return 0; return f(n - 1);"),
        constant("while (n > 0) clear(n);") + "function void clear(output int x); x = 0; endfunction",
    ] {
        assert_eq!(refusal(&around(&line)), None, "{line}");
    }
}

/// A random constant expression, with operands of several widths and signs.
fn expression(rng: &mut fastrand::Rng, depth: u32) -> String {
    let pick = |rng: &mut fastrand::Rng, words: &'static str| rng.choice(Vec::from_iter(words.split(' '))).unwrap();
    if depth == 0 {
        return pick(rng, "0 1 7 4'd9 4'sd9 3'sb011 8'hf0 'hffff_fff0 40'sh80_0000_0001 1'b1 \"a\"").to_owned();
    }
    let [a, b, c] = [0, 1, 2].map(|_| rng.u32(..depth)).map(|depth| expression(rng, depth));
    match rng.u8(..8) {
        0 => format!("({} ({a}))", pick(rng, "- ~ ! | $signed $unsigned")),
        1 => format!("({a} ? {b} : {c})"),
        2 => format!("(({a}) {} 2'd3)", pick(rng, "<< >> >>> <<< ** / %")),
        _ => format!("{a} {} {b}", pick(rng, "+ - * & | ^ ~^ < <= > >= == != && ||")),
    }
}

#[test]
fn constants_are_those_of_icarus() {
    let mut rng = fastrand::Rng::with_seed(1);
    let expressions: Vec<String> = (0..300).map(|_| expression(&mut rng, 4)).collect();
    let shown: String = expressions.iter().map(|it| format!("v = {it}; $display(\"%h\", v);\n")).collect();
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("t.v"), format!("module t; reg [47:0] v; initial begin {shown} end endmodule"))
        .unwrap();
    let mut icarus = Command::new("sh");
    icarus.args(["-c", "iverilog -gstrict-expr-width t.v && vvp a.out"]).current_dir(folder.path());
    let values = String::from_utf8(icarus.output().unwrap().stdout).unwrap();
    assert_eq!(values.lines().count(), expressions.len());
    for (expression, value) in expressions.iter().zip(values.lines()) {
        // It is refused only if the value is known, and right.
        let line = format!("localparam [47:0] V = {expression}; if (V == 48'h{value}) wire [1 << 20:0] w;");
        assert!(refusal(&around(&line)).is_some(), "{expression} is {value}");
    }
}

#[test]
fn text_with_any_word_left_out_gives_no_panic() {
    let words: Vec<&str> = "function automatic int f ( input [ 1 : 0 ] n , m ) ; while ( n -- ) f ++ ; return { 2 { n } } ; \
        endfunction s # ( . A ( f ( 4 'd1 , \"a\" ) ) ) u ( ) ; always @ * case ( a ) 1 , 2 : for ( int i = 0 ; i < N ; i += 1 ) \
        { y } = p :: BIG ? - a [ 0 ] : $bits ( a ) ; default ; endcase endmodule module s # ( A = 1 , B ) ( input x , z ) ; \
        import p :: * ; if ( 1 ) wire [ BIG : 0 ] w [ 2 ] ;"
        .split_whitespace()
        .collect();
    let without = |gap: usize| [&words[..gap], &words[gap + 1..]].concat().join(" ");
    assert!(refusal(&around(&words.join(" "))).is_some_and(|it| it.contains("`w` has 2097153 bits")));
    (0..words.len())
        .filter(|&gap| !words[gap].ends_with("module"))
        .for_each(|gap| drop(refusal(&around(&without(gap)))));
}
