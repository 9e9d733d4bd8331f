// A memory that is written beside an asynchronous reset is not written during it.
module top (input clk, input [1:0] control, input [7:0] d, input [2:0] at, input we,
            output [7:0] queued, cleared);
  reg [7:0] queue [0:65535];
  reg [2:0] next = 0;
  always @(posedge clk or posedge control[0] or negedge control[1])
    if (control[0]) next <= 0;
    else if (!control[1]) next <= 5;
    else if (we) begin queue[next] <= d; next <= next + 1; end
  assign queued = queue[at];

  reg [7:0] few [0:7];
  always @(posedge clk or posedge control[0]) if (control[0]) few[2] <= 9; else few[at] <= d;
  assign cleared = few[d[2:0]];
endmodule
