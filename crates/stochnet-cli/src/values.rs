//! The values of options.

use std::time::Duration;

use stochnet::Bytes;

pub const MOST_RUNS: usize = 10_000;

pub fn assignment(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        // In `#p == 1` or `#p >= 1`, the first `=` belongs to the expression.
        Some((name, value))
            if !name.trim().is_empty()
                && !name.ends_with(['<', '>', '!'])
                && !value.starts_with('=') =>
        {
            Ok((name.trim().into(), value.trim().into()))
        }
        _ => Err("expected a name, `=` and a value".into()),
    }
}

/// A property, with the name before it or else an empty one.
pub fn property(text: &str) -> Result<(String, String), String> {
    // In `P=? [ … ]` and `P>0 [ F=1 a ]`, the first `=` belongs to the property.
    let is_named = |(name, value): &(String, String)| {
        !value.starts_with('?') && !name.contains(['[', '(', '{', '#', '"', '<', '>'])
    };
    Ok(assignment(text)
        .ok()
        .filter(is_named)
        .unwrap_or_else(|| (String::new(), text.into())))
}

pub fn number(text: &str) -> Result<f64, String> {
    match text.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        _ if text.contains(',') => Err(format!(
            "`{text}` is not a number; write a decimal point, and no commas"
        )),
        _ => Err(format!("`{text}` is not a finite number")),
    }
}

/// Numbers and ranges with commas between them. `1..4` is 1, 2, 3, 4, `0..1:0.5` is 0, 0.5, 1,
/// and `1..100:x10` is 1, 10, 100.
fn list(text: &str) -> Result<Vec<f64>, String> {
    let mut values = Vec::new();
    for (position, item) in text.split(',').map(str::trim).enumerate() {
        // In `2,05` the comma is a decimal one, and `number` says so.
        if position > 0
            && item.len() > 1
            && item.starts_with('0')
            && item.bytes().all(|byte| byte.is_ascii_digit())
        {
            return number(text).map(|value| vec![value]);
        }
        match item.split_once("..") {
            Some((first, rest)) => values.extend(range(first, rest)?),
            None if matches!(item, "true" | "false") => values.push(f64::from(item == "true")),
            None => values.push(number(item)?),
        }
        if values.len() > MOST_RUNS {
            return Err(format!("a list has at most {MOST_RUNS} values"));
        }
    }
    Ok(values)
}

fn range(first: &str, rest: &str) -> Result<Vec<f64>, String> {
    let (last, step) = rest.split_once(':').unwrap_or((rest, "1"));
    let first = number(first.trim())?;
    let last = number(last.trim_start_matches('=').trim())?;
    if let Some(factor) = step.trim().strip_prefix(['x', '*']) {
        return geometric_range(first, last, number(factor.trim())?);
    }
    let step = number(step.trim())?;
    if !rest.contains(':') && (first.fract() != 0.0 || last.fract() != 0.0) {
        return Err(format!(
            "a range of fractions needs a step, as in {first}..{last}:0.1"
        ));
    } else if step <= 0.0 || last < first {
        return Err("a range must go up, by a step above 0".into());
    }
    // The last value counts even if rounding puts it a little beyond the end.
    let steps = ((last - first) / step + 1e-9).min(MOST_RUNS as f64) as u32;
    let value = |count: u32| match first + step * f64::from(count) {
        value if value.abs() < 1e-12 * step => 0.0,
        value => tidy(value),
    };
    Ok((0..=steps).map(value).collect())
}

fn geometric_range(first: f64, last: f64, factor: f64) -> Result<Vec<f64>, String> {
    if first <= 0.0 || last < first || factor <= 1.0 {
        return Err("a logarithmic range must go up from above 0, by a factor above 1".into());
    }
    let steps = ((last.ln() - first.ln()) / factor.ln() + 1e-9).min(MOST_RUNS as f64) as usize;
    let values = std::iter::successors(Some(first), |value| Some(value * factor));
    Ok(values
        .take(steps + 1)
        .map(|value| tidy(value.min(last)))
        .collect())
}

/// Three steps of 0.1 make 0.3, as whoever wrote them means.
fn tidy(value: f64) -> f64 {
    format!("{value:.13e}").parse().unwrap_or(value)
}

pub fn definition(text: &str) -> Result<(String, Vec<f64>), String> {
    let (name, values) = assignment(text)?;
    Ok((name, list(&values)?))
}

/// The library checks this too, but only once the chain has been generated.
pub fn precision(text: &str) -> Result<f64, String> {
    let value = number(text)?;
    if (1e-13..=0.1).contains(&value) {
        Ok(value)
    } else {
        Err("it must be from 1e-13 to 0.1".into())
    }
}

pub fn times(text: &str) -> Result<Vec<f64>, String> {
    let times = list(text)?;
    if times.iter().all(|&time| time >= 0.0) {
        Ok(times)
    } else {
        Err("a time must not be negative".into())
    }
}

pub fn duration(text: &str) -> Result<Duration, String> {
    Duration::try_from_secs_f64(number(text)?).map_err(|_| "that is negative or too long".into())
}

pub fn size(text: &str) -> Result<Bytes, String> {
    let upper = text.trim().to_uppercase();
    let bare = upper
        .strip_suffix("IB")
        .or(upper.strip_suffix('B'))
        .unwrap_or(&upper);
    let unit = (1..)
        .zip(['K', 'M', 'G', 'T'])
        .find_map(|(power, letter)| Some((bare.strip_suffix(letter)?, power)));
    let (digits, power) = unit.unwrap_or((bare, 0));
    match digits
        .trim()
        .parse::<f64>()
        .map(|amount| amount * 1024f64.powi(power))
    {
        Ok(bytes) if bytes >= 1.0 && bytes.is_finite() => Ok(Bytes(bytes as u64)),
        _ => Err("expected a size such as 64M or 1.5G".into()),
    }
}
