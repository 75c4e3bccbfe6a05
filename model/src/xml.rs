//! XML as text: making it fit to parse, and writing attributes.

use nalgebra::{Isometry3, Vector3};
use roxmltree::TextPos;

/// The XML parser and the readers are recursive, so depth has to be bounded before either starts.
pub(crate) const MOST_DEPTH: usize = 200;

/// Repairs what MuJoCo accepts and the parser does not: `--` in a comment, a declaration that does not come first, and a
/// DOCTYPE that defines nothing. Every other byte keeps its place.
pub(crate) fn tidy(text: &str) -> String {
    let (mut tidied, mut rest) = (String::with_capacity(text.len()), text);
    while let Some((before, after)) = rest.split_once("<!--") {
        let Some((comment, after)) = after.split_once("-->") else { break };
        let is_sound = !comment.contains("--") && !comment.ends_with('-');
        tidied.extend([before, "<!--", &if is_sound { comment.into() } else { comment.replace('-', "~") }, "-->"]);
        rest = after;
    }
    tidied += rest;
    let doctype = tidied.find("<!DOCTYPE").and_then(|start| Some(start..start + tidied[start..].find('>')? + 1));
    if let Some(range) = doctype.filter(|range| !tidied[range.clone()].contains('[')) {
        let blank: String = tidied[range.clone()].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }).collect();
        tidied.replace_range(range, &blank);
    }
    match tidied.find("<?xml ") {
        Some(start) if !tidied[..start].trim_start_matches('\u{feff}').is_empty() => {
            tidied.replacen("<?xml ", "<?old ", 1)
        }
        _ => tidied,
    }
}

/// The error is the offset of the first element that lies too deep.
pub(crate) fn check_depth(text: &str) -> std::result::Result<(), usize> {
    let (mut depth, mut offset) = (0_usize, 0);
    while let Some(found) = text[offset..].find('<') {
        offset += found;
        let rest = &text[offset..];
        let opaque =
            [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")].into_iter().find(|(open, _)| rest.starts_with(open));
        if let Some((open, close)) = opaque {
            offset += rest[open.len()..].find(close).map_or(rest.len(), |end| open.len() + end);
            continue;
        }
        let mut quote = None;
        let is_end = |byte: u8| {
            match (quote, byte) {
                (None, b'"' | b'\'') => quote = Some(byte),
                (Some(open), _) if open == byte => quote = None,
                _ => {}
            }
            quote.is_none() && byte == b'>'
        };
        let tag = &rest[..rest.bytes().position(is_end).unwrap_or(rest.len())];
        depth = if tag.starts_with("</") { depth.saturating_sub(1) } else { depth + usize::from(!tag.ends_with('/')) };
        if depth > MOST_DEPTH {
            return Err(offset);
        }
        offset += tag.len();
    }
    Ok(())
}

/// The line and the column of `offset`.
pub(crate) fn position(text: &str, offset: usize) -> TextPos {
    let before = &text[..text.floor_char_boundary(offset)];
    let column = before.chars().rev().take_while(|letter| *letter != '\n').count();
    TextPos::new(1 + before.matches('\n').count() as u32, 1 + column as u32)
}

/// Where and why `text`, which should be `kind` of file, cannot be parsed.
pub(crate) fn explain(error: &roxmltree::Error, text: &str, kind: &str) -> (TextPos, String) {
    match error {
        roxmltree::Error::DtdDetected => (
            position(text, text.find("<!DOCTYPE").unwrap_or(0)),
            "a DOCTYPE's entities are not read, as they can expand without bound; write them out, and remove it".into(),
        ),
        _ => (error.pos(), format!("this is not well-formed XML ({error}); give {kind} file")),
    }
}

/// Numbers as an attribute's value.
pub(crate) fn listed(numbers: impl IntoIterator<Item = f64>) -> String {
    numbers.into_iter().map(|number| format!("{:?}", number + 0.0)).collect::<Vec<_>>().join(" ")
}

/// A pose as MJCF's attributes.
pub(crate) fn posed(frame: &Isometry3<f64>) -> String {
    let (pos, quat) = (frame.translation.vector, frame.rotation);
    format!(r#"pos="{}" quat="{}""#, listed(pos.iter().copied()), listed([quat.w, quat.i, quat.j, quat.k]))
}

/// Text as an attribute's value.
pub(crate) fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;")
}

/// A `<mesh>` that is the convex hull of `vertices`, in the precision that MuJoCo reads.
pub(crate) fn inline_mesh(name: &str, vertices: &[Vector3<f64>]) -> String {
    let numbers: Vec<String> = vertices.iter().flatten().map(|part| format!("{:?}", *part as f32)).collect();
    format!(r#"<mesh name="{}" vertex="{}"/>"#, escaped(name), numbers.join(" "))
}
