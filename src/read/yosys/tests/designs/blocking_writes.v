// Memories that are written with `=`. As registers, they would keep Yosys busy for hours.
module widen (input signed [3:0] i, output [7:0] o);
  assign o = i;
endmodule

module top (input clk, input [2:0] a, b, input [3:0] d, input [1:0] we,
            output reg [7:0] old, fresh, apart, twice, output [7:0] seen, wide, size, output reg [3:0] mixed);
  reg signed [3:0] first [2:60000];
  always @(posedge clk) begin
    old <= first[b];
    if (we[0]) first[a] = d;
    fresh <= b < 2 ? 8'sd0 : first[b];
  end

  reg [7:0] bytes [0:65535];
  integer i;
  always @(posedge clk)
    if (we == 0) apart <= bytes[a];
    else for (i = 0; i < 2; i = i + 1) if (we[i]) bytes[a][4 * i +: 4] = d;
  assign seen = bytes[b];

  reg [7:0] counts [65535:0];
  initial for (i = 0; i < 8; i = i + 1) counts[i] = 0;
  always @(posedge clk) begin
    if (we[0]) counts[a] = counts[a] + d;
    if (we[1]) counts[b] = counts[b] + counts[a] + 1;
    case (counts[a] % 2)
      0: twice <= counts[b];
      1: twice <= ~counts[a];
    endcase
  end

  always @(posedge clk) if (we == 0) mixed = 0; else mixed <= mixed + d;

  widen w ($signed(d), wide);
  assign size = $bits(bytes[0]) + $bits(d[2:1]);
endmodule
