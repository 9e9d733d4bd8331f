//! Programs: the files that tests load into memories before they start.

mod elf;
mod hex;

use std::io::Read;
use std::path::{Path, PathBuf};

use emu_model::{Image, MemoryRun};
use indexmap::IndexMap;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::against::{TWIN, twin_memory};
use super::spool::{Extent, Reader, Spool};
use super::{find, value};
use crate::error::{Error, Result, list_names};
use crate::files::{self, facts};

/// Where a file is loaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Target {
    /// Index into [`Image::memories`].
    pub memory: usize,
    /// The address that files use for the memory's first word, if not the design's own.
    pub base: Option<u64>,
}

impl Target {
    /// Reads `MEMORY[@BASE]`. The end of a memory's name will do, if no other ends so.
    pub fn parse(text: &str, image: &Image) -> Result<Self> {
        let (name, base) = match text.rsplit_once('@') {
            Some((name, base)) => {
                (name, Some(value::parse_count(base).map_err(|error| error.about("the base address"))?))
            }
            None => (text, None),
        };
        let name = name.trim();
        let names =
            || image.memories.iter().map(|memory| memory.name.as_str()).take_while(|name| !name.starts_with(TWIN));
        let ends_with = |long: &str, short: &str| long.strip_suffix(short).is_some_and(|rest| rest.ends_with('.'));
        let exact =
            names().position(|full| full == name || name.strip_suffix(full) == Some(&format!("{}.", image.name)));
        let alike: Vec<_> = names().enumerate().filter(|(_, full)| ends_with(full, name)).collect();
        match (exact, &alike[..]) {
            (Some(memory), _) | (None, &[(memory, _)]) => Ok(Self { memory, base }),
            (None, []) => Err(Error::new(format!("`{}` has no memory `{name}`", image.name))
                .help("it has no memories at all")
                .suggest(name, names())
                .help_first(
                    "an array is registers, and no memory, if it is written only at constant indices or with `=`",
                )),
            (None, _) => {
                Err(Error::new(format!("`{name}` could be any of {}", list_names(alike.iter().map(|(_, full)| full)))))
            }
        }
    }

    /// The text that [`Target::parse`] reads.
    pub fn text(&self, image: &Image) -> String {
        let base = self.base.map(|base| format!("@{base:#x}")).unwrap_or_default();
        let twin = twin_memory(image, self.memory).ok().flatten();
        format!("{}{base}", twin.map_or(&*image.memories[self.memory].name, |(_, name)| name))
    }
}

/// A file for one memory.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Load {
    pub target: Target,
    #[serde(with = "files::any_path")]
    pub path: PathBuf,
}

/// All that a test loads, with the words in the spool.
#[derive(Clone, Serialize, Deserialize)]
pub struct Program {
    pub loads: Vec<Load>,
    /// Empty, as are the digests, until it is read.
    pub(super) words: Extent,
    /// Of each load's file.
    pub digests: Vec<u64>,
    /// A doubt about one of the files.
    pub warning: Option<String>,
}

/// Words for the memory of each index.
type Contents = Vec<(usize, Vec<MemoryRun>)>;

impl Program {
    pub fn unread(loads: Vec<Load>) -> Self {
        Self { loads, words: Extent::default(), digests: Vec::new(), warning: None }
    }

    /// Reads and checks the files.
    pub fn read(&mut self, image: &Image, spool: &Mutex<Spool>) -> Result<()> {
        let mut by_file: IndexMap<&Path, Vec<Target>> = IndexMap::new();
        for load in &self.loads {
            by_file.entry(&load.path).or_default().push(load.target);
        }
        let (mut contents, mut digests) = (Contents::new(), IndexMap::new());
        for (path, targets) in by_file {
            let bytes = files::read_bytes(path)?;
            digests.insert(path, facts::hash(&bytes) as u64);
            let runs =
                read_file(path, &bytes, &targets, image, &mut self.warning).map_err(|error| error.in_file(path))?;
            contents.extend(targets.iter().map(|target| target.memory).zip(runs));
            let mut twins = Vec::new();
            for &target in &targets {
                twins.extend(twin_memory(image, target.memory)?.map(|(memory, _)| Target { memory, ..target }));
            }
            if !twins.is_empty() {
                let runs = read_file(path, &bytes, &twins, image, &mut None).map_err(|error| error.in_file(path))?;
                contents.extend(twins.iter().map(|target| target.memory).zip(runs));
            }
        }
        let bytes = postcard::to_stdvec(&contents).expect("lists of numbers can be serialised");
        self.digests = self.loads.iter().map(|load| digests[&*load.path]).collect();
        self.words = spool.lock().append(&bytes)?;
        Ok(())
    }

    /// Each file, with its target and how many files went to that target before it.
    pub fn columns(&self) -> impl Iterator<Item = ((Target, usize), &Path)> {
        self.loads.iter().enumerate().map(|(index, load)| {
            let earlier = self.loads[..index].iter().filter(|other| other.target == load.target).count();
            ((load.target, earlier), &*load.path)
        })
    }

    /// Fetches its words.
    pub fn contents(&self, spool: &mut Reader) -> Result<Contents> {
        if self.words.is_empty() {
            return Ok(Contents::new());
        }
        let mut bytes = Vec::new();
        spool.read(self.words, &mut bytes)?;
        postcard::from_bytes(&bytes).map_err(|error| Error::new(format!("a temporary file is damaged: {error}")))
    }
}

fn read_file(
    path: &Path,
    bytes: &[u8],
    targets: &[Target],
    image: &Image,
    warning: &mut Option<String>,
) -> Result<Vec<Vec<MemoryRun>>> {
    let memories: Vec<_> = targets.iter().map(|target| (&image.memories[target.memory], target.base)).collect();
    if bytes.starts_with(elf::MAGIC) {
        return elf::read(bytes, &memories);
    }
    let text = files::decode_text(bytes.to_vec());
    if text.contains('\0') {
        return Err(
            Error::new("this is neither an ELF file nor hex text").help("load the ELF file that it was made from")
        );
    }
    let mut contents = Vec::new();
    for (memory, base) in memories {
        let words = hex::read(&text, memory, base.map_or(memory.first_address.into(), i128::from))?;
        if words.look_like_bytes {
            let (path, name, width) = (path.display(), &memory.name, memory.width);
            *warning = Some(format!(
                "{path} looks like a list of bytes, but each fills a whole {width}-bit word of `{name}`, as in \
                 `$readmemh`; if objcopy wrote it, load the ELF file instead"
            ));
        }
        contents.push(words.runs);
    }
    Ok(contents)
}

/// What `--load` gives one test.
#[derive(Default)]
pub struct Choice {
    /// The stem of its program file.
    pub name: Option<Box<str>>,
    pub loads: Vec<Load>,
}

/// The values of `--load`, as one choice for each program.
pub struct Choices {
    pub each: Vec<Choice>,
    /// Whether the user gave a folder or several files, rather than one file for each memory.
    pub varies: bool,
}

/// Reads the values of `--load`: each `MEMORY[@BASE]=PATH`, followed by any further paths for that memory.
///
/// A memory that is given one file has it in every test. Memories given many have them paired by name.
pub fn choices(arguments: &[String], image: &Image) -> Result<Choices> {
    let mut paths: IndexMap<Target, Vec<PathBuf>> = IndexMap::new();
    let mut current = None;
    for argument in arguments {
        let (target, path) = match (argument.split_once('='), current) {
            (Some((memory, path)), _) if current.is_none() || !Path::new(argument).exists() => {
                (Target::parse(memory, image).map_err(|error| error.about("--load"))?, path)
            }
            (_, Some(target)) => (target, argument.as_str()),
            (_, None) => {
                return Err(Error::new(format!("--load `{argument}` names no memory")).help("write --load MEMORY=FILE"));
            }
        };
        paths.entry(*current.insert(target)).or_default().extend((!path.is_empty()).then(|| path.into()));
    }
    let (mut common, mut each) = (Vec::new(), Vec::<Choice>::new());
    for (target, paths) in paths {
        match &paths[..] {
            [] => return Err(Error::new(format!("--load gives `{}` no file", target.text(image)))),
            [path] if !path.is_dir() => common.push(Load { target, path: path.clone() }),
            _ => pair(&mut each, target, find::files(&paths, "ELF, .hex, .mem or .vmem", is_program)?, image)?,
        }
    }
    let varies = !each.is_empty();
    if !varies {
        each.push(Choice { name: common.first().map(|load| super::name_of(&load.path)), loads: Vec::new() });
    }
    // The shared files come first, so that a test's own program overrides them.
    each.iter_mut().for_each(|choice| drop(choice.loads.splice(..0, common.iter().cloned())));
    Ok(Choices { each, varies })
}

/// Adds one of `paths` to each of `choices`, or makes the choices if these are the first.
fn pair(choices: &mut Vec<Choice>, target: Target, paths: Vec<PathBuf>, image: &Image) -> Result<()> {
    let mut named: IndexMap<_, _> = find::distinct_names(&paths).into_iter().zip(paths).collect();
    if choices.is_empty() {
        choices.extend(named.keys().map(|name| Choice { name: Some(name.clone()), loads: Vec::new() }));
    }
    let unpaired = |name: &str| {
        Error::new(format!(
            "--load: the program `{name}` has no partner among the files of `{}` and those before",
            target.text(image)
        ))
        .help("where several memories are given many files, the files are paired by name")
    };
    for choice in choices {
        let name = choice.name.as_deref().unwrap_or_default();
        choice.loads.push(Load { target, path: named.swap_remove(name).ok_or_else(|| unpaired(name))? });
    }
    named.first().map_or(Ok(()), |(name, _)| Err(unpaired(name)))
}

/// Whether a file in a folder of programs is one. Suites often give ELF files no extension.
fn is_program(path: &Path) -> bool {
    let mut magic = [0; 4];
    match files::format_extension(path).as_str() {
        "hex" | "mem" | "vmem" | "elf" => true,
        "o" => false,
        _ => files::open(path).is_ok_and(|mut file| file.read_exact(&mut magic).is_ok()) && magic == elf::MAGIC,
    }
}

#[cfg(test)]
mod tests;
