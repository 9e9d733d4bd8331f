//! Tells why a test in a trace failed, without its suite.

use emu_model::{Check, Image, Verdict};

use crate::bits;
use crate::suite::TWIN;
use crate::suite::ports::{Field, Ports};
use crate::suite::run::{Cause, Outcome};
use crate::suite::value::{self, Radix};

/// A line for each thing that went wrong in a test of `image`.
pub fn recorded_causes(verdict: &Verdict, image: &Image) -> Vec<String> {
    let failure = postcard::from_bytes::<Outcome>(&verdict.outcome).ok().and_then(|outcome| outcome.failure);
    let ports = Ports::new(image);
    let outputs = &ports.outputs;
    let line = |text: &str| vec![text.to_owned()];
    match failure.map(|failure| failure.cause) {
        Some(Cause::Mismatch { expected, care, actual })
            if [&expected, &care, &actual].iter().all(|row| row.len() == outputs.words()) =>
        {
            let unknown: Vec<u64> = care.iter().map(|word| !word).collect();
            let mismatch = |field: &Field| {
                let [expected, care, unknown, actual] =
                    [&expected[..], &care, &unknown, &actual].map(|row| field.fetch(row));
                bits::differ(&expected, &actual, &care)
                    .then(|| format!("{}: {}", field.name, contrast([&expected, &actual], &unknown, field.width)))
            };
            outputs.fields.iter().filter_map(mismatch).collect()
        }
        Some(Cause::Checks(checks)) => {
            checks.iter().filter_map(|&check| image.checks.get(check)).map(Check::to_string).collect()
        }
        Some(Cause::Unexpected { .. }) => line("the outputs are not those of --expect"),
        Some(Cause::Differs { actual }) if actual.len() == outputs.words() => {
            let second = ports.of_second(&actual);
            let difference = |field @ Field { name, width, .. }: &Field| {
                let values = [&actual[..], &second].map(|row| field.fetch(row));
                let [own, twin] = values.each_ref().map(|value| value::show(value, None, *width, Radix::Hex));
                (own != twin).then(|| format!("{name} is {own}, but {TWIN}{name} is {twin}"))
            };
            outputs.fields.iter().filter_map(difference).collect()
        }
        Some(Cause::Timeout) => line("the port of --until was still 0"),
        Some(Cause::Mismatch { .. } | Cause::Differs { .. }) | None => line("the trace does not say why"),
    }
}

/// `run` shows values as the vector file writes them, which a trace does not keep. So they come in both decimal and hex,
/// as the debugger prints any value, unless one form adds nothing.
fn contrast(values: [&[u64]; 2], unknown: &[u64], width: usize) -> String {
    let is_plain = !bits::any(unknown) && values.iter().all(|value| !bits::any(&value[1..]));
    let radix = value::radix_for(Radix::Hex, unknown, width);
    let [expected, actual] = [(values[0], Some(unknown)), (values[1], None)].map(|(value, unknown)| {
        let digits = value::show(value, unknown, width, radix);
        match value[0] {
            _ if !is_plain => digits,
            small @ ..10 => small.to_string(),
            number => format!("{number} ({digits})"),
        }
    });
    format!("expected {expected}, actual {actual}")
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_outcome_keeps_its_layout() {
        crate::testing::assert_stored_as::<super::Outcome>("trace verdict.outcome");
    }
}
