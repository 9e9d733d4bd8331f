package defs;
    typedef enum logic [1:0] { IDLE, BUSY = 2'd2, DONE } state_t;
    typedef struct packed { logic valid; logic [5:2] tag; logic [1:0][2:0] pair; state_t state; } entry_t;
    localparam int OFFSET = -3;
    localparam real RATIO = 1.5;
endpackage

package others;
    typedef enum logic [1:0] { NONE, SOME, MOST } amount_t;
endpackage

typedef enum logic [1:0] { OFF, ON } power_t;

module leaf import defs::*; #(parameter STEP = 1) (input clk, input entry_t entry, output state_t state);
    always_ff @(posedge clk) state <= entry.valid && STEP > 1 ? BUSY : IDLE;
endmodule

module top (input clk, input [12:0] in, input [1:0] i, output [1:0] state, output [12:0] word);
    localparam IDLE = 7, ON = 2'd2;
    defs::entry_t entry, words [4];
    defs::entry_t [2:1] both;
    logic [3:0] nibbles [3];
    assign entry = in, both = {~in, in}, word = words[i];
    assign nibbles = '{in[3:0], in[7:4], in[11:8]};
    always_ff @(posedge clk) words[i] <= entry;
    typedef others::amount_t local_t;
    if (1) begin : inner
        typedef enum logic signed [1:0] { MINUS = -2, PLUS = 1 } local_t;
        local_t x;
        assign x = MINUS;
    end
    local_t after;
    power_t power;
    assign after = others::MOST, power = power_t'(in[1:0]);
    logic flags [3];
    struct { logic [3:0] first; defs::state_t last; } loose;
    defs::state_t grid [2][1:0];
    assign flags = '{in[1], in[0], in[0]}, loose = '{in[11:8], defs::DONE};
    assign grid = '{'{entry.state, defs::IDLE}, '{defs::DONE, defs::state_t'(i)}};
    leaf #(5) leaf (clk, entry, state);
    for (genvar g = 0; g < 2; g++) begin : lane
        localparam TWICE = 2 * g;
    end
endmodule
