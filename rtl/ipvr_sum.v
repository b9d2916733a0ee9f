// SPDX-License-Identifier: GPL-2.0
// The sum of an IPv4 header's ten words, two cycles later.
`default_nettype none

module ipvr_sum (
    input  wire         clk,
    input  wire [159:0] header,
    output reg  [19:0]  total
);
    reg [17:0] first, second;
    reg [16:0] saddr, daddr;

    always @(posedge clk) begin
        first <= {2'b0, header[159:144]} + {2'b0, header[143:128]} + {2'b0, header[127:112]};
        second <= {2'b0, header[111:96]} + {2'b0, header[95:80]} + {2'b0, header[79:64]};
        saddr <= {1'b0, header[63:48]} + {1'b0, header[47:32]};
        daddr <= {1'b0, header[31:16]} + {1'b0, header[15:0]};

        total <= {2'b0, first} + {2'b0, second} + {3'b0, saddr} + {3'b0, daddr};
    end
endmodule

`default_nettype wire
