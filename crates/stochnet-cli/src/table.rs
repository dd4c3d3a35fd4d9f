//! Tables and numbers for people.

use unicode_width::UnicodeWidthStr;

/// Lines up the first column on the left and the others on the right.
pub fn render<const N: usize>(rows: &[[String; N]]) -> String {
    let rows: Vec<[String; N]> = rows.iter().map(|row| row.each_ref().map(|cell| printable(cell))).collect();
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].width()).max().unwrap_or(0));
    let mut table = String::new();
    for row in &rows {
        for (column, cell) in row.iter().enumerate() {
            let padding = " ".repeat(widths[column] - cell.width());
            table += &if column == 0 { format!("{cell}{padding}") } else { format!("   {padding}{cell}") };
        }
        table.push('\n');
    }
    table
}

/// Text with its control characters spelled out, so that a name cannot steer the terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\t' { c.escape_default().to_string() } else { c.into() }).collect()
}

/// A whole number with commas between its thousands.
pub fn grouped(count: impl ToString) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// The significant digits that a relative precision stands for.
pub fn digits(precision: f64) -> usize {
    (-precision.log10() + 1e-9) as usize
}

/// A number rounded to some significant digits, with an exponent only if it is very large or small.
pub fn significant(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits.max(1) - 1);
    match scientific.split_once('e').and_then(|(_, exponent)| exponent.parse::<i32>().ok()) {
        _ if value == 0.0 => "0".into(),
        Some(exponent) if (-4..digits as i32).contains(&exponent) => {
            format!("{value:.*}", (digits as i32 - 1 - exponent) as usize)
        }
        _ => scientific,
    }
}
