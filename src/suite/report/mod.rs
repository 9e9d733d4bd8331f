//! Tells how a run went: to a person, to a CI server, to a script, or as a new vector file.

mod account;
mod breakpoints;
mod command;
pub mod json;
pub mod junit;
pub mod outputs;
mod recorded;
pub mod subset;
mod tally;
pub mod text;

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

pub use account::{Account, Entry, Stamp, Totals};
pub use command::{ReplayCommand, quoted};
pub use recorded::recorded_causes;

use super::run::{Cause, Outcome};
use super::value::Radix;
use super::vectors::PortColumn;
use super::{Results, Test, count, value};
use crate::bits;

/// A failure, in the user's terms. This is also its form in the JSON report.
#[derive(Clone, Serialize, Deserialize)]
pub struct Finding<'a> {
    kind: Cow<'a, str>,
    row: u64,
    /// The row's line in the test's vector file.
    line: Option<u64>,
    /// The row's time, if that file is a dump.
    time: Option<String>,
    /// One line for each thing that went wrong.
    message: String,
    mismatches: Vec<Mismatch<'a>>,
    assertions: Vec<Assertion<'a>>,
    /// The command that shows the rows up to it.
    replay: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Mismatch<'a> {
    port: Cow<'a, str>,
    expected: String,
    actual: String,
}

#[derive(Clone, Serialize, Deserialize)]
struct Assertion<'a> {
    message: Cow<'a, str>,
    file: Option<Cow<'a, str>>,
    line: Option<u32>,
}

impl<'a> Finding<'a> {
    fn new(results: &Results<'a>, test: &Test, outcome: &Outcome) -> Option<Self> {
        let (suite, failure) = (results.suite, outcome.failure.as_ref()?);
        let (mut mismatches, mut assertions, mut lines) = (Vec::new(), Vec::new(), Vec::new());
        let kind = match &failure.cause {
            Cause::Mismatch { expected, care, actual } => {
                mismatches = compare(&suite.file_of(test)?.outputs, expected, care, actual);
                "mismatch"
            }
            Cause::Unexpected { actual } => {
                let last = suite.expectation.as_ref()?;
                mismatches = compare(&last.columns, &last.expected, &last.care, actual);
                "mismatch"
            }
            Cause::Differs { actual } => {
                let second = suite.ports.of_second(actual);
                mismatches.extend(suite.ports.outputs.fields.iter().filter_map(|field| {
                    let values = [actual, &second[..]].map(|row| field.fetch(row));
                    let show = |value| value::show(value, None, field.width, Radix::Hex);
                    (values[0] != values[1]).then(|| Mismatch {
                        port: Cow::Borrowed(&field.name),
                        expected: show(&values[0]),
                        actual: show(&values[1]),
                    })
                }));
                "difference"
            }
            Cause::Checks(checks) => {
                assertions.extend(checks.iter().map(|&check| {
                    let check = &suite.ports.image.checks[check];
                    let (file, line) = check.source.as_ref().map(|(file, line)| (file.into(), *line)).unzip();
                    Assertion { message: Cow::Borrowed(&check.message), file, line }
                }));
                "assertion"
            }
            Cause::Timeout => {
                lines.push(format!(
                    "`{}` was still 0 after {}",
                    suite.until.as_ref()?.name,
                    count(failure.row + 1, "row")
                ));
                "timeout"
            }
        };
        let designs = suite.against.as_ref().filter(|_| matches!(failure.cause, Cause::Differs { .. }));
        lines.extend(mismatches.iter().map(|Mismatch { port, expected, actual }| match designs.map(|it| &it.names) {
            Some([first, second]) => format!("{port}: {expected} in {first}, {actual} in {second}"),
            None => format!("{port}: expected {expected}, actual {actual}"),
        }));
        let dump = suite.file_of(test).and_then(|file| file.dump.as_ref());
        if let (Some(dump), Cause::Mismatch { .. }) = (dump, &failure.cause) {
            lines.extend(dump.doubts_at(failure.line).map(|doubt| format!("note: {doubt}")));
        }
        lines.extend(assertions.iter().map(|Assertion { message, file, line }| match file.as_ref().zip(*line) {
            Some((file, line)) => format!("{file}:{line}: {message}"),
            None => message.to_string(),
        }));
        let message = lines.iter().map(|line| super::printable(line)).collect::<Vec<_>>().join("\n");
        Some(Self {
            kind: kind.into(),
            row: failure.row,
            line: (failure.line > 0 && dump.is_none()).then_some(failure.line),
            time: dump.and_then(|dump| dump.time_of(failure.line)),
            message,
            mismatches,
            assertions,
            replay: results.replay.as_ref().map(|command| command.showing(&test.name, failure.row)),
        })
    }
}

fn compare<'a>(columns: &'a [PortColumn], expected: &[u64], care: &[u64], actual: &[u64]) -> Vec<Mismatch<'a>> {
    let unknown: Vec<u64> = care.iter().map(|word| !word).collect();
    let mismatch = |PortColumn { field, written, .. }: &'a PortColumn| {
        let [expected, care, unknown, actual] = [expected, care, &unknown, actual].map(|row| field.fetch(row));
        bits::differ(&expected, &actual, &care).then(|| {
            let radix = value::radix_for(*written, &unknown, field.width);
            let expected = value::show(&expected, Some(&unknown), field.width, radix);
            Mismatch {
                port: Cow::Borrowed(&field.name),
                expected,
                actual: value::show(&actual, None, field.width, radix),
            }
        })
    };
    columns.iter().filter_map(mismatch).collect()
}

impl<'a> Results<'a> {
    fn tests(&self) -> impl Iterator<Item = (&'a Test, &Outcome)> {
        self.suite.tests.iter().zip(&self.outcomes)
    }
}
