// Blocks that give one variable both `=` and `<=`, or read back what they have written to a memory.
module top (input clk, input control, input [3:0] a, b, input [7:0] d, output reg [7:0] y, z, p, q, r, output reg [2:9] up);
  integer count = 0, i, j;
  always @(posedge clk) begin
    count <= count - 1;
    up[2 + a[2:0]] <= b[0];
    up[3:4] <= d;
    if (a[3]) begin count = 5; up = d; end
    y <= count + up;
  end

  reg [7:0] cleared [0:11], beside [0:11];
  always @(posedge clk) begin
    if (a[1:0] == 0) for (i = 2; i <= 9; i = i + 1) begin cleared[i] = d; beside[i] = 1; end
    else begin cleared[a] <= ~d; beside[b] <= d; end
    z <= cleared[b] + beside[a];
  end

  reg [7:0] lanes [0:4095];
  always @(posedge clk) begin
    for (j = 0; j < 2; j = j + 1) if (b[j]) lanes[a[1:0]][4 * j +: 4] = d + j;
    p <= lanes[a[1:0]];
  end

  // The index of one memory has just been written to another.
  reg [1:0] links [0:3];
  reg [7:0] linked [0:3];
  always @(posedge clk) begin links[a[1:0]] = d; linked[links[a[1:0]]] = d; q <= linked[b[1:0]]; end

  reg [7:0] queue [0:4095];
  always @(posedge clk or posedge control)
    if (control) r <= 0; else begin if (d[0]) queue[a[1:0]] = d; r <= queue[b[1:0]]; end
endmodule
