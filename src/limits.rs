//! Every limit on the size of input, in one place. `docs/limits.md` lists them for users.

/// Nets in a flattened design.
pub const NETS: usize = 200_000_000;
/// Cells in a flattened design.
pub const CELLS: usize = 50_000_000;
/// Gates that a design may lower to.
pub const GATES: usize = 50_000_000;
/// Bits in one port, signal or memory word.
pub const WIDTH: usize = emu_model::MAX_WIDTH;
/// Instances of modules in a flattened design.
pub const INSTANCES: usize = 10_000_000;
/// Levels of module hierarchy.
pub const HIERARCHY_DEPTH: usize = 1_000;
/// Those levels in behavioural Verilog, where Yosys takes time with their cube.
pub const YOSYS_DEPTH: usize = 600;
/// Levels of Verilog macros and includes, of blocks and statements, of indices, and of file lists.
pub const SOURCE_NESTING: usize = 200;
/// Tokens that a design's macros and repeated includes expand to.
pub const MACRO_TOKENS: usize = 20_000_000;
/// Bytes of a token that count as one more.
pub const TOKEN_BYTES: usize = 32;
/// The tokens that a repeated include counts as at least, since it costs a search for its file.
pub const INCLUDE_TOKENS: usize = 100;
/// Turns of the loops in one Verilog module or in one call of a function, where a recursive call counts as a turn.
pub const LOOP_TURNS: u64 = 4_000_000;
/// Levels of calls of Verilog functions and tasks.
pub const CALL_DEPTH: usize = 1_000;
/// Modules of behavioural Verilog, counted once for each set of parameters.
pub const MODULE_VARIANTS: usize = 1_000_000;
/// Bits in a Verilog expression, parameter or number. Yosys has this limit too, but applies it late.
pub const YOSYS_WIDTH: u64 = 1 << 24;
/// Levels of brackets and unary operators in behavioural Verilog.
pub const YOSYS_NESTING: usize = 10_000;
/// Seconds that one run of Yosys may take.
pub const YOSYS_SECONDS: u64 = 600;
/// Words of a memory in Verilog. With more, Yosys never finishes counting the bits of its address.
pub const YOSYS_WORDS: u64 = 1 << 30;
/// Bytes in a design file, after unpacking.
pub const DESIGN_FILE_BYTES: u64 = 1 << 30;
/// Bits in a bus or bank of a Liberty cell.
pub const CELL_BUS_WIDTH: usize = 4096;
/// Inputs and nodes, together, of a Liberty state table; and ports of a user-defined primitive.
pub const STATE_TABLE_COLUMNS: usize = 12;
/// Devices and nets in a flattened SPICE netlist.
pub const SPICE_ITEMS: usize = 100_000_000;
/// Levels of SPICE subcircuits.
pub const SPICE_DEPTH: usize = 200;
/// Files that SPICE includes may bring in.
pub const SPICE_FILES: usize = 100_000;
/// Transistors in a cell that `extract` looks for, with its fingers merged.
pub const CELL_TRANSISTORS: usize = 256;
/// Terminals of the devices in a pattern of `find`.
pub const PATTERN_TERMINALS: usize = 1_500;
/// Pairings tried in tracing a pattern from one seed.
pub const TRACING_STEPS: usize = 2_000_000;
/// Seeds that may go over that before the search for the pattern ends.
pub const ABANDONED_SEEDS: usize = 20;
/// Matches of one pattern, beyond four for each device of the design.
pub const MATCHES: usize = 1_000_000;
/// Inputs of a `LUT` in a `.bench` file.
pub const LUT_INPUTS: usize = 16;
/// Inputs of an AIGER file. The binary form does not list them, so the file's size is no bound.
pub const AIGER_INPUTS: u32 = 2_000_000;
/// Bits of memory, counted once for each port, that `explore`, or BLIF or AIGER output, may turn into flops.
pub const EXPANDED_MEMORY_BITS: u64 = 1 << 23;
/// Ticks in a row that `explore` follows.
pub const EXPLORED_TICKS: usize = 64;
/// Rows in a test that `explore` finds for a property, and those rows times the design's gates.
pub const EXPLORED_ROWS: usize = 2_000_000;
pub const EXPLORED_GATE_ROWS: usize = 2_000_000_000;
/// Levels of brackets and operators in a CTL formula, and the terms that it comes to.
pub const FORMULA_DEPTH: usize = 100;
pub const FORMULA_TERMS: usize = 100_000;
/// States and transitions in a witness graph. Registers that would make it larger are left out.
pub const GRAPH_STATES: usize = 1_024;
pub const GRAPH_TRANSITIONS: usize = 16_384;
/// Rows in a test that `explore --coverage` generates.
pub const GENERATED_ROWS: usize = 1 << 20;
/// Gates that `explore --tour` retimes, with memories as flops.
pub const RETIMED_GATES: usize = 5_000_000;
/// Latches that `explore --control` may name.
pub const CONTROL_LATCHES: usize = 127;
/// The value of `explore --transitions`.
pub const TOURED_TRANSITIONS: i64 = 100_000;
/// Rows of `--reset` before a tour.
pub const TOUR_RESET_ROWS: u64 = 10_000;
/// Seconds of `explore --time`.
pub const EXPLORE_SECONDS: u64 = 10_000_000;
/// Ticks that `transform --check` waits for the end of a row.
pub const CHECKED_ROW_TICKS: u64 = 1 << 24;
/// Bytes in one line of a vector file.
pub const VECTOR_LINE_BYTES: usize = 64 << 20;
/// A time in a VCD or FST dump, in its own ticks.
pub const DUMP_TIME: u64 = 2_000_000_000_000_000_000;
/// Times that an FST dump which is packed as a whole may grow in unpacking.
pub const FST_GROWTH: u64 = 100;
/// Bytes that it may grow to in any case.
pub const FST_SMALL_BYTES: u64 = 64 << 20;
/// Tests in a suite.
pub const TESTS: usize = 20_000_000;
/// Shards of a suite.
pub const SHARDS: u32 = 100_000;
/// Rows in a test, repeats included.
pub const TEST_ROWS: u64 = 1_000_000_000_000_000;
/// Bytes that an ELF file may load.
pub const PROGRAM_BYTES: u64 = 1 << 30;
/// Vertices in an hMETIS file. It need not list them, so its size is no bound.
pub const HYPERGRAPH_VERTICES: u32 = 10_000_000;
/// Blocks that `emulane partition` makes.
pub const PARTITION_BLOCKS: i64 = 1_024;
/// The effort of `emulane partition`.
pub const PARTITION_EFFORT: i64 = 1_000;
/// Clocks in a timing file.
pub const CLOCKS: usize = 1_000;
/// Edges of those clocks in one row.
pub const EDGES_PER_ROW: usize = 10_000;
/// Any time in a timing file, in the file's own unit.
pub const TIME: u64 = 1_000_000_000_000;
/// FPGAs in an array.
pub const FPGAS: usize = emu_model::MAX_FPGAS;
/// Pins of an FPGA, and wires in a link.
pub const PINS: u32 = emu_model::MAX_PINS;
/// Links that an array file lists.
pub const LINKS: usize = 16_384;
/// A link's period and latency, and the levels of LUTs in a virtual cycle or a memory read.
pub const ARRAY_DELAY: u32 = 1_000;
/// Words of memory in one waveform.
pub const SHOWN_WORDS: i64 = 65_536;
/// Levels of brackets and operators in an expression.
pub const EXPRESSION_DEPTH: usize = 250;
/// Bits in all the operands of an expression.
pub const EXPRESSION_BITS: usize = 16_000_000;
/// Debugger scripts that run one another.
pub const SCRIPT_DEPTH: usize = 32;
/// Stops that one `continue` goes through.
pub const PASSED_STOPS: u64 = 1_000_000;
/// Rows of a waveform that are drawn in the terminal.
pub const DRAWN_ROWS: u64 = 500;
/// Tests times the things that they may reach, where coverage is kept for each test.
pub const COVERAGE_BY_TEST: u64 = 8_000_000_000;
