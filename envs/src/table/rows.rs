//! Text into rows: the delimiter, what stands above the table, and whether the first row is a header.

use csv::{ReaderBuilder, StringRecord};

use super::number::{is_missing, looks_like_number, mostly_numbers};
use crate::error::BuildError;
use crate::source::Source;

/// In order of preference: a file that splits evenly at both semicolons and commas has decimal commas.
const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', b' '];
/// How many rows the delimiter and the header are judged from.
pub(super) const PREVIEW: usize = 60;
const MOST_TITLE_ROWS: usize = 20;
const MOST_COLUMNS: usize = 10_000;
const MOST_LINE_BYTES: usize = 1 << 20;

pub(super) struct Row {
    pub line: usize,
    cells: StringRecord,
}

impl Row {
    pub fn new(line: usize, cells: Vec<String>) -> Self {
        Self { line, cells: cells.into() }
    }

    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// A cell without the spaces, visible or not, around it.
    pub fn cell(&self, place: usize) -> &str {
        let cell = self.cells.get(place).unwrap_or_default();
        let cell =
            cell.trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '\u{200b}' | '\u{feff}'));
        // Quotes are still there if a space stood between them and the delimiter.
        cell.strip_prefix('"').and_then(|inside| inside.strip_suffix('"')).unwrap_or(cell)
    }

    pub fn filled(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|place| self.cell(place)).filter(|cell| !cell.is_empty())
    }

    /// The width without any empty cells at the end.
    fn used_width(&self) -> usize {
        (0..self.width()).rfind(|place| !self.cell(*place).is_empty()).map_or(0, |last| last + 1)
    }
}

/// The rows that hold anything.
fn split(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader =
        ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    // Text that is already UTF-8, read flexibly from memory, leaves the reader nothing to fail on.
    let rows = reader.into_records().flatten().map(move |cells| {
        let (byte, line) = cells.position().map_or((0, 1), |position| (position.byte(), position.line()));
        // A record's position is that of the empty lines before it.
        let line = line as usize + text.as_bytes()[byte as usize..].iter().take_while(|byte| **byte == b'\n').count();
        let cells = if delimiter == b' ' { cells.iter().filter(|cell| !cell.is_empty()).collect() } else { cells };
        Row { line, cells }
    });
    rows.filter(|row| row.filled().next().is_some())
}

/// The commonest width among the first rows, and how many have it. The wider wins a tie.
fn usual_width(rows: &[Row]) -> (usize, usize) {
    let rows = &rows[..rows.len().min(PREVIEW)];
    let counted =
        rows.iter().map(|row| (rows.iter().filter(|other| other.width() == row.width()).count(), row.width()));
    counted.max().map_or((0, 0), |(count, width)| (width, count))
}

fn find_delimiter(text: &str) -> Option<u8> {
    let evenness = |delimiter: u8| {
        let rows: Vec<Row> = split(text, delimiter).take(PREVIEW).collect();
        let (width, count) = usual_width(&rows);
        if width > 1 { count as f64 / rows.len() as f64 } else { 0.0 }
    };
    let scores = DELIMITERS.map(evenness);
    let best = scores[..4].iter().copied().fold(0.0, f64::max);
    // Titles and a few ragged rows must not hand the choice to a less likely delimiter.
    let enough = if best > 0.0 { 0.6 * best } else { f64::MIN_POSITIVE };
    DELIMITERS.into_iter().zip(scores).find(|(_, score)| *score >= enough).map(|(delimiter, _)| delimiter)
}

/// The table's rows, all of one width, and its delimiter.
pub(super) fn read(source: &Source) -> Result<(Vec<Row>, u8), BuildError> {
    if source.text.trim().is_empty() {
        return Err(source.error("the file is empty"));
    }
    source.check_rows()?;
    if let Some(index) = source.text.lines().position(|line| line.len() > MOST_LINE_BYTES) {
        return Err(source.error_at(index + 1, "this line is longer than 1 MB; give a table with a line for each row"));
    }
    let delimiter = find_delimiter(&source.text)
        .ok_or_else(|| source.error("it has one column only; separate the columns with commas, semicolons or tabs"))?;
    let mut rows: Vec<Row> = split(&source.text, delimiter).collect();
    let (width, _) = usual_width(&rows);
    if width > MOST_COLUMNS {
        return Err(source.error(format!("it has more than {MOST_COLUMNS} columns; keep those that matter")));
    }
    rows.drain(..count_titles(&rows, width));
    for row in &mut rows {
        // A delimiter at the end of some lines only.
        if row.width() > width && row.used_width() <= width {
            row.cells.truncate(width);
        }
    }
    let used = rows.iter().map(Row::used_width).max().unwrap_or(0);
    if let Some(ragged) = rows.iter().find(|row| row.width() > width || row.width() < used.min(width)) {
        let fix = match ragged.filled().any(|cell| cell.contains('\n')) {
            true => "close the quote that it opens",
            false => "mend the row or remove it",
        };
        let problem = format!("the other rows have {width} cells, and this one has {}; {fix}", ragged.width());
        return Err(source.error_at(ragged.line, problem));
    }
    if rows.is_empty() { Err(source.error("it holds no table")) } else { Ok((rows, delimiter)) }
}

/// How many rows stand above the table. A short row could be damaged data, so it needs a header below it or one cell.
fn count_titles(rows: &[Row], width: usize) -> usize {
    let most = MOST_TITLE_ROWS.min(rows.len().saturating_sub(1));
    let is_short =
        |row: &Row| row.width() < width || 2 * row.filled().count() < width.max(3) || row.cell(0).starts_with("# ");
    let short = rows[..most].iter().take_while(|row| is_short(row) && !mostly_numbers(row.filled())).count();
    if starts_with_header(&rows[short..]) {
        return short;
    }
    let is_caption = |row: &Row| row.filled().count() == 1 || row.cell(0).starts_with('#');
    rows[..short].iter().take_while(|row| is_caption(row)).count()
}

/// Whether the first row has words where the rest have numbers, or is of another kind than they are.
pub(super) fn starts_with_header(rows: &[Row]) -> bool {
    let Some((first, rest)) = rows.split_first() else { return false };
    let below = |place: usize| rest.iter().take(PREVIEW).map(move |row| row.cell(place));
    let (numeric, worded): (Vec<usize>, _) = (0..first.width()).partition(|place| mostly_numbers(below(*place)));
    let is_word = |cell: &str| !is_missing(cell) && !looks_like_number(cell);
    let named = numeric.iter().filter(|place| is_word(first.cell(**place))).count();
    if numeric.is_empty() || 2 * named >= numeric.len() {
        return !mostly_numbers(first.filled());
    }
    // Headings can be numbers too: tickers beside "Date", or the 0, 1, 2 of a data frame with no names.
    let has_digit = |cell: &str| cell.contains(|letter: char| letter.is_ascii_digit());
    let heads_dates = |place: &usize| !has_digit(first.cell(*place)) && below(*place).all(has_digit);
    let integers: Vec<u32> = first.filled().filter_map(|cell| cell.parse().ok()).collect();
    let counts_up = integers.len() >= 3
        && integers[0] <= 1
        && integers.windows(2).all(|pair| pair[1].checked_sub(pair[0]) == Some(1));
    let all_whole = integers.len() == first.filled().filter(|cell| looks_like_number(cell)).count();
    let has_fractions = |place: &usize| below(*place).all(|cell| cell.contains(['.', ',']));
    let differ = (1..integers.len()).all(|index| !integers[..index].contains(&integers[index]));
    let are_codes = differ && integers.iter().all(|code| *code >= 1000) && numeric.iter().all(has_fractions);
    all_whole && (counts_up || (are_codes && worded.is_empty()) || worded.iter().any(heads_dates))
}
