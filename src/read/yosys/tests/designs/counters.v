// A loop's variable has the width and sign that it is declared with, whatever it is given.
module top #(parameter [7:0] W = 4) (input clk, input [15:0] a, output reg [15:0] wraps, joined, no_sign, down, by_parameter,
            output reg [47:0] narrow_sign, wide, called, output [3:0] generated, output [63:0] constants);
  reg [3:0] i;
  reg [2:0] j;
  reg [31:0] k;
  integer l, m;
  reg signed [3:0] n;
  reg [39:0] o;
  always @* begin
    {wraps, joined, no_sign, down, by_parameter} = {5{a}};
    narrow_sign = a;
    wide = a;
    for (i = 1; i != 0; i = i + 1) wraps[i] = a[15 - i];
    for (j = 0; j < 3; j++) joined = {joined, j};
    joined = {joined, j};
    for (k = 0; k < 4; k += 1) if (k - 2 < 0) no_sign = no_sign + 1;
    for (l = 4'd3; l >= 0; l = l - 1'b1) down = down + 1;
    for (m = W - 1; m >= 0; m = m - 1) if (m - 2 < 0) by_parameter = by_parameter + 1;
    for (n = -3; n < 3; n = n + 1) narrow_sign = {narrow_sign, n, n < 0};
    for (o = 1 << 33; o > 0; o = o >> 8) wide = wide + o;
    called = digits(a);
  end

  function integer log2(input integer value);
    for (log2 = 0; value > 0; log2 = log2 + 1'b1) value = value >> 1;
  endfunction
  function [31:0] digits(input [31:0] first);
    reg [2:0] digit;
    begin
      digits = first;
      for (digit = 6; digit != 2; digit = digit + 1) digits = {digits, digit};
    end
  endfunction
  localparam [63:0] CONSTANTS = {log2(100), digits(1)};
  assign constants = CONSTANTS;

  genvar g;
  for (g = W - 1; g >= 0; g = g - 1'b1) assign generated[g] = a[g];
endmodule
