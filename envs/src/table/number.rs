//! Numbers as spreadsheets write them: either decimal mark, grouped thousands, per cents and bracketed negatives.

/// Nothing that is measured comes near this, and its square is far from overflow.
const LARGEST: f64 = 1e100;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mark {
    Point,
    Comma,
}

/// Whether a cell is one of the usual ways to say that there is no value.
pub fn is_missing(cell: &str) -> bool {
    const WORDS: [&str; 12] = ["", "na", "n/a", "#n/a", "nan", "null", "?", "-", "–", "—", ".", "<na>"];
    WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

fn parse(cell: &str, mark: Mark) -> Option<f64> {
    let plain = |byte: u8| byte.is_ascii_digit() || matches!(byte, b'.' | b'-' | b'+' | b'e' | b'E');
    if mark == Mark::Point && cell.bytes().all(plain) && !cell.ends_with('-') {
        return cell.parse().ok();
    }
    let bracketed = cell.strip_prefix('(').and_then(|inside| inside.strip_suffix(')'));
    let (sign, rest) = match bracketed.or_else(|| cell.strip_prefix(['-', '−', '–'])).or_else(|| cell.strip_suffix('-'))
    {
        Some(rest) => ("-", rest),
        None => ("", cell.strip_prefix('+').unwrap_or(cell)),
    };
    let (digits, exponent) = match rest.strip_suffix('%') {
        Some(digits) => (digits.trim_end(), "-2"),
        None => rest.split_once(['e', 'E']).unwrap_or((rest, "0")),
    };
    let (decimal, other) = if mark == Mark::Point { ('.', ',') } else { (',', '.') };
    let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
    let groups: Vec<&str> = whole.split([other, ' ', '\u{a0}', '\u{202f}', '\'', '’']).collect();
    let grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let all_digits = groups.iter().chain([&fraction]).all(|part| part.bytes().all(|byte| byte.is_ascii_digit()));
    if !all_digits || (groups.len() > 1 && !grouped) {
        return None;
    }
    format!("{sign}{}.{fraction}e{}", groups.concat(), exponent.replace('−', "-")).parse().ok()
}

pub(super) fn looks_like_number(cell: &str) -> bool {
    parse(cell, Mark::Point).or_else(|| parse(cell, Mark::Comma)).is_some()
}

/// Whether numbers outnumber words. Money counts, so that it is refused and not taken for a category.
pub(super) fn mostly_numbers<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let is_number = |cell: &str| looks_like_number(&cell.replace(['$', '€', '£', '¥'], "").trim().replace("- ", "-"));
    let votes = cells
        .filter(|cell| !is_missing(cell))
        .map(|cell| if looks_like_number(cell) || is_number(cell) { 1 } else { -1 });
    votes.sum::<isize>() > 0
}

/// The decimal mark of most of the cells that can only be read one way.
pub(super) fn find_mark<'a>(cells: impl Iterator<Item = &'a str>) -> Option<Mark> {
    const ENOUGH: usize = 500;
    let vote = |cell: &str| match (parse(cell, Mark::Point), parse(cell, Mark::Comma)) {
        (Some(_), None) => Some(1),
        (None, Some(_)) => Some(-1),
        _ => None,
    };
    let marked = cells.filter(|cell| cell.contains(['.', ',']));
    match marked.filter_map(vote).take(ENOUGH).sum::<isize>() {
        0 => None,
        1.. => Some(Mark::Point),
        _ => Some(Mark::Comma),
    }
}

/// A cell's number under the file's mark, if that is known. An error continues a sentence that begins with the cell.
pub(super) fn read(cell: &str, mark: Option<Mark>) -> Result<f64, &'static str> {
    let value = match mark {
        Some(mark) => parse(cell, mark),
        None => match (parse(cell, Mark::Point), parse(cell, Mark::Comma)) {
            (point, comma) if point == comma => point,
            _ => return Err("could have a decimal point or a decimal comma; add --set table.decimal=point, or =comma"),
        },
    };
    match value {
        Some(value) if value.abs() <= LARGEST => Ok(value),
        Some(_) => Err("is too large; rescale the column"),
        None if is_missing(cell) => Err("is a missing value; fill it in or remove the row"),
        None if looks_like_number(cell) => {
            Err("has the other decimal mark; use one throughout, or set `table.decimal`")
        }
        None if cell.contains(['$', '€', '£', '¥']) => Err("has a currency sign; save the column as plain numbers"),
        None => Err("is not a finite number; write a plain one, or remove the row"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_have_their_values() {
        let point = [
            ("1.5", 1.5),
            ("1,234.5", 1234.5),
            ("−2e-3", -0.002),
            ("1.1%", 0.011),
            ("(0.25)", -0.25),
            ("+.5", 0.5),
            ("2.5-", -2.5),
        ];
        let comma = [("1,5", 1.5), ("1.234,5", 1234.5), ("1 234", 1234.0), ("7,1E-05", 7.1e-5), ("-1,1 %", -0.011)];
        point.into_iter().for_each(|(cell, value)| assert_eq!(read(cell, Some(Mark::Point)), Ok(value)));
        comma.into_iter().for_each(|(cell, value)| assert_eq!(read(cell, Some(Mark::Comma)), Ok(value)));
        for cell in
            ["", "NaN", "inf", "1,5", "0,123", "1.2.3", "12,34.5", "--1", "e5", "%", "1e999", "$5", "2020-01-02"]
        {
            assert!(read(cell, Some(Mark::Point)).is_err(), "{cell}");
        }
        assert!(read("1.234", None).is_err() && read("1234", None) == Ok(1234.0));
    }
}
