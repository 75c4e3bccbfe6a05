//! The text of an MJCF file with its includes spliced in, and the file and line that each piece came from.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use roxmltree::Document;

use crate::assets;
use crate::error::{ModelError, Place, Result};
use crate::xml::{self, MOST_DEPTH, check_depth, tidy};

const MOST_INCLUDES: usize = 200;
const MOST_INCLUDE_DEPTH: usize = 20;
const MOST_BYTES: usize = 16 << 20;

/// Gives the text of an included file, or says why it cannot.
type Opener<'a> = &'a mut dyn FnMut(&Path) -> std::result::Result<String, String>;

/// An MJCF document whose `<include>`s have been replaced by what they name.
#[derive(Clone, Debug, Default)]
pub(crate) struct Source {
    text: String,
    /// Each file's name and own text. The first is the main one.
    files: Vec<(PathBuf, String)>,
    pieces: Vec<Piece>,
    /// If the text was converted from URDF, the label of that file's element at each piece's offset.
    labels: BTreeMap<usize, String>,
    pub assets: assets::Store,
    /// What a conversion to this text assumed.
    pub assumed: Vec<String>,
}

#[derive(Clone, Debug)]
struct Piece {
    start: usize,
    file: usize,
    start_in_file: usize,
}

impl Source {
    /// Assembles `text`, the contents of `path`. `open` reads each file that it includes.
    pub fn new(
        text: &str,
        path: &Path,
        mut open: impl FnMut(&Path) -> std::result::Result<String, String>,
    ) -> Result<Self> {
        let mut assembled = Self::default();
        assembled.add(text, path, &mut open, 0)?;
        check_depth(&assembled.text).map_err(|offset| too_deep(assembled.place(offset)))?;
        Ok(assembled)
    }

    /// One file that needs no other, and gives the same model.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The main file.
    pub fn path(&self) -> &Path {
        self.files.first().map_or(Path::new(""), |(path, _)| path)
    }

    /// Puts `text` in the place of `range`. Everything else keeps its file and line.
    pub fn replace(&mut self, range: Range<usize>, text: &str) {
        let later = self.pieces.partition_point(|piece| piece.start <= range.end);
        let (file, start_in_file) = self.locate(range.end);
        let rest = Piece { start: range.end, file, start_in_file };
        let kept = self.pieces.partition_point(|piece| piece.start <= range.start);
        self.pieces.splice(kept..later, [rest]);
        self.pieces[kept..].iter_mut().for_each(|piece| piece.start = piece.start - range.len() + text.len());
        self.text.replace_range(range, text);
    }

    /// Has every place point into `urdf`, the text that this one was converted from. Each of `elements` is an offset here,
    /// with the offset and the label of what it was made from. They ascend from 0.
    pub fn trace_to(&mut self, urdf: &str, elements: Vec<(usize, usize, String)>) {
        self.files[0].1 = urdf.into();
        self.pieces =
            elements.iter().map(|&(start, start_in_file, _)| Piece { start, file: 0, start_in_file }).collect();
        self.labels = elements.into_iter().map(|(_, offset, label)| (offset, label)).collect();
    }

    /// The label of the URDF element that gave the text at `offset`, if one did.
    pub fn urdf_label(&self, offset: usize) -> Option<&str> {
        self.labels.get(&self.locate(offset).1).map(String::as_str)
    }

    pub fn place(&self, offset: usize) -> Place {
        let (file, offset) = self.locate(offset);
        self.place_in(file, offset)
    }

    /// The file that gave the text at `offset`, and the offset in that.
    fn locate(&self, offset: usize) -> (usize, usize) {
        let piece = &self.pieces[self.pieces.partition_point(|piece| piece.start <= offset) - 1];
        (piece.file, piece.start_in_file + if self.labels.is_empty() { offset - piece.start } else { 0 })
    }

    fn place_in(&self, file: usize, offset: usize) -> Place {
        let (path, text) = &self.files[file];
        Place { file: path.display().to_string(), position: xml::position(text, offset) }
    }

    pub fn parse<'t>(&self, text: &'t str, file: usize) -> Result<Document<'t>> {
        Document::parse(text).map_err(|error| {
            let (position, problem) = xml::explain(&error, text, "an MJCF");
            ModelError::Invalid { place: Place { position, ..self.place_in(file, 0) }, problem }
        })
    }

    fn add(&mut self, text: &str, path: &Path, open: Opener, depth: usize) -> Result<()> {
        let (file, text) = (self.files.len(), tidy(text));
        self.files.push((path.into(), text.clone()));
        if self.files.iter().map(|(_, text)| text.len()).sum::<usize>() > MOST_BYTES {
            let problem =
                format!("the robot's files hold more than {} MB; remove what it does not need", MOST_BYTES >> 20);
            return Err(ModelError::Invalid { place: self.place_in(file, 0), problem });
        }
        check_depth(&text).map_err(|offset| too_deep(self.place_in(file, offset)))?;
        let document = self.parse(&text, file)?;
        let root = document.root_element();
        // An included file gives what its root holds, whatever the root is called.
        let inside =
            root.first_child().zip(root.last_child()).map(|(first, last)| first.range().start..last.range().end);
        let mut rest = if depth == 0 { 0..text.len() } else { inside.unwrap_or(0..0) };
        for include in root.descendants().skip(1).filter(|node| node.has_tag_name("include")) {
            if include.range().start < rest.start {
                continue;
            }
            self.append(&text[rest.start..include.range().start], file, rest.start);
            rest.start = include.range().end;
            let (path, included) =
                self.find(include.attribute("file"), path, open, depth).map_err(|problem| ModelError::Invalid {
                    place: self.place_in(file, include.range().start),
                    problem: format!("<include> {problem}"),
                })?;
            self.add(&included, &path, open, depth + 1)?;
        }
        self.append(&text[rest.clone()], file, rest.start);
        Ok(())
    }

    /// As MuJoCo does, looks beside the main file and then beside the one that includes.
    fn find(
        &self,
        name: Option<&str>,
        from: &Path,
        open: Opener,
        depth: usize,
    ) -> std::result::Result<(PathBuf, String), String> {
        let name = name.ok_or("needs a file, as in file=\"legs.xml\"")?.replace('\\', "/");
        if self.files.len() > MOST_INCLUDES {
            return Err(format!("makes more than {MOST_INCLUDES} included files; join some of them"));
        }
        let [first, second] = [&*self.files[0].0, from]
            .map(|sibling| sibling.with_file_name("").join(&name).components().collect::<PathBuf>());
        let (path, text) = match open(&first) {
            Ok(text) => (first, text),
            Err(problem) => (second.clone(), open(&second).map_err(|_| format!("cannot be read: {problem}"))?),
        };
        if depth >= MOST_INCLUDE_DEPTH || self.files.iter().any(|(earlier, _)| *earlier == path) {
            return Err(format!("repeats {}, or goes round in a cycle; include each file once", path.display()));
        }
        Ok((path, text))
    }

    fn append(&mut self, text: &str, file: usize, start_in_file: usize) {
        self.pieces.push(Piece { start: self.text.len(), file, start_in_file });
        self.text += text;
    }
}

fn too_deep(place: Place) -> ModelError {
    ModelError::Invalid { place, problem: format!("elements are nested more than {MOST_DEPTH} deep; flatten the file") }
}
