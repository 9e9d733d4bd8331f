//! File lists (`-f`), as Verilator reads them.
//!
//! ```text
//! list    = { source | option }      parted by white space; "quotes" and \ keep a space in a word
//! option  = -f LIST | -F LIST | -v FILE | -y DIR | -IDIR | +incdir+DIR+... | +libext+.EXT+...
//!         | -DNAME[=VALUE] | +define+NAME[=VALUE]+... | -GNAME=VALUE | --top-module NAME
//! comment = // to the end of the line | # likewise | /* ... */
//! ```
//!
//! `$NAME`, `${NAME}` and `$(NAME)` in a path come from the environment. Paths start from the
//! working folder, or under `-F` from the list's own. Other options are passed over with a note.

use std::path::{Path, PathBuf};

use super::ReadOptions;
use crate::error::{Error, Result, list_names};
use crate::files::facts;
use crate::{files, limits};

/// Verilator's options that mean nothing to us and are followed by a value.
const WITH_VALUE: &str = "CFLAGS LDFLAGS MAKEFLAGS Mdir build-jobs compiler converge-limit default-language error-limit \
    inline-mult j l2-name language mod-prefix o output-split output-split-cfuncs prefix threads timescale \
    timescale-override trace-depth trace-max-array trace-max-width trace-threads unroll-count unroll-stmts x-assign x-initial";

/// A file list that the command line names.
#[derive(Clone, Debug)]
pub struct FileList {
    pub path: PathBuf,
    /// Whether its paths start from its own folder (`-F`).
    pub is_relative: bool,
    /// How many of the command line's sources come before it, since macros carry over in order.
    pub position: usize,
}

/// All that a design is read from.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    pub sources: Vec<PathBuf>,
    /// Files whose modules are used only if the sources need them (`-v`).
    pub libraries: Vec<PathBuf>,
    lists: Vec<PathBuf>,
    /// What follows a module's name in the name of its file.
    pub library_extensions: Vec<String>,
    /// With no file lists left. As in Verilator, its include folders are also searched for modules.
    pub options: ReadOptions,
    /// Text to be read in place of some files, which then need not exist.
    pub texts: rustc_hash::FxHashMap<PathBuf, std::rc::Rc<str>>,
}

impl Inputs {
    /// Joins `sources` and `options` with what the file lists in `options` hold.
    pub fn gather(sources: &[PathBuf], options: &ReadOptions, notes: &mut Vec<String>) -> Result<Self> {
        let mut reader = Reader::default();
        let (mut named, mut taken) = (sources.iter().cloned(), 0);
        for FileList { path, is_relative, position } in &options.file_lists {
            reader.inputs.sources.extend(named.by_ref().take(position - std::mem::replace(&mut taken, *position)));
            reader.read(path, path.parent().filter(|_| *is_relative).unwrap_or(Path::new("")))?;
        }
        reader.inputs.sources.extend(named);
        if !reader.ignored.is_empty() {
            notes.push(format!("passed over in the file list: {}", list_names(&reader.ignored)));
        }
        let Self { sources: listed, libraries, lists, mut library_extensions, options: from_lists, .. } = reader.inputs;
        library_extensions.extend([".v", ".sv"].map(str::to_owned));
        let options = ReadOptions {
            top: options.top.clone().or(from_lists.top),
            include_dirs: [options.include_dirs.clone(), from_lists.include_dirs].concat(),
            defines: [from_lists.defines, options.defines.clone()].concat(),
            parameters: [from_lists.parameters, options.parameters.clone()].concat(),
            file_lists: Vec::new(),
            ..options.clone()
        };
        let search = |path: PathBuf| {
            let mut places = [path.clone()].into_iter().chain(options.include_dirs.iter().map(|dir| dir.join(&path)));
            places.find(|place| facts::is_file(place) || place.exists()).unwrap_or(path)
        };
        let mut sources: Vec<PathBuf> = listed.into_iter().map(search).collect();
        let mut missing = reader.named.iter().filter(|(path, ..)| !path.exists() && sources.contains(path));
        if let Some((path, list, line)) = missing.next() {
            let help = match list.parent().is_some_and(|folder| folder.join(path).exists()) {
                true => "it is beside the list: give the list with -F, and its paths start from there",
                false => "a list's paths start from the working folder, or under -F from the list's own",
            };
            return Err(Error::new(format!("there is no file `{}`", path.display())).within(list, *line).help(help));
        }
        let mut seen = rustc_hash::FxHashSet::default();
        sources.retain(|path| seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone())));
        Ok(Self { sources, libraries, lists, library_extensions, options, texts: Default::default() })
    }

    /// The sources, libraries and lists.
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.sources.iter().chain(&self.libraries).chain(&self.lists)
    }

    /// The file in the search folders that is named after `module`, unless it is among the sources.
    pub fn module_file(&self, module: &str) -> Option<PathBuf> {
        let names = self.library_extensions.iter().map(|extension| format!("{module}{extension}"));
        let mut paths = names.flat_map(|file| self.options.include_dirs.iter().map(move |dir| dir.join(&file)));
        paths.find(|path| facts::is_file(path) && !self.sources.contains(path))
    }
}

#[derive(Default)]
struct Reader {
    inputs: Inputs,
    ignored: Vec<String>,
    /// Each source, with the list and line that name it.
    named: Vec<(PathBuf, PathBuf, u64)>,
    /// The lists that are being read, outermost first.
    open: Vec<PathBuf>,
    /// Each list that has been read, with the folder that its paths started from.
    finished: rustc_hash::FxHashSet<(PathBuf, PathBuf)>,
}

impl Reader {
    /// Reads the list at `path`, whose paths start from `base`.
    fn read(&mut self, path: &Path, base: &Path) -> Result<()> {
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if self.open.contains(&identity) || self.open.len() >= limits::SOURCE_NESTING {
            return Err(Error::new(format!(
                "the file list `{}` includes itself, or is nested too deeply",
                path.display()
            )));
        }
        if !self.finished.insert((identity.clone(), base.to_owned())) {
            return Ok(());
        }
        self.open.push(identity);
        self.inputs.lists.push(path.to_owned());
        let mut words = words(&files::read_text(path)?).map_err(|error| error.in_file(path))?.into_iter();
        while let Some((word, line)) = words.next() {
            let value =
                || words.next().map(|(value, _)| value).ok_or_else(|| Error::new(format!("`{word}` needs a value")));
            let sources = self.inputs.sources.len();
            self.take(&word, value, base).map_err(|error| error.within(path, line))?;
            let source = self.inputs.sources.get(sources).filter(|_| !word.starts_with('-'));
            self.named.extend(source.map(|source| (source.clone(), path.to_owned(), line)));
        }
        self.open.pop();
        Ok(())
    }

    /// Takes one source or option. `next` gives the word after it.
    fn take(&mut self, word: &str, mut next: impl FnMut() -> Result<String>, base: &Path) -> Result<()> {
        let path = |text: &str| expand_variables(text).map(|text| base.join(text));
        let Inputs { sources, libraries, library_extensions, options, .. } = &mut self.inputs;
        if let Some(rest) = word.strip_prefix('+') {
            let mut parts = rest.split('+').filter(|part| !part.is_empty());
            match parts.next() {
                Some("incdir") => options.include_dirs.extend(parts.map(path).collect::<Result<Vec<_>>>()?),
                Some("define") => options.defines.extend(parts.map(str::to_owned)),
                Some("libext") => library_extensions.extend(parts.map(str::to_owned)),
                _ => self.ignored.push(word.to_owned()),
            }
            return Ok(());
        }
        let Some(option) = word.strip_prefix("--").or(word.strip_prefix('-')) else {
            match files::format_extension(Path::new(word)).as_str() {
                "c" | "cc" | "cpp" | "cxx" | "h" | "a" | "o" | "so" | "vlt" => self.ignored.push(word.to_owned()),
                _ => sources.push(path(word)?),
            }
            return Ok(());
        };
        let mut value = |attached: &str| if attached.is_empty() { next() } else { Ok(attached.to_owned()) };
        match (option, option.split_at_checked(1).unwrap_or_default()) {
            ("f", _) => self.read(&path(&value("")?)?, Path::new(""))?,
            ("F", _) => {
                let list = path(&value("")?)?;
                self.read(&list, list.parent().unwrap_or(Path::new("")))?;
            }
            ("v", _) => libraries.push(path(&value("")?)?),
            ("y", _) => options.include_dirs.push(path(&value("")?)?),
            ("top" | "top-module", _) => options.top = Some(value("")?),
            (_, ("I", folder)) => options.include_dirs.push(path(&value(folder)?)?),
            (_, ("D", define)) => options.defines.push(value(define)?),
            (_, ("U", name)) => options.defines.retain(|define| define.split('=').next() != Some(name)),
            (_, ("G", setting)) => options.parameters.push(value(setting)?),
            _ if option.starts_with("pvalue+") => options.parameters.push(option["pvalue+".len()..].to_owned()),
            _ if option.starts_with("top=") || option.starts_with("top-module=") => {
                options.top = option.split_once('=').map(|(_, top)| top.to_owned());
            }
            _ => {
                if WITH_VALUE.split_whitespace().any(|known| known == option) {
                    value("")?;
                }
                self.ignored.push(word.to_owned());
            }
        }
        Ok(())
    }
}

/// The words of a list, each with its line.
fn words(text: &str) -> Result<Vec<(String, u64)>> {
    let (mut words, mut line) = (Vec::new(), 1);
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let unclosed = |what| Error::new(format!("this {what} is not closed")).on_line(line);
        let length = if first.is_whitespace() || rest.starts_with("\\\n") || rest.starts_with("\\\r") {
            first.len_utf8()
        } else if first == '#' || rest.starts_with("//") {
            rest.find(['\n', '\r']).unwrap_or(rest.len())
        } else if let Some(comment) = rest.strip_prefix("/*") {
            comment.find("*/").ok_or_else(|| unclosed("comment"))? + 4
        } else {
            let (word, length) = word(rest).ok_or_else(|| unclosed("quote"))?;
            words.push((word, line));
            length
        };
        line += rest[..length].matches('\n').count() as u64;
        rest = &rest[length..];
    }
    Ok(words)
}

/// The word that `text` starts with, and its length there. An apostrophe is a quote only at the
/// start of a word or before a double quote, as it is also part of a number such as `8'hff`.
fn word(text: &str) -> Option<(String, usize)> {
    let (mut word, mut quote) = (String::new(), None);
    let mut characters = text.char_indices().peekable();
    while let Some((at, character)) = characters.next() {
        match (character, quote) {
            (_, None) if character.is_whitespace() => return Some((word, at)),
            ('\\', None | Some('"')) => {
                let escaped = characters.next_if(|(_, next)| matches!(next, ' ' | '"' | '\'' | '\\'));
                word.push(escaped.map_or('\\', |(_, next)| next));
            }
            (_, Some(open)) if character == open => quote = None,
            ('"', None) => quote = Some('"'),
            ('\'', None) if at == 0 || text[at..].starts_with("'\"") => quote = Some('\''),
            _ => word.push(character),
        }
    }
    quote.is_none().then_some((word, text.len()))
}

fn expand_variables(text: &str) -> Result<String> {
    let mut pieces = text.split('$');
    let mut result = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let bracketed = piece.strip_prefix(['{', '(']).and_then(|inner| inner.split_once(['}', ')']));
        let bare = piece.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(piece.len());
        let (name, rest) = bracketed.unwrap_or(piece.split_at(bare));
        let value = if name.is_empty() {
            Ok("$".to_owned())
        } else {
            facts::variable(name).and_then(|value| value.into_string().ok()).ok_or(())
        };
        result += &value.map_err(|_| Error::new(format!("the environment variable `{name}` is not set")))?;
        result += rest;
    }
    Ok(result)
}
