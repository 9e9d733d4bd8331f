// One variable counts the loops of clocked, combinational and conditional blocks.
module ones #(parameter N = 1) (input clk, input [N-1:0] a, output reg [3:0] count, output reg [N-1:0] late);
  reg [4:0] j, k;
  always @* begin count = 0; for (k = 0; k < N; k = k + 1) count = count + a[k]; end
  always @(posedge clk) for (k = 0; k < N; k = k + 1) late[k] <= a[N - 1 - k];
endmodule

module top (input clk, input control, input [3:0] a, output reg [3:0] r, z, v, p, q, n, output [3:0] count, late);
  integer i;
  initial r = 0;
  always @(posedge clk or posedge control)
    if (control) for (i = 0; i < 4; i = i + 1) r[i] <= i[0]; else r <= a;
  always @* begin z = 0; for (i = 0; i < 4; i = i + 1) z = z + a[i] * i; end
  always @* begin v = 0; i = 0; if (a[1]) for (i = 0; i < 3; i = i + 1) v[i] = a[i + 1]; end
  reg [3:0] t;
  always @(posedge clk) begin if (a[0]) t = a; else t = ~a; p <= t + 1; end
  always @* begin t = a ^ r; q = t; end
  if (1) always @(negedge clk) for (i = 0; i < 4; i = i + 1) n[i] <= q[3 - i];
  ones #(4) inner (clk, a, count, late);
endmodule
