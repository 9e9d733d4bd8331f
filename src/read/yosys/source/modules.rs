//! Gathers the modules of a design: reads its files and libraries, picks the top, sets the top's
//! parameters, and leaves out what the top does not use, such as a testbench.

use std::ops::Range;
use std::path::PathBuf;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::excess;
use super::lexer::{self, Kind, Place, Token};
use super::preprocess::{Preprocessor, Text};
use super::syntax::Syntax;
use crate::error::{Error, Result};
use crate::netlist::{Origin, SourcePos};
use crate::read::file_list::Inputs;
use crate::read::hierarchy::{self, Instance, Module, pick_top};

/// What Yosys is told that a top with an escaped name is called, as its scripts cannot quote.
const PLAIN_TOP: &str = "emulane_top";

/// A design, ready to be rewritten for Yosys.
pub struct Design {
    pub text: Text,
    pub top: String,
    /// The top's name in `text`: a plain identifier.
    pub top_identifier: String,
    /// Whether the netlist is to say when each statement runs.
    pub wants_probes: bool,
    /// A module that has an instance of itself, under some condition.
    pub recursive: Option<String>,
}

/// The tokens of each module or primitive, from its keyword to its end.
type Modules = IndexMap<String, Range<usize>>;

pub fn gather(inputs: &Inputs) -> Result<Design> {
    let mut preprocessor = Preprocessor::new(&inputs.options.include_dirs, &inputs.options.defines)?;
    preprocessor.replaced.clone_from(&inputs.texts);
    inputs.sources.iter().try_for_each(|path| preprocessor.read(path))?;
    let own = preprocessor.text.tokens.len();
    inputs.libraries.iter().try_for_each(|path| preprocessor.read(path))?;
    read_from_folders(&mut preprocessor, inputs)?;
    let mut text = preprocessor.text;

    let all = find_modules(&text.tokens);
    let modules = by_name(&text, &all, own)?;
    let requested = inputs.options.top.as_deref();
    let is_module = |range: &Range<usize>| &*text.tokens[range.start].text != "primitive";
    let candidates = modules.iter().filter(|(_, range)| is_module(range) && (range.start < own || requested.is_some()));
    let used =
        modules.iter().flat_map(|(name, range)| instantiated(&text.tokens[range.clone()]).filter(move |u| u != name));
    let bound = text
        .tokens
        .split(|token| &*token.text == "bind")
        .skip(1)
        .flat_map(|rest| instantiated(rest.split(|token| &*token.text == ";").next().unwrap_or_default()));
    let top = pick_top(requested, candidates.map(|(name, _)| name.as_str()), used.chain(bound));
    let top = top.map_err(|error| if let [only] = &inputs.sources[..] { error.in_file(only) } else { error })?;

    // Yosys would crash on a module that contains itself, or never finish.
    hierarchy::check(&top, |name| Ok(Some(outline(&text, &modules, name))))?;
    let needed = reachable(&text.tokens, &all, &modules, &top);
    let mut kept = modules.iter().filter(|(_, range)| needed.contains(&range.start));
    let recursive = kept.find(|(name, range)| instantiated(&text.tokens[(*range).clone()]).any(|used| used == *name));
    let recursive = recursive.map(|(name, _)| name.clone());
    let mut changes: Vec<(Range<usize>, Vec<Token>)> = Vec::new();
    for range in all.iter().filter(|range| !needed.contains(&range.start)) {
        changes.push((attributes_before(&text.tokens, range.start)..range.end, Vec::new()));
    }
    changes.extend(set_parameters(&text.tokens, modules[&top].clone(), &top, &inputs.options.parameters)?);
    let name = name_index(&text.tokens, modules[&top].start);
    if text.tokens[name].text.starts_with('\\') {
        text.tokens[name].text = PLAIN_TOP.into();
    }
    let top_identifier = text.tokens[name].text.to_string();
    text.tokens = apply(std::mem::take(&mut text.tokens), changes);
    excess::check(&text)?;
    Ok(Design { text, top, top_identifier, recursive, wants_probes: !inputs.options.skip_probes })
}

/// Reads `NAME.v` from the search folders for each module that is used and not yet defined.
fn read_from_folders(preprocessor: &mut Preprocessor, inputs: &Inputs) -> Result<()> {
    let (mut known, mut scanned) = (FxHashSet::<String>::default(), 0);
    while scanned < preprocessor.text.tokens.len() && !inputs.options.include_dirs.is_empty() {
        let tokens = &preprocessor.text.tokens[scanned..];
        scanned += tokens.len();
        known
            .extend(find_modules(tokens).iter().map(|range| tokens[name_index(tokens, range.start)].name().to_owned()));
        let locate = |name: &str| inputs.module_file(name);
        let missing = instantiated(tokens).chain(inputs.options.top.as_deref());
        let paths: Vec<PathBuf> = missing.filter(|&name| known.insert(name.to_owned())).filter_map(locate).collect();
        paths.iter().try_for_each(|path| preprocessor.read(path))?;
    }
    Ok(())
}

fn name_index(tokens: &[Token], keyword: usize) -> usize {
    keyword + 1 + usize::from(matches!(&*tokens[keyword + 1].text, "automatic" | "static"))
}

/// Where the attributes of the module at `start` begin.
fn attributes_before(tokens: &[Token], mut start: usize) -> usize {
    let is = |pair: &[Token], first: &str, second: &str| &*pair[0].text == first && &*pair[1].text == second;
    while start >= 2 && is(&tokens[start - 2..], "*", ")") {
        let Some(open) = tokens[..start - 2].windows(2).rposition(|pair| is(pair, "(", "*")) else { break };
        start = open;
    }
    start
}

/// The outermost modules. One with no end runs to the end of the text, for Yosys to refuse.
fn find_modules(tokens: &[Token]) -> Vec<Range<usize>> {
    let (mut found, mut open) = (Vec::new(), Vec::new());
    for (index, token) in tokens.iter().enumerate() {
        match &*token.text {
            "module" | "macromodule" | "primitive" if index + 2 < tokens.len() => open.push(index),
            "endmodule" | "endprimitive" => {
                let labelled = index + 2 < tokens.len() && &*tokens[index + 1].text == ":";
                let end = index + if labelled { 3 } else { 1 };
                found.extend(open.pop().filter(|_| open.is_empty()).map(|start| start..end));
            }
            _ => {}
        }
    }
    found.extend(open.first().map(|&start| start..tokens.len()));
    found
}

/// The first module of each name. Only a library, which starts at token `own`, may repeat one.
fn by_name(text: &Text, all: &[Range<usize>], own: usize) -> Result<Modules> {
    let mut modules = Modules::new();
    for range in all {
        let token = &text.tokens[name_index(&text.tokens, range.start)];
        let first = modules.entry(token.name().to_owned()).or_insert(range.clone());
        if first != range && range.start < own {
            let (name, earlier) = (token.name(), text.position(text.tokens[first.start].place));
            return Err(text.error(token.place, format!("module `{name}` is already defined at {earlier}")));
        }
    }
    Ok(modules)
}

/// The names that are followed by what looks like an instance: `NAME #` or `NAME other (`.
fn instantiated(tokens: &[Token]) -> impl Iterator<Item = &str> {
    let is_instance = |window: &&[Token]| {
        let is_named = window[2].kind == Kind::Word && matches!(&*window[3].text, "(" | "[");
        let is_other_use = matches!(&*window[0].text, "module" | "macromodule" | ".");
        window[1].kind == Kind::Word && !is_other_use && (is_named || &*window[2].text == "#")
    };
    tokens.windows(4).filter(is_instance).map(|window| window[1].name())
}

/// The module `name` with nothing in it but the instances that no `generate` condition governs.
fn outline(text: &Text, modules: &Modules, name: &str) -> Module {
    let (mut module, mut depth) = (Module::new(name), 0);
    for window in text.tokens[modules[name].clone()].windows(4) {
        match &*window[0].text {
            "begin" | "case" | "casez" | "casex" => depth += 1,
            "end" | "endcase" => depth -= 1,
            _ => {}
        }
        let is_item = depth == 0 && matches!(&*window[0].text, ";" | "end" | "endcase" | "endgenerate");
        if let Some(child) = instantiated(window).next().filter(|&child| is_item && modules.contains_key(child)) {
            let Place { file, line } = window[1].place;
            let file = module.body.files.push(text.files[file as usize].clone());
            let origin = Origin { source: Some(SourcePos { file, line }), ..Origin::default() };
            module.instances.push(Instance {
                name: String::new(),
                module: child.to_owned(),
                connections: Vec::new(),
                origin,
            });
        }
    }
    module
}

/// The first token of each module that is so much as named from the top, or outside any module.
fn reachable(tokens: &[Token], all: &[Range<usize>], modules: &Modules, top: &str) -> FxHashSet<usize> {
    let starts = all.iter().map(|range| range.start).chain([tokens.len()]);
    let gaps = [0].into_iter().chain(all.iter().map(|range| range.end)).zip(starts).map(|(start, end)| start..end);
    let mut pending: Vec<Range<usize>> = gaps.chain([modules[top].clone()]).collect();
    let mut needed = FxHashSet::from_iter([modules[top].start]);
    while let Some(range) = pending.pop() {
        let words = tokens.get(range).unwrap_or_default().iter().filter(|token| token.kind == Kind::Word);
        let named = words.filter_map(|token| modules.get(token.name()));
        pending.extend(named.filter(|module| needed.insert(module.start)).cloned());
    }
    needed
}

/// The changes that give the parameters in `module` the values of `-G` as their defaults.
fn set_parameters(
    tokens: &[Token],
    module: Range<usize>,
    top: &str,
    settings: &[String],
) -> Result<Vec<(Range<usize>, Vec<Token>)>> {
    if settings.is_empty() {
        return Ok(Vec::new());
    }
    let syntax = Syntax::new(tokens);
    let declared = parameters(&syntax, module);
    let mut changes = IndexMap::new();
    for setting in settings {
        let bad = || {
            Error::new(format!(
                "-G `{setting}` is not NAME=VALUE, with a number, a string in quotes or a `package::name`"
            ))
        };
        let (name, value) = setting.split_once('=').ok_or_else(bad)?;
        let Some(range) = declared.get(name) else {
            return Err(
                Error::new(format!("-G: `{top}` has no parameter `{name}`")).suggest(name, declared.keys().copied())
            );
        };
        let hex = value.strip_prefix("0x").map(|digits| format!("{}'h{digits}", (4 * digits.len()).max(32)));
        let mut literal = lexer::tokens(&format!("= {}", hex.as_deref().unwrap_or(value)), 0).map_err(|_| bad())?;
        let is_literal =
            |token: &Token| matches!(token.kind, Kind::Number | Kind::String) || "+-".contains(&*token.text);
        let is_in_package = matches!(&literal[1..], [_, colons, _] if &*colons.text == "::");
        if literal.len() < 2 || !(is_in_package || literal[1..].iter().all(is_literal)) {
            return Err(bad().help(format!("a string is written -G '{name}=\"text\"'")));
        }
        literal.iter_mut().for_each(|token| token.place = tokens[range.start - 1].place);
        changes.insert(range.clone(), literal);
    }
    Ok(changes.into_iter().collect())
}

/// The parameters that can be set from outside, each with its `= default`, which may be empty.
fn parameters<'a>(syntax: &Syntax<'a>, module: Range<usize>) -> IndexMap<&'a str, Range<usize>> {
    let header = syntax.find(module.start, &["#", "("]);
    let in_header = (syntax.text(header) == "#").then_some(header + 2);
    let in_body = syntax.level(module.start).filter(|&index| syntax.text(index) == "parameter");
    let mut found = IndexMap::new();
    for mut start in in_header.into_iter().chain(in_body) {
        let mut is_local = false;
        loop {
            if let keyword @ ("parameter" | "localparam") = syntax.text(start) {
                is_local = keyword == "localparam";
            }
            let (equals, end) = (syntax.find(start, &["=", ",", ";"]), syntax.find(start, &[",", ";"]));
            let name = syntax.level(start).take_while(|&index| index < equals).filter(|&i| syntax.is(i, Kind::Word));
            if let Some(name) = name.last().filter(|_| !is_local) {
                found.entry(syntax.tokens[name].name()).or_insert(equals..end);
            }
            if syntax.text(end) != "," {
                break;
            }
            start = end + 1;
        }
    }
    found
}

/// Replaces each of some ranges of `tokens`.
fn apply(tokens: Vec<Token>, mut changes: Vec<(Range<usize>, Vec<Token>)>) -> Vec<Token> {
    changes.sort_by_key(|(range, _)| range.start);
    let (mut result, mut rest, mut next) = (Vec::new(), tokens.into_iter(), 0);
    for (range, replacement) in changes {
        let start = range.start.max(next);
        result.extend(rest.by_ref().take(start - next).chain(replacement));
        next = range.end.max(start);
        rest.by_ref().take(next - start).for_each(drop);
    }
    result.extend(rest);
    result
}
