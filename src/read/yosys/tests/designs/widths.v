// Literals without a size, connections narrower than their ports, and a static function with several callers.
module pass #(parameter W = 12) (input [W-1:0] i, output [W-1:0] o);
  assign o = i;
endmodule

module top (input [7:0] a, b, input [1:0] s, output [47:0] high, negative, sum, output [11:0] none, cast, first, second,
            output [8:0] named, output [11:0] placed, output [23:0] generated, output [31:0] sized);
  assign high = s[0] ? 'h8000_0000 : 'd3000000000, negative = 'sh 9000_0000, sum = 'hffff_ffff + a;
  assign none = s[1] ? ~('1) : a;
  localparam [7:0] P = 200;
  localparam W = 12;
  assign sized = {W'('1), 9'(P + P), (W - 1)'(~P)};

  function [11:0] swapped(input [7:0] v);
    reg [3:0] low;
    begin low = v; swapped = {low, v[7:4]}; end
  endfunction
  assign first = swapped(a), second = swapped(b);

  // Icarus Verilog works out a connection at its own width, against the standard (IEEE 1800, 10.8).
`ifdef __ICARUS__
  assign named = a + b, placed = (a - b) >> 1, cast = $signed(a + b);
  assign generated[11:0] = ~a, generated[23:12] = ~a;
`else
  pass signs ($signed(a + b), cast);
  pass #(9) carry (.o(named), .i(a + b));
  pass borrow ((a - b) >> 1, placed);
  for (genvar k = 0; k < 2; k = k + 1) begin : each
    pass #(.W(12)) inverse (~a, generated[12 * k +: 12]);
  end
`endif
endmodule
