//! Unpacking .zip and .gz files, which are recognised by their content, within a limit of size.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use super::text::composed;
use crate::error::{Error, Place, Result, listing};

/// The limit for a data file. For an archive or a workbook it also holds for all that is unpacked from it.
pub(crate) const MOST_DATA_BYTES: u64 = 500_000_000;
/// How many archives may lie one inside the other. An archive can be made to contain itself.
const MOST_NESTING: usize = 4;
/// Enough for a century of daily files.
const MOST_MEMBERS: usize = 50_000;
/// Endings of the documents and pictures that come with a download.
const DOCUMENT_ENDINGS: [&str; 9] = [".pdf", ".doc", ".docx", ".htm", ".html", ".md", ".png", ".jpg", ".rtf"];

type Zip<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// A file that is not itself an archive.
pub(crate) struct Member<'a> {
    /// Its path in the archive. It is empty for a file that was not in a .zip.
    pub path: String,
    pub bytes: Cow<'a, [u8]>,
}

impl Member<'_> {
    pub(crate) fn place(&self, archive: &Place) -> Place {
        place_of(&self.path, archive)
    }
}

fn place_of(path: &str, archive: &Place) -> Place {
    if path.is_empty() { archive.clone() } else { Place::new(format_args!("{archive}/{path}")) }
}

/// The kinds of workbook that are stored as a zip archive.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ZippedWorkbook {
    Xlsx,
    Xlsb,
    Ods,
}

impl ZippedWorkbook {
    pub(crate) fn recognise(bytes: &[u8]) -> Option<Self> {
        Self::of(&is_zip(bytes).then(|| Zip::new(Cursor::new(bytes)).ok())??)
    }

    fn of(zip: &Zip) -> Option<Self> {
        let has = |name: &str| zip.index_for_name(name).is_some();
        if has("xl/workbook.bin") {
            Some(Self::Xlsb)
        } else if has("[Content_Types].xml") || has("_rels/.rels") || has("xl/workbook.xml") {
            Some(Self::Xlsx)
        } else {
            (has("mimetype") && has("content.xml")).then_some(Self::Ods)
        }
    }
}

fn is_zip(bytes: &[u8]) -> bool {
    // An archive with nothing in it starts with its closing record.
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

/// The text of one part of a zipped workbook.
pub(crate) fn workbook_part(bytes: &[u8], name: &str) -> Option<String> {
    let mut part = Vec::new();
    Zip::new(Cursor::new(bytes)).ok()?.by_name(name).ok()?.read_to_end(&mut part).ok()?;
    Some(String::from_utf8_lossy(&part).into_owned())
}

/// The data files in `bytes`, in the order of their names; or `bytes` itself, if it is not an archive.
/// With a `pattern`, only the files that match it are unpacked. The result is never empty.
pub(crate) fn unpack<'a>(bytes: &'a [u8], file: &Place, pattern: Option<&str>) -> Result<Vec<Member<'a>>> {
    let mut unpacker =
        Unpacker { file, pattern, bytes_left: MOST_DATA_BYTES, members: Vec::new(), skipped: Vec::new() };
    unpacker.add(Member { path: String::new(), bytes: bytes.into() }, 0)?;
    let Unpacker { mut members, skipped, .. } = unpacker;
    match (pattern, members.first()) {
        (Some(_), Some(only)) if only.path.is_empty() => {
            Err(file.error("a member is named, and this is not a .zip archive"))
        }
        (_, None) if skipped.is_empty() => Err(file.error("the archive is empty")),
        (Some(pattern), None) => Err(file.error(format_args!(
            "the archive has no member \"{pattern}\"; it holds {}",
            listing(&skipped, 12)
        ))),
        (None, None) => {
            Err(file.error(format_args!("the archive holds no data file, only {}", listing(&skipped, 12))))
        }
        _ => {
            members.sort_by_cached_key(|member| natural_order(&member.path));
            Ok(members)
        }
    }
}

struct Unpacker<'a, 'b> {
    file: &'b Place,
    pattern: Option<&'b str>,
    /// How much more may be unpacked, over all members and all levels.
    bytes_left: u64,
    members: Vec<Member<'a>>,
    /// The files that were passed over, to list if nothing else is found.
    skipped: Vec<String>,
}

impl<'a> Unpacker<'a, '_> {
    fn add(&mut self, member: Member<'a>, depth: usize) -> Result<()> {
        let (place, is_gzip) = (member.place(self.file), member.bytes.starts_with(b"\x1f\x8b"));
        if depth > MOST_NESTING {
            return Err(place.error(format_args!("archives are nested more than {MOST_NESTING} deep here")));
        }
        if is_gzip {
            let mut bytes = Vec::new();
            self.copy(MultiGzDecoder::new(&member.bytes[..]), &mut bytes, &place)?;
            return self.add(Member { bytes: bytes.into(), ..member }, depth + 1);
        }
        if is_zip(&member.bytes) {
            let mut zip = Zip::new(Cursor::new(&member.bytes[..])).map_err(|cause| {
                place.error(format_args!(
                    "this is not a whole .xlsx workbook or .zip archive ({cause}); download or save it again"
                ))
            })?;
            if ZippedWorkbook::of(&zip).is_none() {
                return self.add_members(&mut zip, &member.path, depth);
            }
            if self.is_wanted(&member.path) {
                self.measure_workbook(&mut zip, &place)?;
            }
        }
        if self.is_wanted(&member.path) {
            self.members.push(member);
        } else {
            self.skipped.push(member.path);
        }
        Ok(())
    }

    fn is_wanted(&self, path: &str) -> bool {
        path.is_empty() || self.pattern.map_or_else(|| !is_document(path), |pattern| matches(pattern, path))
    }

    fn add_members(&mut self, zip: &mut Zip, folder: &str, depth: usize) -> Result<()> {
        let (place, mut chosen) = (place_of(folder, self.file), Vec::new());
        for index in 0..zip.len() {
            let name = zip.name_for_index(index).transpose().map_err(|cause| damaged(&place, cause))?;
            // Names are shown in messages, and old Windows programs part folders with a backslash.
            let name = composed(name.unwrap_or_default().replace('\\', "/").replace(char::is_control, "?"));
            if is_litter(&name) {
                continue;
            }
            let path = if folder.is_empty() { name } else { format!("{folder}/{name}") };
            if self.is_wanted(&path) || path.to_lowercase().ends_with(".zip") {
                chosen.push((index, path));
            } else {
                self.skipped.push(path);
            }
        }
        if self.members.len() + self.skipped.len() + chosen.len() > MOST_MEMBERS {
            return Err(place.error(format_args!("the archive holds more than {MOST_MEMBERS} files")));
        }
        self.check_stated_size(zip, chosen.iter().map(|(index, _)| *index), &place)?;
        for (index, path) in chosen {
            let (place, mut bytes) = (place_of(&path, self.file), Vec::new());
            let entry = zip.by_index(index).map_err(|cause| {
                place.error(format_args!(
                    "this file cannot be unpacked ({cause}); unpack it with another program first"
                ))
            })?;
            self.copy(entry, &mut bytes, &place)?;
            self.add(Member { path, bytes: bytes.into() }, depth + 1)?;
        }
        Ok(())
    }

    /// The workbook reader unpacks without a limit, so each part is first unpacked here and thrown away.
    fn measure_workbook(&mut self, zip: &mut Zip, place: &Place) -> Result<()> {
        self.check_stated_size(zip, 0..zip.len(), place)?;
        for index in 0..zip.len() {
            self.copy(zip.by_index(index).map_err(|cause| damaged(place, cause))?, &mut io::sink(), place)?;
        }
        Ok(())
    }

    /// Refuses at once an archive whose directory admits to being too large. `copy` catches one that does not.
    fn check_stated_size(
        &self,
        zip: &mut Zip,
        indices: impl Iterator<Item = usize>,
        place: &Place,
    ) -> Result<()> {
        let mut stated = 0_u64;
        for index in indices {
            let entry = zip.by_index_raw(index).map_err(|cause| damaged(place, cause))?;
            stated = stated.saturating_add(entry.size());
        }
        if stated > self.bytes_left { Err(too_large(self.file)) } else { Ok(()) }
    }

    fn copy(&mut self, from: impl Read, to: &mut impl io::Write, place: &Place) -> Result<()> {
        let length =
            io::copy(&mut from.take(self.bytes_left + 1), to).map_err(|cause| damaged(place, cause))?;
        self.bytes_left = self.bytes_left.checked_sub(length).ok_or_else(|| too_large(self.file))?;
        Ok(())
    }
}

fn damaged(place: &Place, cause: impl std::fmt::Display) -> Error {
    place.error(format_args!(
        "the compressed data is damaged or cut short ({cause}); download or save it again"
    ))
}

pub(crate) fn too_large(file: &Place) -> Error {
    file.error(format_args!(
        "unpacked, it is larger than {} MB, the limit for a data file",
        MOST_DATA_BYTES / 1_000_000
    ))
}

fn file_name(path: &str) -> String {
    path.rsplit('/').next().unwrap_or_default().to_lowercase()
}

/// Folders, and the files that macOS, Windows and Excel leave in them.
fn is_litter(path: &str) -> bool {
    let name = file_name(path);
    path.split('/').any(|folder| folder == "__MACOSX" || (folder.starts_with('.') && folder != "."))
        || name.starts_with("~$")
        || ["", "thumbs.db", "desktop.ini"].contains(&name.as_str())
}

fn is_document(path: &str) -> bool {
    let name = file_name(path);
    ["readme", "read_me", "read me", "licence", "license"].iter().any(|start| name.starts_with(start))
        || DOCUMENT_ENDINGS.iter().any(|ending| name.ends_with(ending))
}

/// Whether the pattern, in which `*` stands for any text, names this file or an archive or folder around it.
/// Case does not matter, and outer folders may be left out.
fn matches(pattern: &str, path: &str) -> bool {
    let pattern = format!("/{}/", pattern.replace('\\', "/").trim_matches('/').to_lowercase());
    let path = format!("/{}/", path.to_lowercase());
    pattern.split('*').try_fold(&path[..], |rest, piece| Some(rest.split_once(piece)?.1)).is_some()
}

/// A key by which `day2` comes before `day10`.
fn natural_order(path: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = path.as_bytes().chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
    runs.map(|run| (run.len(), run.to_ascii_lowercase())).collect()
}
