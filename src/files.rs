//! Reading and writing files: the one place for gzip, text encodings and atomic replacement.

pub mod facts;
mod scratch;

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use flate2::bufread::MultiGzDecoder;
use tempfile::NamedTempFile;

pub use self::scratch::Scratch;
use crate::error::{Error, Result};
use crate::limits;

/// The lower-case extension that tells a file's format, looking past `.gz`.
pub fn format_extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let name = name.strip_suffix(".gz").unwrap_or(&name);
    name.rsplit_once('.').map_or("", |(_, extension)| extension).to_owned()
}

/// Whether `path` is named like a compiled design.
pub fn is_image(path: &Path) -> bool {
    format_extension(path) == "emu"
}

/// The text in the last `bytes` of a log, which may still be growing. Empty if it cannot be read.
pub fn tail(path: &Path, bytes: u64) -> String {
    let mut end = Vec::new();
    let read = File::open(path).and_then(|mut file| {
        file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(bytes)))?;
        file.take(bytes).read_to_end(&mut end)
    });
    read.map(|_| String::from_utf8_lossy(&end).into_owned()).unwrap_or_default()
}

pub fn is_standard_output(path: &Path) -> bool {
    ["/dev/stdout", "/dev/fd/1"].iter().any(|name| path.as_os_str() == *name)
}

/// A file's name without its folder, its extension and `.gz`.
pub fn stem(path: &Path) -> String {
    let packed = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    let unpacked = if packed { path.with_extension("") } else { path.to_owned() };
    unpacked.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// Opens a file as a stream of bytes, unpacking it if it is gzipped.
pub fn open(path: &Path) -> Result<Box<dyn BufRead + Send>> {
    let failed = |error| Error::io("read", path, &error);
    let mut file = BufReader::with_capacity(1 << 16, File::open(path).map_err(failed)?);
    if file.fill_buf().map_err(failed)?.starts_with(&[0x1f, 0x8b]) {
        return Ok(Box::new(BufReader::with_capacity(1 << 16, MultiGzDecoder::new(file))));
    }
    Ok(Box::new(file))
}

/// Reads a whole design file, unpacking it if it is gzipped.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    const LIMIT: u64 = limits::DESIGN_FILE_BYTES;
    let too_large = || Error::new(format!("the file holds more than the limit of {} MiB", LIMIT >> 20)).in_file(path);
    let failed = |error| Error::io("read", path, &error);
    let (mut file, mut bytes) = (open(path)?, Vec::new());
    let size = fs::metadata(path).map_or(0, |metadata| metadata.len());
    // The buffer grows by our own steps, as doubling would take it to twice the limit.
    while !file.fill_buf().map_err(failed)?.is_empty() {
        let held = bytes.len() as u64;
        if size > LIMIT || held == LIMIT {
            return Err(too_large());
        }
        let step = size.max(held / 2).max(1 << 12).min(LIMIT - held);
        bytes.reserve_exact(step as usize);
        file.by_ref().take(step).read_to_end(&mut bytes).map_err(failed)?;
    }
    facts::note_contents(path, &bytes);
    Ok(bytes)
}

/// Reads a whole text file; see [`decode_text`].
pub fn read_text(path: &Path) -> Result<String> {
    read_bytes(path).map(decode_text)
}

/// Decodes UTF-8, or UTF-16 where a byte-order mark says so.
///
/// Anything else is taken as Windows-1252, which keeps distinct names distinct. Where only carriage returns end the
/// lines, they become line feeds.
pub fn decode_text(bytes: Vec<u8>) -> String {
    let text = to_unicode(bytes);
    if text.contains('\n') || !text.contains('\r') { text } else { text.replace('\r', "\n") }
}

/// A stream of text as UTF-8, if its byte-order mark says UTF-16, as a redirection in PowerShell writes.
pub fn decode_stream(mut stream: Box<dyn BufRead + Send>) -> io::Result<Box<dyn BufRead + Send>> {
    let is_utf16 = matches!(stream.fill_buf()?, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
    Ok(if is_utf16 { Box::new(BufReader::new(encoding_rs_io::DecodeReaderBytes::new(stream))) } else { stream })
}

fn to_unicode(bytes: Vec<u8>) -> String {
    if let Some((encoding, mark)) = encoding_rs::Encoding::for_bom(&bytes) {
        return encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned();
    }
    String::from_utf8(bytes).unwrap_or_else(|error| encoding_rs::WINDOWS_1252.decode(error.as_bytes()).0.into_owned())
}

/// Refuses to write one of `outputs` over one of `inputs`, or over another output.
pub fn refuse_overwriting<'a>(outputs: &[&Path], inputs: impl Iterator<Item = &'a Path>) -> Result<()> {
    // A device or pipe may be named many times, and has no place.
    let place = |path: &Path| match fs::canonicalize(path) {
        Ok(real) => real.is_file().then_some(real),
        Err(_) if path.exists() => None,
        Err(_) => std::path::absolute(path).ok(),
    };
    let places: Vec<PathBuf> = outputs.iter().filter_map(|path| place(path)).collect();
    let refuse =
        |cause: &str, path: &Path| Err(Error::new(cause).in_file(path).help("give the output another name or folder"));
    if let Some((_, twice)) = places.iter().enumerate().find(|(index, place)| places[..*index].contains(place)) {
        return refuse("two outputs would be written to this file", twice);
    }
    let mut inputs = inputs.take_while(|_| !places.is_empty());
    match inputs.find(|input| place(input).is_some_and(|place| places.contains(&place))) {
        Some(input) => refuse("this file is an input, so it cannot be an output too", input),
        None => Ok(()),
    }
}

/// For `#[serde(with)]`: a path that need not be UTF-8.
pub mod any_path {
    use std::ffi::OsString;
    use std::path::{Path, PathBuf};

    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
        path.as_os_str().serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<PathBuf, D::Error> {
        OsString::deserialize(deserializer).map(PathBuf::from)
    }
}

/// A file being written. It replaces its destination only on [`Output::commit`], so a failed or
/// interrupted command leaves the old file whole.
pub struct Output {
    path: PathBuf,
    writer: BufWriter<File>,
    /// Absent for a device or pipe, such as `/dev/stdout`, which must not be renamed over.
    temporary: Option<(tempfile::TempPath, PathBuf)>,
}

impl Output {
    /// Starts writing, so that an unwritable destination is reported before any long work.
    pub fn create(path: &Path) -> Result<Self> {
        let failed = |error| Error::io("write", path, &error);
        let (file, temporary) = if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
            (File::options().append(true).open(path).map_err(failed)?, None)
        } else {
            // Follow a symbolic link, so that it is its target that is replaced.
            let destination = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
            let (file, temporary) = temporary_beside(&destination).map_err(failed)?.into_parts();
            (file, Some((temporary, destination)))
        };
        Ok(Self { path: path.to_owned(), writer: BufWriter::with_capacity(1 << 16, file), temporary })
    }

    /// Tries `path` and leaves nothing behind, for work so long that it may well be interrupted.
    pub fn check(path: &Path) -> Result<()> {
        // Closing a pipe would end its reader's input.
        let is_stream = fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir());
        if is_stream { Ok(()) } else { Self::create(path).map(drop) }
    }

    /// Writes with `fill`, then commits.
    pub fn finish(mut self, fill: impl FnOnce(&mut Self) -> io::Result<()>) -> Result<()> {
        fill(&mut self).map_err(|error| Error::io("write", &self.path, &error))?;
        self.commit()
    }

    /// Puts the finished file in place.
    pub fn commit(mut self) -> Result<()> {
        let failed = |error| Error::io("write", &self.path, &error);
        self.writer.flush().map_err(failed)?;
        if let Some((temporary, destination)) = self.temporary {
            temporary.persist(destination).map_err(|error| failed(error.error))?;
        }
        Ok(())
    }
}

fn temporary_beside(destination: &Path) -> io::Result<NamedTempFile> {
    let folder = destination.parent().filter(|folder| !folder.as_os_str().is_empty());
    // Opening the file ourselves gives it ordinary permissions rather than owner-only ones.
    tempfile::Builder::new()
        .prefix(".emulane-")
        .make_in(folder.unwrap_or(Path::new(".")), |path| File::create_new(path))
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
