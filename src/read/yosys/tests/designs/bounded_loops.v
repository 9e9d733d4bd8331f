// Loops that have a constant bound, and may end before it.
module top (input clk, input [7:0] a, b, output reg [7:0] first, sum, run, left, output [3:0] highest, output [7:0] word);
  integer i, j, k, n;
  reg found;
  always @* begin
    found = 0; first = 99;
    for (i = 0; i < 8 && !found; i = i + 1) if (a[i]) begin found = 1; first = i; end
  end
  always @* begin
    sum = 0; j = 0;
    while (j < 4) begin
      k = 0;
      while (a[k] && k < j) begin sum = sum + b; k = k + 1; end
      sum = sum + k;
      j = j + 1;
    end
  end
  always @(posedge clk) begin n = 1; while (n < 8 && b[n]) n = n + 2; run <= n; end
  integer e;
  always @* begin
    left = 15;
    for (e = 0; e < 8; e = e + 1) if (a[e] & b[e]) begin left = e; e = 8; end
    for (int own = 0; own <= 3; own++) if (b[own]) begin left = left ^ own; own = 3; end
    left = left + 16 * e;
  end
  function [3:0] top_bit(input [7:0] v);
    integer at;
    begin for (at = 7; at >= 0 && !v[at]; at = at - 1) ; top_bit = at; end
  endfunction
  assign highest = top_bit(a & b);
  reg [7:0] table_of [0:3];
  integer t;
  initial begin t = 0; while (t < 4) begin table_of[t] = 3 * t + 1; t = t + 1; end end
  assign word = table_of[a[1:0]];
endmodule
