//! Ports and their connections, where Yosys's readers depart from the source.

use std::ops::Range;

use super::Design;
use super::edits::Edits;
use super::lexer::Kind;
use super::preprocess::Text;
use super::syntax::Syntax;

impl Design {
    /// The top's ports, which `read_slang` shuffles.
    pub fn top_ports(&self) -> Vec<&str> {
        ports_of(&Syntax::new(&self.text.tokens), &self.top_identifier)
    }

    /// The classic reader works out `.sum(a + b)` at its own width, not at that of the port, and so loses the carry.
    /// This is the design with such connections widened, if its `log` tells of any.
    pub fn with_wider_connections(&self, log: &str) -> Option<Self> {
        let (syntax, mut widths) = (Syntax::new(&self.text.tokens), indexmap::IndexMap::new());
        for Resized { path, instance, port, width } in log.lines().filter_map(Resized::parse) {
            let modules = path.split(['\\', '.']).filter_map(|name| module(&syntax, name));
            for name in modules.flatten().filter(|&at| syntax.name(at) == instance) {
                if let Some(value) = connection(&syntax, name, port).filter(|it| syntax.depends_on_width(it.clone())) {
                    widths.entry(value).and_modify(|most: &mut u32| *most = width.max(*most)).or_insert(width);
                }
            }
        }
        let mut edits = Edits::new(syntax.tokens.len());
        widths.into_iter().for_each(|(value, width)| edits.wrap(value, &format!("{width}'sd0 | ("), ")"));
        let tokens = Some(edits).filter(|edits| !edits.is_empty())?.into_tokens(syntax.tokens).ok()?;
        Some(self.with_text(Text { tokens, ..self.text.clone() }))
    }
}

/// Yosys's warning `Resizing cell port PATH.INSTANCE.PORT from NARROWER bits to WIDTH bits`.
struct Resized<'a> {
    /// The module, and any `generate` blocks.
    path: &'a str,
    instance: &'a str,
    port: &'a str,
    width: u32,
}

impl<'a> Resized<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let words = Vec::from_iter(line.split_once("Resizing cell port ")?.1.split(' '));
        let [name, "from", old, "bits", "to", new, ..] = words[..] else { return None };
        let (rest, port) = name.rsplit_once('.')?;
        let (path, instance) = rest.rsplit_once('.')?;
        let width = new.parse().ok().filter(|&new: &u32| old.parse().is_ok_and(|old: u32| old < new))?;
        Some(Self { path, instance, port, width })
    }
}

/// The tokens of the module `name`, from its name on.
fn module(syntax: &Syntax, name: &str) -> Option<Range<usize>> {
    let follows_keyword = |at| matches!(syntax.before(at), "module" | "macromodule" | "automatic" | "static");
    let start = (0..syntax.tokens.len()).find(|&at| follows_keyword(at) && syntax.name(at) == name)?;
    Some(start..syntax.find(start, &["endmodule"]))
}

fn ports_of<'a>(syntax: &Syntax<'a>, name: &str) -> Vec<&'a str> {
    let is_list = |&at: &usize| syntax.text(at) == "(" && syntax.before(at) != "#";
    let open = module(syntax, name).and_then(|module| syntax.level(module.start).find(is_list));
    let name_in = |port: Range<usize>| {
        let declaration = syntax.level(port.start).take_while(|&at| at < port.end && syntax.text(at) != "=");
        declaration.filter(|&at| syntax.is(at, Kind::Word)).last().map_or("", |at| syntax.name(at))
    };
    open.into_iter().flat_map(|open| syntax.arguments(open)).map(name_in).collect()
}

/// What `port` is connected to, if an instance has its name at `name`.
fn connection(syntax: &Syntax, name: usize, port: &str) -> Option<Range<usize>> {
    let mut arguments = (syntax.text(name + 1) == "(").then(|| syntax.arguments(name + 1))?.into_iter();
    if syntax.text(name + 2) == "." {
        let named = arguments.find(|it| syntax.name(it.start + 1) == port)?;
        return Some(syntax.inside(named.start + 2));
    }
    let child = match syntax.before(name) {
        ")" => (0..name).rfind(|&open| syntax.after(open) == name && syntax.text(open) == "(")?.checked_sub(2)?,
        _ => name.checked_sub(1)?,
    };
    arguments.nth(ports_of(syntax, syntax.name(child)).iter().position(|it| *it == port)?)
}
