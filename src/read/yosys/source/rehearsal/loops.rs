//! Follows loops, and says why one does not end.

use super::steps::{Flow, Loop, Step};
use super::value::Value;
use super::{Outcome, Rehearsal, Stop};

/// How far a fill is followed. A longer one is shortened, so it ends whatever its counter does.
const FILL_TURNS: u64 = 256;

impl<'a> Rehearsal<'a> {
    /// Follows `it`, the loop of the step `whole`.
    pub(super) fn repeat(&mut self, whole: &'a Step<'a>, it: &'a Loop<'a>) -> Outcome<Flow> {
        if it.is_counted {
            self.count_turns(it)?;
        }
        while let Value::Known(condition) = self.own_value(&it.condition)? {
            if condition == 0 {
                return Ok(Flow::Next);
            } else if it.is_fill {
                break;
            }
            self.turns += 1;
            if self.turns > self.limits.turns {
                return Err(self.too_long(it));
            }
            match self.step(&it.body)? {
                Flow::Next | Flow::Continue if self.sequence(&it.advance)? == Flow::Next => {}
                Flow::Break => return Ok(Flow::Next),
                Flow::Return => return Ok(Flow::Return),
                _ => break,
            }
        }
        Ok(self.overwrite(whole, Value::Unknown))
    }

    /// Runs the loop without its body, which is quick however large that is. It leaves the counters as they were.
    fn count_turns(&mut self, it: &'a Loop<'a>) -> Outcome<()> {
        let counters = counters(it);
        let first: Vec<Value> = counters.iter().map(|&name| self.variable(name.into()).1).collect();
        // Brent's method: a cycle comes back to the values that were kept at the last power of two.
        let (mut kept, mut turns) = (first.clone(), 0_u64);
        while matches!(self.own_value(&it.condition)?, Value::Known(condition) if condition != 0) {
            turns += 1;
            if it.is_fill && turns > FILL_TURNS {
                break;
            } else if !it.is_fill && self.turns + turns > self.limits.turns {
                return Err(self.too_long(it));
            }
            self.sequence(&it.advance)?;
            let now = || counters.iter().map(|&name| self.variable(name.into()).1);
            if now().eq(kept.iter().copied()) {
                return Err(self.endless(it, turns == 1));
            } else if turns.is_power_of_two() {
                kept = now().collect();
            }
        }
        counters.iter().zip(first).for_each(|(name, value)| self.set(name, value));
        Ok(())
    }

    fn endless(&self, it: &'a Loop<'a>, is_stuck: bool) -> Stop {
        let counter = counters(it).first().map(|&name| (name, self.variable(name.into())));
        match counter {
            Some((name, (Some(kind), Value::Known(_)))) if !is_stuck => {
                let sign = if kind.signed { "" } else { " and no sign" };
                let cause = format!(
                    "this loop never ends: its condition holds for all that `{name}` comes to, with {} bits{sign}",
                    kind.width
                );
                self.refusal(it.at, cause, "count with an `integer`, and see that each step leads to the end")
            }
            _ => {
                let cause = "this loop never ends: nothing changes its condition".to_owned();
                self.refusal(it.at, cause, "see that it steps the variable that it tests")
            }
        }
    }

    fn too_long(&self, it: &'a Loop<'a>) -> Stop {
        let cause = format!("this loop goes past the limit of {} turns", self.limits.turns);
        let counter = counters(it).into_iter().find(|&name| name != "repeat");
        let state = match counter.map(|name| (name, self.variable(name.into()))) {
            Some((name, (Some(kind), Value::Known(value)))) => {
                format!("`{name}`{} has come to {value}; ", if kind.signed { "" } else { ", which has no sign," })
            }
            _ => String::new(),
        };
        self.refusal(it.at, cause, &format!("{state}check its bound and its step, and those of the loops around it"))
    }
}

/// The variables that the header of `it` steps.
fn counters<'a>(it: &Loop<'a>) -> Vec<&'a str> {
    let mut names = Vec::new();
    it.advance.iter().for_each(|step| _ = step.writes(&mut names));
    names
}
