//! The common spellings of a number and of a time. Any other gives `None`.

/// Longer than any double needs, even with its thousands marked.
const LONGEST: usize = 48;

/// A number with the decimal mark `mark`, whose thousands the other of `.` and `,` may set off.
pub fn number(cell: &[u8], mark: u8) -> Option<f64> {
    // This keeps out the words that `parse` knows, such as "inf".
    if !cell.last()?.is_ascii_digit() {
        return None;
    }
    let parse = |text: &[u8]| std::str::from_utf8(text).ok()?.parse().ok();
    if mark == b'.'
        && let Some(value) = parse(cell)
    {
        return Some(value);
    }
    let grouping = if mark == b'.' { b',' } else { b'.' };
    let unsigned = cell.strip_prefix(b"-").unwrap_or(cell);
    let whole = unsigned.split(|&b| b == mark).next()?;
    let grouped = whole.first().is_some_and(|&b| b != b'0')
        && !whole.len().is_multiple_of(4)
        && (whole.iter().rev().enumerate())
            .all(|(i, &b)| if i % 4 == 3 { b == grouping } else { b.is_ascii_digit() });
    let grouped_up_to = if grouped { cell.len() - unsigned.len() + whole.len() } else { 0 };
    let (mut plain, mut len) = ([0; LONGEST], 0);
    for (i, &b) in cell.iter().enumerate() {
        if b != grouping {
            *plain.get_mut(len)? = if b == mark { b'.' } else { b };
            len += 1;
        } else if i >= grouped_up_to {
            return None;
        }
    }
    parse(&plain[..len])
}

/// Seconds since 1970 of an ISO 8601 date, with or without a time of day and an offset.
pub fn instant(cell: &[u8]) -> Option<f64> {
    let [year @ .., b'-', m0, m1, b'-', d0, d1] = cell.get(..10)? else {
        return None;
    };
    let day = days(digits(year)?, digits(&[*m0, *m1])?, digits(&[*d0, *d1])?)?;
    let time = match &cell[10..] {
        [] => 0.0,
        [b'T' | b' ', clock @ ..] => time_of_day(clock)?,
        _ => return None,
    };
    Some(f64::from(day) * 86_400.0 + time)
}

/// A cell split before its time of day, such as 9:30, if it has one.
pub fn day_and_clock(cell: &[u8]) -> (&[u8], &[u8]) {
    let hour = memchr::memchr_iter(b':', cell).find_map(|colon| {
        let digits = cell[..colon].iter().rev().take_while(|b| b.is_ascii_digit()).count();
        (1..=2).contains(&digits).then_some(colon - digits)
    });
    cell.split_at(hour.unwrap_or(cell.len()))
}

fn digits(text: &[u8]) -> Option<i32> {
    text.iter().try_fold(0, |sum, b| b.is_ascii_digit().then(|| 10 * sum + i32::from(b - b'0')))
}

/// Days since 1970, by the years that begin in March of Howard Hinnant's `days_from_civil`.
fn days(year: i32, month: i32, day: i32) -> Option<i32> {
    let length = match month {
        2 => 28 + i32::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        4 | 6 | 9 | 11 => 30,
        1..=12 => 31,
        _ => return None,
    };
    let (y, since_march) = (year - i32::from(month < 3), (month + 9) % 12);
    let count = 365 * y + y / 4 - y / 100 + y / 400 + (153 * since_march + 2) / 5 + day;
    (year > 0 && (1..=length).contains(&day)).then_some(count - 719_469)
}

fn time_of_day(text: &[u8]) -> Option<f64> {
    let minutes = |text: &[u8]| match *text {
        [h0, h1, b':', m0, m1] => Some(60 * digits(&[h0, h1])? + digits(&[m0, m1])?),
        _ => None,
    };
    let (clock, rest) = text.split_at_checked(5)?;
    let length = rest.iter().take_while(|b| matches!(b, b':' | b'.' | b'0'..=b'9')).count();
    let seconds = match &rest[..length] {
        [] => 0.0,
        [b':', s0, s1] => f64::from(digits(&[*s0, *s1])?),
        [b':', fraction @ ..] => number(fraction, b'.')?,
        _ => return None,
    };
    let ahead = match &rest[length..] {
        [] | b"Z" => 0,
        [b'+', offset @ ..] => minutes(offset)?,
        [b'-', offset @ ..] => -minutes(offset)?,
        _ => return None,
    };
    Some(f64::from(60 * (minutes(clock)? - ahead)) + seconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thousands_are_in_threes() {
        assert_eq!(number(b"-1,234,567.5", b'.'), Some(-1_234_567.5));
        assert_eq!(number(b"1.234,5e1", b','), Some(12_345.0));
        for cell in ["0,123", "1,23", ",123", "1234,567", "1.5,000", "1,234e,5", "inf", ""] {
            assert_eq!(number(cell.as_bytes(), b'.'), None, "{cell}");
        }
    }

    #[test]
    fn known_instants() {
        assert_eq!(instant(b"1969-12-31"), Some(-86_400.0));
        assert_eq!(instant(b"2001-09-09T03:46:40.5+02:00"), Some(1e9 + 0.5));
        assert_eq!(instant(b"2038-01-19 03:14:07Z"), Some(f64::from(i32::MAX)));
        assert_eq!(instant(b"1900-02-29"), None);
    }
}
