// SPDX-License-Identifier: GPL-2.0
// The board around the card: MACs, SRAM, host memory and a register master, all
// with random delays, and checks of the bus protocols.  board.py drives it with
// lines on standard input.  Time passes only within a command.
`default_nettype none

module bench;
    // The same defaults as the card's
    parameter PORTS = 4, DATA_WIDTH = 64, MAX_FRAME = 9600, BUFFER_BYTES = 16384;
    parameter QUEUE_BYTES = 65536, ROUTERS = 2048, IFACES = 4096, BUCKETS = 8192, HOPS = 32768;
    parameter LOOKUPS = 8, SRAM_ADDR_BITS = 19, SRAM_WORD_BITS = 72, SRAM_LATENCY = 2, SRAMS = 1;
    parameter IDCODE = 1, SHELL_ID = 1, IPV6 = 1, EXTRAS = 'h7c, SHARES = 2048;
    parameter STAGES = 64, STAGE_ROWS = 256, INSTRUCTIONS = 8192;

    localparam BYTES = DATA_WIDTH / 8;
    localparam STDIN = 32'h8000_0000;
    // Host memory straddles a 4 GiB boundary.  Any other address is an error.
    localparam [63:0] HOST_BASE = 64'h1_ffff_0000;
    localparam HOST_WORDS = 1 << 18;
    localparam WIRE_BEATS = 1 << 15;
    localparam PAUSE_DELAY = 4;

    reg clk = 0, rst = 1;
    integer seed = 1, cycle = 0;

    // Knobs: chances of a delay, out of 256, and one bit per port
    reg [7:0]       rx_gaps = 0, tx_stalls = 0, host_stalls = 0;
    reg [PORTS-1:0] link = ~0, blocked = 0, polite = ~0;
    reg             cfg_done = 1, cfg_error = 0;
    // The card's time, and the nanoseconds that a cycle adds to it
    reg [55:0]      now = 0, period = 0;

    wire [PORTS*DATA_WIDTH-1:0] tx_tdata;
    reg  [PORTS*DATA_WIDTH-1:0] rx_tdata;
    wire [PORTS*BYTES-1:0]      tx_tkeep;
    reg  [PORTS*BYTES-1:0]      rx_tkeep;
    wire [PORTS-1:0]            tx_tvalid, tx_tlast, rx_pause, sending;
    reg  [PORTS-1:0]            rx_tvalid = 0, rx_tlast, rx_tuser, tx_tready = 0;

    reg  [12:0] reg_addr;
    reg  [31:0] reg_wdata;
    reg  [3:0]  reg_wstrb;
    reg         reg_awvalid = 0, reg_wvalid = 0, reg_bready = 0, reg_arvalid = 0, reg_rready = 0;
    wire [31:0] reg_rdata;
    wire [1:0]  reg_bresp, reg_rresp;
    wire        reg_awready, reg_wready, reg_bvalid, reg_arready, reg_rvalid;

    wire [63:0] awaddr, araddr, wdata;
    wire [7:0]  awlen, arlen, wstrb;
    wire [2:0]  awsize, arsize, irq;
    wire [1:0]  awburst, arburst;
    wire        awvalid, wvalid, wlast, bready, arvalid, rready, idle;
    reg  [63:0] rdata;
    reg  [1:0]  rresp, bresp;
    reg         awready = 0, wready = 0, bvalid = 0, arready = 0, rvalid = 0, rlast;

    wire [SRAMS*SRAM_ADDR_BITS-1:0] sram_addr;
    wire [SRAMS*SRAM_WORD_BITS-1:0] sram_wdata, sram_rdata;
    wire [SRAMS-1:0]                sram_en, sram_we;

    wire [31:0] cfg_data;
    wire        cfg_valid, cfg_abort, cfg_restart;
    reg         cfg_ready = 0;

    ipvr_card #(
        .IDCODE(IDCODE), .SHELL_ID(SHELL_ID), .IPV6(IPV6), .EXTRAS(EXTRAS), .SHARES(SHARES),
        .PORTS(PORTS), .DATA_WIDTH(DATA_WIDTH), .MAX_FRAME(MAX_FRAME), .BUFFER_BYTES(BUFFER_BYTES),
        .QUEUE_BYTES(QUEUE_BYTES), .ROUTERS(ROUTERS), .IFACES(IFACES), .BUCKETS(BUCKETS),
        .HOPS(HOPS), .LOOKUPS(LOOKUPS), .SRAM_ADDR_BITS(SRAM_ADDR_BITS),
        .SRAM_WORD_BITS(SRAM_WORD_BITS), .SRAM_LATENCY(SRAM_LATENCY), .SRAMS(SRAMS),
        .STAGES(STAGES), .STAGE_ROWS(STAGE_ROWS), .INSTRUCTIONS(INSTRUCTIONS)
    ) card (
        .clk(clk), .rst(rst), .idle(idle), .now(now), .irq(irq), .link(link),
        .rx_tdata(rx_tdata), .rx_tkeep(rx_tkeep), .rx_tvalid(rx_tvalid), .rx_tlast(rx_tlast),
        .rx_tuser(rx_tuser), .rx_pause(rx_pause),
        .tx_tdata(tx_tdata), .tx_tkeep(tx_tkeep), .tx_tvalid(tx_tvalid), .tx_tlast(tx_tlast),
        .tx_tready(tx_tready),
        .reg_awaddr(reg_addr), .reg_awvalid(reg_awvalid), .reg_awready(reg_awready),
        .reg_wdata(reg_wdata), .reg_wstrb(reg_wstrb), .reg_wvalid(reg_wvalid),
        .reg_wready(reg_wready), .reg_bresp(reg_bresp), .reg_bvalid(reg_bvalid),
        .reg_bready(reg_bready), .reg_araddr(reg_addr), .reg_arvalid(reg_arvalid),
        .reg_arready(reg_arready), .reg_rdata(reg_rdata), .reg_rresp(reg_rresp),
        .reg_rvalid(reg_rvalid), .reg_rready(reg_rready),
        .dma_awaddr(awaddr), .dma_awlen(awlen), .dma_awsize(awsize), .dma_awburst(awburst),
        .dma_awvalid(awvalid), .dma_awready(awready), .dma_wdata(wdata), .dma_wstrb(wstrb),
        .dma_wlast(wlast), .dma_wvalid(wvalid), .dma_wready(wready), .dma_bresp(bresp),
        .dma_bvalid(bvalid), .dma_bready(bready), .dma_araddr(araddr), .dma_arlen(arlen),
        .dma_arsize(arsize), .dma_arburst(arburst), .dma_arvalid(arvalid), .dma_arready(arready),
        .dma_rdata(rdata), .dma_rresp(rresp), .dma_rlast(rlast), .dma_rvalid(rvalid),
        .dma_rready(rready),
        .cfg_valid(cfg_valid), .cfg_data(cfg_data), .cfg_ready(cfg_ready), .cfg_abort(cfg_abort),
        .cfg_done(cfg_done), .cfg_error(cfg_error), .cfg_restart(cfg_restart),
        .sram_en(sram_en), .sram_we(sram_we), .sram_addr(sram_addr), .sram_wdata(sram_wdata),
        .sram_rdata(sram_rdata)
    );

    function delay(input [7:0] chance);
        if (chance == 0)
            delay = 0;
        else
            delay = ($random(seed) & 255) < chance;
    endfunction

    task require(input holds, input [8*48-1:0] rule);
        if (holds !== 1)
            $display("fault %0s, in cycle %0d", rule, cycle);
    endtask

    // MACs

    reg [DATA_WIDTH+BYTES+1:0]  beats [0:PORTS*WIRE_BEATS-1];
    reg [PORTS*16-1:0]          queued = 0;
    reg [PORTS*PAUSE_DELAY-1:0] pauses = 0;

    genvar p;
    generate
        for (p = 0; p < PORTS; p = p + 1) begin : mac
            reg [15:0]               sent = 0;
            reg                      receiving = 0, in_frame = 0, stalled = 0;
            reg [DATA_WIDTH+BYTES:0] offered;

            wire [DATA_WIDTH+BYTES+1:0] beat = beats[p*WIRE_BEATS + sent % WIRE_BEATS];
            wire [DATA_WIDTH+BYTES:0] out = {tx_tlast[p], tx_tkeep[p*BYTES +: BYTES],
                                             tx_tdata[p*DATA_WIDTH +: DATA_WIDTH]};
            wire waiting = sent != queued[p*16 +: 16];

            assign sending[p] = rx_tvalid[p] || (waiting && (in_frame || !polite[p] || !rx_pause[p]));

            always @(posedge clk) begin
                rx_tvalid[p] <= 0;
                if (waiting && (in_frame || !polite[p] || !pauses[(PAUSE_DELAY-1)*PORTS + p]))
                    if (!delay(rx_gaps)) begin
                        rx_tvalid[p] <= 1;
                        {rx_tuser[p], rx_tlast[p], rx_tkeep[p*BYTES +: BYTES],
                         rx_tdata[p*DATA_WIDTH +: DATA_WIDTH]} <= beat;
                        in_frame <= !beat[DATA_WIDTH+BYTES];
                        sent <= sent + 1;
                    end

                if (stalled || receiving)
                    require(tx_tvalid[p], "gap in a frame");
                if (stalled)
                    require(out === offered, "beat changed while stalled");
                if (tx_tvalid[p] || stalled) begin
                    stalled <= !tx_tready[p];
                    offered <= out;
                    if (tx_tready[p]) begin
                        $display("beat %0d %0d %h %h %h", p, cycle, tx_tlast[p],
                                 tx_tkeep[p*BYTES +: BYTES], tx_tdata[p*DATA_WIDTH +: DATA_WIDTH]);
                        receiving <= !tx_tlast[p];
                    end
                end
                tx_tready[p] <= !blocked[p] && !delay(tx_stalls);
            end
        end
    endgenerate

    // SRAMs.  What was never written holds rubbish.

    genvar s;
    generate
        for (s = 0; s < SRAMS; s = s + 1) begin : sram
            reg [SRAM_WORD_BITS-1:0]              words [0:(1<<SRAM_ADDR_BITS)-1];
            reg [SRAM_LATENCY*SRAM_WORD_BITS-1:0] pipe;
            reg [SRAM_WORD_BITS-1:0]              word;

            wire [SRAM_ADDR_BITS-1:0] addr = sram_addr[s*SRAM_ADDR_BITS +: SRAM_ADDR_BITS];

            assign sram_rdata[s*SRAM_WORD_BITS +: SRAM_WORD_BITS] =
                pipe[SRAM_LATENCY*SRAM_WORD_BITS-1 -: SRAM_WORD_BITS];

            always @(posedge clk) begin
                word = 'bx;
                if (sram_en[s] && sram_we[s]) begin
                    words[addr] = sram_wdata[s*SRAM_WORD_BITS +: SRAM_WORD_BITS];
                end else if (sram_en[s]) begin
                    if (words[addr][0] === 1'bx)
                        words[addr] = {$random(seed), $random(seed), $random(seed)};
                    word = words[addr];
                end
                pipe <= {pipe, word};
            end
        end
    endgenerate

    // The configuration port.  Without a plane, all its outputs are unknown.

    always @(posedge clk)
        if (!rst) begin
            if (cfg_abort)
                $display("abort");
            if (cfg_valid && cfg_ready)
                $display("config %h", cfg_data);
            cfg_ready <= cfg_valid && !delay(host_stalls);
        end

    always @(posedge cfg_restart)
        $display("restart");

    always @(cfg_done)
        if (cfg_done) begin
            release card.plane_idle;
            release card.plane_caps;
            release card.plane_used;
            release card.wiped;
            release card.in_ready;
            release card.out_start;
            release card.out_punt;
            release card.out_port;
            release card.out_len;
            release card.out_share;
            release card.out_valid;
            release card.out_data;
            release card.out_last;
            release card.out_tail;
            release card.table_ready;
            release card.plane_sram_en;
        end else begin
            force card.plane_idle = 'bx;
            force card.plane_caps = 'bx;
            force card.plane_used = 'bx;
            force card.wiped = 'bx;
            force card.in_ready = 'bx;
            force card.out_start = 'bx;
            force card.out_punt = 'bx;
            force card.out_port = 'bx;
            force card.out_len = 'bx;
            force card.out_share = 'bx;
            force card.out_valid = 'bx;
            force card.out_data = 'bx;
            force card.out_last = 'bx;
            force card.out_tail = 'bx;
            force card.table_ready = 'bx;
            force card.plane_sram_en = 'bx;
        end

    // Host memory

    reg [63:0] host [0:HOST_WORDS-1];
    reg [63:0] read_at, write_at;  // in words from HOST_BASE
    integer    to_read = 0, to_write = 0;
    reg        answer = 0;

    task check_burst(input [63:0] addr, input [7:0] len, input [2:0] size, input [1:0] burst);
        require(size == 3 && burst == 1 && addr[2:0] == 0 && addr[11:3] + len < 512, "bad burst");
    endtask

    always @(posedge clk) begin
        if (rready)
            rvalid <= 0;
        if (to_read != 0 && (!rvalid || rready))
            if (!delay(host_stalls)) begin
                rvalid <= 1;
                rdata <= read_at < HOST_WORDS ? host[read_at] : ~64'b0;
                rresp <= read_at < HOST_WORDS ? 0 : 3;
                rlast <= to_read == 1;
                read_at = read_at + 1;
                to_read = to_read - 1;
            end
        if (arvalid && arready) begin
            check_burst(araddr, arlen, arsize, arburst);
            read_at = (araddr - HOST_BASE) >> 3;
            to_read = arlen + 1;
        end
        arready <= to_read == 0 && !delay(host_stalls);

        if (bready)
            bvalid <= 0;
        if (answer)
            if (!delay(host_stalls)) begin
                bvalid <= 1;
                answer = 0;
            end
        if (wvalid && wready) begin
            require(wlast == (to_write == 1) && &wstrb, "bad write beat");
            if (write_at < HOST_WORDS)
                host[write_at] = wdata;
            else
                bresp <= 3;
            write_at = write_at + 1;
            to_write = to_write - 1;
            answer = to_write == 0;
        end
        if (awvalid && awready) begin
            check_burst(awaddr, awlen, awsize, awburst);
            write_at = (awaddr - HOST_BASE) >> 3;
            to_write = awlen + 1;
            bresp <= 0;
        end
        awready <= to_write == 0 && !answer && !delay(host_stalls);
        wready <= to_write != 0 && !delay(host_stalls);
    end

    // Interrupts, and the promise of `idle`

    reg [PORTS-1:0] last_link;
    reg             was_idle = 0;

    always @(posedge clk) begin
        cycle <= cycle + 1;
        now <= now + period;
        last_link <= link;
        if (!rst) begin
            pauses <= {pauses, rx_pause};
            if (irq != 0)
                $display("irq %0d", irq);
            if (^{idle, irq, rx_pause, tx_tvalid, awvalid, wvalid, arvalid, sram_en, cfg_valid} === 1'bx)
                require(0, "unknown value on a control output");
            if (was_idle)
                require(idle && !(irq || tx_tvalid || awvalid || arvalid || sram_en), "woke by itself");
            was_idle <= idle && !(rx_tvalid || reg_awvalid || reg_arvalid) && link == last_link;
        end
    end

    // Commands

    reg        aw_taken, w_taken, b_taken, ar_taken, r_taken;
    reg [31:0] result;

    task tick;
        begin
            #1;
            aw_taken = reg_awvalid && reg_awready;
            w_taken = reg_wvalid && reg_wready;
            b_taken = reg_bvalid && reg_bready;
            ar_taken = reg_arvalid && reg_arready;
            r_taken = reg_rvalid && reg_rready;
            result = r_taken ? reg_rdata : reg_bresp;
            clk = 1;
            #1 clk = 0;
        end
    endtask

    task write_register;
        reg aw_due, w_due;
        begin
            {aw_due, w_due, b_taken} = 3'b110;
            while (!b_taken) begin
                reg_awvalid = aw_due && (reg_awvalid || !delay(host_stalls));
                reg_wvalid = w_due && (reg_wvalid || !delay(host_stalls));
                reg_bready = !delay(host_stalls);
                tick;
                aw_due = aw_due && !aw_taken;
                w_due = w_due && !w_taken;
            end
            require(!aw_due && !w_due, "response before the write");
        end
    endtask

    task read_register;
        begin
            {reg_arvalid, r_taken} = 2'b10;
            while (!r_taken) begin
                reg_rready = !delay(host_stalls);
                tick;
                reg_arvalid = reg_arvalid && !ar_taken;
            end
            require(reg_rresp == 0, "register read failed");
        end
    endtask

    reg [8*8-1:0]              command;
    reg [DATA_WIDTH+BYTES+1:0] value;
    integer                    at, count, n;

    initial begin
        repeat (4) tick;
        rst = 0;
        while ($fscanf(STDIN, "%s %h %h", command, at, count) == 3) begin
            case (command)
                "knobs":
                    n = $fscanf(STDIN, "%h %h %h %h %h %h %h %h", rx_gaps, tx_stalls, host_stalls,
                                link, blocked, polite, cfg_done, cfg_error);
                "time":
                    n = $fscanf(STDIN, "%h %h", now, period);
                "seed":
                    seed = at;
                "send":
                    repeat (count) begin
                        n = $fscanf(STDIN, "%h", value);
                        beats[at*WIRE_BEATS + queued[at*16 +: 16] % WIRE_BEATS] = value;
                        queued[at*16 +: 16] = queued[at*16 +: 16] + 1;
                    end
                "store":
                    repeat (count) begin
                        n = $fscanf(STDIN, "%h", value);
                        host[at] = value;
                        at = at + 1;
                    end
                "load": begin
                    $write("=");
                    for (n = 0; n < count; n = n + 1)
                        $write(" %h", host[at + n]);
                    $display;
                end
                "write": begin
                    reg_addr = at;
                    reg_wdata = count;
                    n = $fscanf(STDIN, "%h", reg_wstrb);
                    write_register;
                    $display("= %h", result);
                end
                "read": begin
                    reg_addr = at;
                    read_register;
                    $display("= %h", result);
                end
                "wait": begin
                    while (cycle < count)
                        tick;
                    $display("= %h", cycle);
                end
                // Stops as soon as a simulator could stop the clock.
                "run": begin
                    tick;
                    for (n = 1; n < count && (!idle || sending); n = n + 1)
                        tick;
                    $display("= %h %h %h", idle && !sending, cycle, rx_pause);
                end
                default:
                    require(0, "unknown command");
            endcase
            $fflush;
        end
        $finish;
    end
endmodule

`default_nettype wire
