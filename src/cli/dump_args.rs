//! The arguments that say how to read VCD and FST dumps as vectors.

use crate::suite::{DumpOptions, EdgeData, Span};

#[derive(clap::Args)]
#[command(next_help_heading = "Dumps as vectors")]
pub struct DumpArgs {
    /// The design's instance in the dump, such as tb.dut [default: the scope that has its ports]
    #[arg(long, visible_alias = "scope", value_name = "PATH", requires = "vectors")]
    dump_scope: Option<String>,
    /// The dump's signal for the clock of a format that names none [default: clk, clock or ck]
    #[arg(long, value_name = "NAME", requires = "vectors")]
    dump_clock: Option<String>,
    /// How long outputs take to follow the inputs and clocks, such as 2.5ns [default: as the dump shows]
    #[arg(long, value_name = "TIME", requires = "vectors")]
    settle: Option<Span>,
    /// What flops take from an input that changes at the very time of their clock's edge
    #[arg(long, value_name = "VALUE", default_value = "old", requires = "vectors")]
    edge_data: EdgeData,
}

impl DumpArgs {
    pub fn options(&self) -> DumpOptions {
        let (scope, clock) = (self.dump_scope.clone(), self.dump_clock.clone());
        DumpOptions { scope, clock, settle: self.settle, edge_data: self.edge_data }
    }
}
