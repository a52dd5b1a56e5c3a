//! Reading `250ms`, `2s` and the like.

use super::Resolver;
use crate::base::diagnostic::Diagnostic;
use crate::syntax::Element;
use crate::syntax::units::{UNITS, unit_meant};

const THE_UNITS: &str = "the units of time are `ms`, `s`, `min`, `h` and `d`, as in `250ms`";

impl Resolver<'_> {
    /// In milliseconds. `None` after an error.
    pub(super) fn duration(&mut self, token: Element<'_>) -> Option<i64> {
        let report = |(message, help)| {
            self.errors.report(token.span, || Diagnostic::new(token.span, message).help(help))
        };
        milliseconds(token.text()).map_err(report).ok()
    }
}

/// The error is a message and its help.
fn milliseconds(written: &str) -> Result<i64, (&'static str, String)> {
    let (number, unit) = written.split_at(written.find(char::is_alphabetic).unwrap_or(0));
    let Some(&(_, length)) = UNITS.iter().find(|(name, _)| *name == unit) else {
        let first = unit.split(|letter: char| letter.is_ascii_digit()).next();
        return Err(match unit_meant(unit) {
            Some(meant) => ("this is not a unit of time", format!("write `{number}{meant}`")),
            None if first.and_then(unit_meant).is_some() => {
                ("a duration has one unit", "add the parts up, as in `1h + 30min`".into())
            }
            None => ("this is neither a number nor a duration", THE_UNITS.into()),
        });
    };
    if let Some((whole, fraction)) = number.split_once('.') {
        let help = in_a_shorter_unit(whole, fraction, length);
        return Err((
            "a duration is a whole number of its unit",
            help.map_or("round it to a whole number of `ms`".into(), |it| format!("write `{it}`")),
        ));
    }
    number.parse().ok().and_then(|count: i64| count.checked_mul(length)).ok_or_else(|| {
        (
            "integer overflow: this duration does not fit in an Int",
            format!("a duration is an Int of milliseconds, which is at most {}", i64::MAX),
        )
    })
}

/// `90min`, for one and a half times the length of an hour.
fn in_a_shorter_unit(whole: &str, fraction: &str, length: i64) -> Option<String> {
    let scaled = format!("{whole}{fraction}").parse::<i64>().ok()?.checked_mul(length)?;
    let scale = 10i64.checked_pow(fraction.len().try_into().ok()?)?;
    let total = (scaled % scale == 0).then_some(scaled / scale)?;
    let (unit, length) = UNITS.into_iter().rfind(|(_, length)| total % length == 0)?;
    Some(format!("{}{unit}", total / length))
}
