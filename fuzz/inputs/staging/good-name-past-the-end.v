module m (input a); reg [3:endmodule] r = 0; always @(posedge a) r <= a; endmodule
