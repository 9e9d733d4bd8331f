// Habits of older code and of generators.
module top (input clk, input control, input [3:0] a, output reg [3:0] state, chosen, turned, output [15:0] wide, gray);
  localparam [7:0] P = 200, Q = 100;
  function integer log2;
    input value;
    integer value;
    for (log2 = 0; value > 0; log2 = log2 + 1) value = value >> 1;
  endfunction
  function [log2(15) - 1:0] decode(input [3:0] code);
    reg [3:0] bits;
    integer i;
    begin
      for (i = 3; i >= 0; i = i - 1) bits[i] = i == 3 ? code[3] : bits[(i + 1) % 4] ^ code[i];
      decode = bits;
    end
  endfunction
  assign gray = decode(a);

  function [15:0] sum(input [15:0] x, y); sum = x + y; endfunction
  assign wide = a + sum(P + Q, 1'b1 << 4);
  always @*
    case (a)
      1'b1 << 2: chosen = 1;
      ~2'd1: chosen = 2;
      -2'sd1: chosen = 3;
      4'd1: chosen = 4;
      default: chosen = 5;
    endcase

  integer k;
  always @(posedge clk or posedge control) for (k = 0; k < 4; k = k + 1) if (control) turned[k] <= k[0]; else turned[k] <= a[3 - k];

  time now;
  reg [31:0] cycle;
  reg [79:0] text;
  initial #0 state = 9;
  initial begin #1; if (P < Q) begin $display("P is too small"); #1 $finish; end end
  always @(posedge clk) begin
    state <= state + a;
    now = $time;
    cycle = now / 10;
    $sformat(text, "%0d", cycle);
    if ($time > 100000) $display("%s", text);
  end
endmodule
