// SPDX-License-Identifier: GPL-2.0
// The rules for whoever offers words: valid stays and the data holds until ready, and
// there is no gap before a frame's last word.
`default_nettype none

module offer #(
    parameter WIDTH = 1
) (
    input wire             clk,
    input wire             rst,
    input wire             valid,
    input wire [WIDTH-1:0] data,
    input wire             last,
    input wire             ready
);
    reg [WIDTH:0] offered;
    reg           stalled, in_frame;

    always @(posedge clk) begin
        offered <= {last, data};
        stalled <= !rst && valid && !ready;
        in_frame <= !rst && valid && !last;
    end

    always @*
        if (!rst) begin
            if (stalled || in_frame)
                assert (valid);
            if (stalled)
                assert ({last, data} == offered);
        end
endmodule
