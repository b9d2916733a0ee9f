// SPDX-License-Identifier: GPL-2.0
// A port's statistics.
`default_nettype none
`include "ipvr_regs.vh"

module ipvr_port_counters (
    input  wire        clk,
    input  wire        clear,

    input  wire        rx_ended,
    input  wire [3:0]  rx_fate,
    input  wire [15:0] rx_len,
    input  wire        host_drop,
    input  wire        ring_drop,
    input  wire        tx_sent,
    input  wire [15:0] tx_len,
    input  wire        queue_drop,
    input  wire        down_drop,
    input  wire        tx_error,

    input  wire        read,
    input  wire [4:0]  select,
    output reg  [63:0] value   // in the cycle after `read`
);
    reg [63:0] rx_packets, rx_bytes, runts, oversize, bad, overflows, disabled, host_drops;
    reg [63:0] tx_packets, tx_bytes, queue_drops, down_drops, tx_errors;

    always @(posedge clk) begin
        if (read)
            case (select)
                `IPVR_HW_PORT_COUNTER_RX_PACKETS:     value <= rx_packets;
                `IPVR_HW_PORT_COUNTER_RX_BYTES:       value <= rx_bytes;
                `IPVR_HW_PORT_COUNTER_RX_RUNTS:       value <= runts;
                `IPVR_HW_PORT_COUNTER_RX_OVERSIZE:    value <= oversize;
                `IPVR_HW_PORT_COUNTER_RX_BAD:         value <= bad;
                `IPVR_HW_PORT_COUNTER_RX_OVERFLOWS:   value <= overflows;
                `IPVR_HW_PORT_COUNTER_RX_DISABLED:    value <= disabled;
                `IPVR_HW_PORT_COUNTER_RX_HOST_DROPS:  value <= host_drops;
                `IPVR_HW_PORT_COUNTER_TX_PACKETS:     value <= tx_packets;
                `IPVR_HW_PORT_COUNTER_TX_BYTES:       value <= tx_bytes;
                `IPVR_HW_PORT_COUNTER_TX_QUEUE_DROPS: value <= queue_drops;
                `IPVR_HW_PORT_COUNTER_TX_DOWN_DROPS:  value <= down_drops;
                `IPVR_HW_PORT_COUNTER_TX_ERRORS:      value <= tx_errors;
                default:                              value <= 0;
            endcase

        if (clear) begin
            rx_packets <= 0;
            rx_bytes <= 0;
            runts <= 0;
            oversize <= 0;
            bad <= 0;
            overflows <= 0;
            disabled <= 0;
            host_drops <= 0;
            tx_packets <= 0;
            tx_bytes <= 0;
            queue_drops <= 0;
            down_drops <= 0;
            tx_errors <= 0;
        end else begin
            if (rx_ended)
                case (rx_fate)
                    `IPVR_HW_PORT_COUNTER_RX_RUNTS:     runts <= runts + 1;
                    `IPVR_HW_PORT_COUNTER_RX_OVERSIZE:  oversize <= oversize + 1;
                    `IPVR_HW_PORT_COUNTER_RX_BAD:       bad <= bad + 1;
                    `IPVR_HW_PORT_COUNTER_RX_OVERFLOWS: overflows <= overflows + 1;
                    `IPVR_HW_PORT_COUNTER_RX_DISABLED:  disabled <= disabled + 1;
                    default: begin
                        rx_packets <= rx_packets + 1;
                        rx_bytes <= rx_bytes + {48'b0, rx_len};
                    end
                endcase
            // The two ends of the host's queue can each drop a frame in one cycle.
            if (host_drop || ring_drop)
                host_drops <= host_drops + (host_drop && ring_drop ? 2 : 1);
            if (tx_sent) begin
                tx_packets <= tx_packets + 1;
                tx_bytes <= tx_bytes + {48'b0, tx_len};
            end
            if (queue_drop)
                queue_drops <= queue_drops + 1;
            if (down_drop)
                down_drops <= down_drops + 1;
            if (tx_error)
                tx_errors <= tx_errors + 1;
        end
    end
endmodule

`default_nettype wire
