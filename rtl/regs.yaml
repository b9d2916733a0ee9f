# SPDX-License-Identifier: GPL-2.0
# The one source of the card's registers and in-memory layouts.
# `make -C rtl regs` writes rtl/ipvr_regs.vh, driver/regs.h and docs/registers.md.
# A field is [bits, meaning]; a register is [offset, access, meaning, fields].

constants:
  MAGIC: [0x69707672, 'What `MAGIC` reads: "ipvr".']
  VERSION: [2, What `VERSION` reads. It changes when a driver for another version would go wrong.]
  BAR_SIZE: [0x2000, Bytes of register space.]
  MIN_FRAME: [14, 'The shortest frame, in bytes.']
  MAX_CHAIN: [16, Interfaces that the classifier tries in one bucket.]
  MAX_RING_ORDER: [15, The largest `RING_CONFIG.ORDER`.]
  RESTART_KEY: [0x626f6f74, 'What `RESTART` takes: "boot".']
  DESC_SIZE: [16, Bytes in a descriptor.]
  MAX_STEPS: [15, '`LOOKUP` and `ENTER` steps in one walk.']
  MAX_COPIES: [32, Copies of a multicast packet.]
  LABEL_TYPE: [0x88b6, The EtherType of flat labels.]
  SELECTOR_VLAN: [4095, 'The `KEY.VLAN` of an interface that an inner prefix selects.']
  VITAL_PACKETS: [64, Packets by which vital ones may exceed a limit's burst.]
  VITAL_BYTES: [0x20000, The same in bytes.]
  WINDOW: [30, 'Halfwords of a frame, less any tag, that a program can reach.']
  PICKS: [8, Halfwords that an instruction reads.]
  GRANULE: [8, Rows of a stage that are written and searched together.]
  GRANULE_WORDS: [80, Words of `BITS` that describe them.]
  GRANULE_STRIDE: [128, 'From one granule''s first such word to the next''s.']
  MAX_PASSES: [32, Instructions that a frame may run.]
  MAX_COUNTS: [3, Rows that may count a frame.]

blocks:
  - title: Global registers
    registers:
      MAGIC: [0x00, ro, Identifies the card.]
      VERSION: [0x04, ro, The version of this map.]
      CAP_PORTS:
        - 0x08
        - ro
        - The ports.
        - COUNT: ["7:0", Number of ports.]
          BUS_BYTES: ["15:8", Width of the packet bus.]
          MAX_FRAME: ["31:16", 'The longest frame, in bytes, with any tag and no FCS.']
      CAP_ROUTERS: [0x0c, ro, Router slots.]
      CAP_IFACES: [0x10, ro, Interface slots.]
      CAP_HOPS: [0x14, ro, 'Hop numbers, counting the reserved 0 and 1.']
      CAP_BUCKETS: [0x18, ro, 'Buckets of the classifier, a power of two.']
      CAP_SRAM_WORDS: [0x1c, ro, Words of SRAM.]
      CAP_SRAM:
        - 0x20
        - ro
        - The SRAM port.
        - WORD_BITS: ["7:0", Width of the memory. The low 64 bits are used.]
          LATENCY: ["15:8", Cycles that a read takes.]
          READABLE: ["23:16", 'How many SRAMs, which all hold the same words, `READ_SRAM` can read. 0 if the card lacks that command.']
      CAP_FEATURES:
        - 0x24
        - ro
        - What the plane forwards. It and the four table sizes read 0 while the plane is decoupled.
        - IPV4: ["0", IPv4.]
          IPV6: ["1", IPv6.]
          RULES: ["2", 'IP by a `LOOKUP` step.']
          TUNNELS: ["3", 'IPIP, with `ENTER` and `ENCAP` steps and `SHARED` interfaces.']
          LABELS: ["4", Flat labels.]
          MULTICAST: ["5", 'Multicast, with `COPY` steps.']
          LIMITS: ["6", It polices tenants.]
          PROGRAMS: ["7", 'It runs programs.']
      IDCODE: [0x28, ro, The FPGA's JTAG IDCODE. Bits 31:28 are its revision.]
      SHELL_ID: [0x2c, ro, 'The build of the shell. A plane fits only the build that it was made for.']
      CONTROL:
        - 0x40
        - rw
        - Switches the plane.
        - PLANE: ["0", 'Forward. While clear, every frame goes to the host.']
      RESET:
        - 0x44
        - rw
        - Soft reset. Other writes are ignored until it ends.
        - BUSY: ["0", 'Write 1 to start. Reads 1 until DMA has ended and the tables are clear.']
      STATE: [0x48, ro, 'Links and errors, in the layout `STATE`.']
      PORT_ENABLE: [0x4c, rw, One bit per port. A disabled port discards frames in both directions.]
      IRQ_ARM: [0x50, rw, 'One bit per `IRQ` line. Writing 1 arms it, and firing disarms it.']
      IRQ_DISARM: [0x54, wo, Writing 1 disarms a line.]
      STATUS_LO: [0x58, rw, 'Host address of the status block, a multiple of 8.']
      STATUS_HI: [0x5c, rw, 'Its high half. Write it last: that starts the updates.']
      REGION:
        - 0x60
        - rw
        - The region of the FPGA that holds the plane. Writes are ignored while it is busy.
        - DECOUPLE: ["0", 'Write 1 to cut the plane off and start a new configuration, or 0 to couple it if `DONE`. Reads whether it is cut off.']
          BUSY: ["1", The last write has yet to take effect.]
          DONE: ["2", The configuration port says that the region holds a whole plane.]
          ERROR: ["3", The configuration port has refused the bitstream.]
      RESTART: [0x64, wo, 'Writing `RESTART_KEY` makes the FPGA configure itself anew, even during a reset. The card leaves the bus, and returns as after power-up.']
      WAITING:
        - 0x68
        - ro
        - Tells a ring that has stalled from one that has nothing to do, or is held up.
        - TX: ["15:0", One bit per port whose transmit ring waits for the MAC.]
          RX: ["16", Frames wait for the receive ring.]

  - title: Ring registers
    doc: One set for each `RING`. Indices count entries, run freely and wrap at 2^16.
    array: {name: RING, base: 0x400, stride: 0x20}
    registers:
      BASE_LO: [0x00, rw, 'Host address of the ring, a multiple of 16.']
      BASE_HI: [0x04, rw, Its high half.]
      CONFIG:
        - 0x08
        - rw
        - 'Write it after a reset, when the base is set, and again after an error.'
        - ORDER: ["3:0", The ring has 2^ORDER entries.]
          ENABLE: ["8", The card may use the ring.]
      TAIL: [0x0c, rw, Index after the last entry that the host has filled.]
      HEAD: [0x10, ro, Index after the last entry that the card has finished.]

  - title: Port registers
    doc: One set for each port.
    array: {name: PORT, base: 0x1000, stride: 0x100}
    registers:
      COUNTERS: [0x00, ro, 'Each `PORT_COUNTER` in turn, 8 bytes apart. Reading a low half latches the high half, in one latch that all counters share.']

enums:
  RING:
    doc: Ring numbers.
    values:
      RX: [0, 'Descriptors of empty buffers, for frames from all ports.']
      CMD: [1, 64-bit words of table commands.]
      TX: [2, Descriptors of frames for port 0. Port p has ring 2 + p.]
  STATUS:
    doc: The 64-bit words of the status block, which the card writes to host memory.
    values:
      STATE: [0, A copy of the register `STATE`.]
      CMD_HEAD: [1, The command ring's `HEAD`.]
      TX_HEAD: [2, The `HEAD` of port 0's ring. Port p has word 2 + p.]
  IRQ:
    doc: Interrupt lines.
    count: true
    values:
      PACKET: [0, A receive descriptor or a `TX_HEAD` was written.]
      CMD: [1, A `CMD_HEAD` equal to the ring's `TAIL` was written.]
      STATE: [2, The status block's `STATE` was written.]
  OP:
    doc: Commands. Each acts on COUNT entries from INDEX on.
    values:
      SRAM: [1, Write SRAM words. COUNT words follow.]
      ROUTER: [2, 'Write roots. INDEX is 2 * router, plus 1 for IPv6. COUNT `ROOT` words follow.']
      IFACE: [3, Write interfaces. COUNT pairs of a `KEY` and an `IFACE` word follow.]
      BUCKET: [4, Write the heads of buckets. COUNT `LINK` words follow.]
      CHAIN: [5, Write the successors of interfaces in their buckets. COUNT `LINK` words follow.]
      CLEAR_COUNTS: [6, Zero the counters of interfaces. Nothing follows.]
      READ_COUNTS: [7, 'Copy six `COUNT` words per interface to the host. One word follows: the address, a multiple of 8.']
      READ_USED: [8, 'Copy words of the used bitmap to the host, and zero them. Hop h is bit h % 64 of word h / 64. One word follows: the address, a multiple of 8.']
      FENCE: [9, Wait until every frame that has entered the classifier is decided and counted. INDEX and COUNT are 0.]
      CONFIG: [10, 'Feed the configuration port, while the plane is decoupled. INDEX is 0. COUNT words follow, which are the bitstream''s bytes in order.']
      SRAM_COPY: [11, 'Write SRAM words from the host''s memory. One word follows: their address, a multiple of 8.']
      EXTRA: [12, 'Hold an `EXTRA` word for the next interface that is written. Others get 0. INDEX is 0 and COUNT 1.']
      LIMIT: [13, 'Write tenants'' limits, and fill their buckets. COUNT pairs of a `RATE` and a `BURST` word follow.']
      CHARGE: [14, 'Take from tenants'' buckets. COUNT words follow: times in units of 2^-8 ns, below 2^52.']
      READ_SRAM: [15, 'Copy SRAM words to the host. Bits 31:24 of INDEX say from which SRAM. One word follows: the address, a multiple of 8.']
      PROGRAM: [16, 'Write words of the `MEMORY` in bits 31:24 of INDEX. COUNT words follow. The other bits wrap at that memory''s size.']
      READ_PROGRAM: [17, 'Copy such words to the host. One word follows: the address, a multiple of 8.']
  MEMORY:
    doc: What `PROGRAM` writes and `READ_PROGRAM` reads. A reset leaves rubbish in them.
    values:
      BITS: [0, 'Write only. Word 16 * g + v of a granule has a byte for each of the key''s nibbles 8 * g to 8 * g + 7, the first lowest. Bit r of a byte says that row r accepts v there.']
      RESULT: [1, 'Write only. A `RESULT` for each row.']
      HEAD: [2, 'Write only. A `HEAD` for each instruction.']
      BODY: [3, 'Write only. A `BODY` for each.']
      ARGUMENT: [4, 'Write only. A `SEARCH` for each `MATCH`, and a constant or a mask for the others.']
      ENTRY: [5, 'Write only. An `ENTRY` for each interface.']
      COUNTS: [6, 'The packets of row r are word 2 * r, and its bytes the next. A write to either zeroes both.']
      SHAPE: [7, 'Read only. A `SHAPE`.']
  BASE:
    doc: What a `PICK` counts from, as in a program's fields.
    values:
      L2: [0, The destination MAC.]
      L3: [1, Byte 14.]
      L4: [2, 'Byte 34 for IPv4, and 54 for IPv6.']
      META: [3, The metadata.]
      IPV4: [4, 'As `L3`.']
      IPV6: [5, 'As `L3`.']
      ARP: [6, 'As `L3`.']
      TCP: [7, 'As `L4`.']
      UDP: [8, 'As `L4`.']
      ICMP: [9, 'As `L4`.']
      PORTS: [10, 'As `L4`.']
      NONE: [11, No frame has it.]
  VERB:
    doc: What an instruction does.
    values:
      MATCH: [0, Search some rows of a stage.]
      SET: [1, Write a value to a field.]
      ADD: [2, Add it.]
      SUB: [3, Subtract it.]
  FATE:
    doc: What a row makes of a frame.
    values:
      KEEP: [0, Its fate stays.]
      ROUTE: [1, It is to be routed.]
      OUTPUT: [2, It is to leave by IFACE.]
      BACK: [3, It is to leave by the interface that it came by.]
      DROP: [4, It is dropped at once.]
      HOST: [5, 'It goes to the host at once, unchanged and uncounted.']
  KIND:
    doc: Kinds of hop.
    values:
      PUNT: [0, 'Punt, unless the hop has a `STEP`.']
      FORWARD: [1, Forward to DMAC.]
      CONNECTED: [2, Look the destination up again in HOSTS.]
      GROUP: [3, Look the flow hash up in HOSTS.]
  STEP:
    doc: What a hop of kind `PUNT` does instead, on a plane with the feature. Each has a layout of its name.
    values:
      LOOKUP: [1, Look an address up in another trie.]
      ENTER: [2, 'Take the outer header off, and go on as from the interface IFACE.']
      ENCAP: [3, 'Add an outer header, as the interface IFACE.']
      COPY: [4, Send a copy out of IFACE.]
  PACKET:
    doc: Kinds of packet, which are the keys of an interface's `START` node.
    count: true
    values:
      IPV4: [0, IPv4 unicast.]
      IPV6: [1, IPv6 unicast.]
      LABEL: [2, A flat label.]
      GROUP4: [3, IPv4 multicast.]
      GROUP6: [4, IPv6 multicast.]
      TUNNEL: [5, IPv4 unicast that holds a sound IPv4 packet.]
  SOURCE:
    doc: What an IPv4 source must find in the router's trie. Any other value punts.
    values:
      ANY: [0, Any leaf but 1.]
      LOOSE: [1, A routed hop.]
      STRICT: [2, A routed hop out of the ingress interface.]
  COUNT:
    doc: The 64-bit words that `READ_COUNTS` writes for an interface.
    count: true
    values:
      RX_PACKETS: [0, Arrived here and were forwarded.]
      RX_BYTES: [1, 'Their bytes as they arrived, less any tag.']
      DROP_PACKETS: [2, 'Arrived here, and were over their limit or found no room in a queue.']
      DROP_BYTES: [3, 'Their bytes as they arrived, less any tag.']
      TX_PACKETS: [4, Were forwarded out of here.]
      TX_BYTES: [5, 'Their bytes as they left, less any tag.']
  PORT_COUNTER:
    doc: A port's 64-bit counters.
    count: true
    values:
      RX_PACKETS: [0, Frames accepted from the MAC.]
      RX_BYTES: [1, Their bytes.]
      RX_RUNTS: [2, 'Dropped: too short.']
      RX_OVERSIZE: [3, 'Dropped: too long.']
      RX_BAD: [4, 'Dropped: the MAC marked them bad.']
      RX_OVERFLOWS: [5, 'Dropped: the input queue was full.']
      RX_DISABLED: [6, 'Dropped: the port was disabled.']
      RX_HOST_DROPS: [7, 'Accepted, then dropped: the host''s queue or the tenant''s share of it was full, or the ring off.']
      TX_PACKETS: [8, Frames given to the MAC.]
      TX_BYTES: [9, Their bytes.]
      TX_QUEUE_DROPS: [10, 'Dropped: the output queue was full, or the tenant''s share of it.']
      TX_DOWN_DROPS: [11, 'Dropped: the link was down or the port disabled.']
      TX_ERRORS: [12, 'Descriptors skipped: a bad length or a failed read.']

layouts:
  STATE:
    doc: The register `STATE` and its copy. A reset clears both errors, and decoupling the plane clears `CMD_ERROR`.
    fields:
      LINK: ["15:0", One bit per port whose link is up.]
      CMD_ERROR: ["16", A command had an unknown OP or a range outside its table.]
      DMA_ERROR: ["17", 'A DMA access failed, or a receive buffer had no room.']
  DESC:
    doc: The second word of a descriptor. The first is the buffer's host address.
    fields:
      LEN: ["15:0", 'Transmit: the frame''s bytes. Receive: the buffer''s bytes, a multiple of 8, which the card replaces by the bytes received.']
      PORT: ["19:16", 'Receive: the port that the frame came from.']
      MORE: ["30", 'Receive: the frame goes on in the next descriptor.']
      DONE: ["31", 'Receive: the card has filled the buffer. The host writes 0.']
  CMD:
    doc: The first word of a command.
    fields:
      OP: ["7:0", An `OP`.]
      COUNT: ["31:16", Entries to act on.]
      INDEX: ["63:32", The first of them.]
  ROOT:
    doc: Where a lookup starts.
    fields:
      ADDR: ["23:0", SRAM address of the first root node.]
      BITS: ["28:24", 'Key bits that choose the root node: 0, 4, 8, 12 or 16.']
      VALID: ["29", 'If clear, lookups punt.']
  HOP:
    doc: A hop, which is the SRAM word whose address is the hop's number.
    fields:
      DMAC: ["47:0", 'For `FORWARD`: the neighbour''s address, first byte highest.']
      HOSTS: ["29:0", 'For `CONNECTED` and `GROUP`: a `ROOT`.']
      PORTS: ["30", 'For `GROUP`: hash the protocol and ports too.']
      STEP: ["30:28", 'For `PUNT`: a `STEP`, or 0.']
      SPREAD: ["31", 'For any kind but `FORWARD`: no source that finds this hop passes `STRICT`.']
      MTU: ["47:32", 'For `CONNECTED` and `GROUP`: longer packets punt. 0 is no limit.']
      IFACE: ["60:48", The egress interface.]
      ROUTED: ["61", A source that finds this hop can pass the source check.]
      KIND: ["63:62", A `KIND`.]
  LOOKUP:
    doc: The fields of a hop with this step.
    fields:
      ADDR: ["23:0", SRAM address of the first root node.]
      NIBBLES: ["26:24", Nibbles of the key that choose the root node.]
      SOURCE: ["27", 'The key is the source, not the destination. The source check swaps the two.']
      MISS: ["47:32", The leaf that stands in for 0.]
  ENTER:
    doc: The fields of a hop with this step.
    fields:
      NEXT: ["15:0", The hop at which the inner packet's walks start.]
      SOURCE: ["17:16", The `SOURCE` check of the inner packet.]
      HAIRPIN: ["18", The packet may leave by the same tunnel.]
  ENCAP:
    doc: The fields of a hop with this step.
    fields:
      OUTER: ["15:0", The number of a hop that holds an `OUTER` word.]
      MTU: ["47:32", Longer inner packets punt.]
  OUTER:
    doc: An outer header, and its way out.
    fields:
      ADDRS: ["15:0", The number of a hop that holds an `ADDRS` word.]
      NEXT: ["31:16", The `FORWARD` hop to take.]
      TTL: ["39:32", 'The TTL, or 0 for the inner packet''s.']
      DSCP: ["45:40", The DSCP.]
      INHERIT: ["46", Use the inner packet's DSCP instead.]
      DF: ["47", Set DF.]
      COPY_DF: ["48", Set DF if the inner packet has it.]
  ADDRS:
    doc: An outer header's addresses.
    fields:
      DST: ["31:0", The destination.]
      SRC: ["63:32", The source.]
  COPY:
    doc: The fields of a hop with this step. TTL and MTU count only in a packet's first.
    fields:
      NEXT: ["15:0", 'The hop of the next copy, or 0.']
      TTL: ["23:16", The packet punts unless its TTL is greater.]
      MTU: ["47:32", Longer packets punt.]
  KEY:
    doc: The first word of an interface, and the classifier's key.
    fields:
      MAC: ["47:0", 'The interface''s address, first byte highest. With `PROGRAMS`, all ones takes the unicast frames that match no other key.']
      VLAN: ["59:48", '1 to 4094, or 0 for untagged frames.']
      PORT: ["63:60", The port.]
  IFACE:
    doc: The second word of an interface.
    fields:
      ROUTER: ["15:0", The router.]
      MTU_V4: ["31:16", The longest IPv4 packet that may leave.]
      MTU_V6: ["47:32", The longest IPv6 packet that may leave.]
      SOURCE: ["49:48", A `SOURCE`.]
      RX_V4: ["50", IPv4 packets that arrive here may be forwarded.]
      RX_V6: ["51", IPv6 packets that arrive here may be forwarded.]
      VALID: ["52", 'If clear, the interface matches nothing and nothing leaves by it.']
      PROMISC: ["53", 'Frames that a program sends out of it keep their source.']
  EXTRA:
    doc: The third word of an interface.
    fields:
      TENANT: ["15:0", 'Whose limit and share of the queues its packets have: a number below `CAP_ROUTERS`.']
      START: ["39:16", 'SRAM address of a trie''s node whose slots are the `PACKET` kinds.']
      PREFIX_LEN: ["21:16", 'For `SHARED`: the bits of the inner destination that select, 1 to 32.']
      PACKETS: ["45:40", One bit for each `PACKET` whose walk begins at START.]
      SHARED: ["46", Its MAC is shared. IPIP frames are classified again.]
      ALIAS: ["47", Its frames count as those of the interface INGRESS.]
      INGRESS: ["60:48", 'For `ALIAS`: that interface.']
      PROGRAM: ["61", 'Its frames first run the program in its `ENTRY`, or for `ALIAS` in that of INGRESS.']
  RATE:
    doc: The first word of a limit.
    fields:
      COST: ["45:0", 'The time that a byte takes, in units of 2^-16 ns. 0 is no limit.']
      PACKETS: ["46", 'COST is for a packet, not a byte.']
  BURST:
    doc: The second word of a limit.
    fields:
      SLACK: ["31:0", 'How far ahead of the rate a tenant may be, in units of 2^12 ns.']
  LINK:
    doc: A link in a bucket's chain.
    fields:
      IFACE: ["15:0", The next interface to try.]
      VALID: ["16", 'If clear, the chain ends.']
  SHAPE:
    doc: The sizes of a plane's memories for programs, each a power of two.
    fields:
      STAGES: ["19:0", Stages.]
      STAGE_ROWS: ["39:20", Rows in each.]
      INSTRUCTIONS: ["59:40", 'Instructions, counting number 0, which ends a program.']
  ENTRY:
    doc: Where an interface's frames start.
    fields:
      LINK: ["31:0", Their `meta.link`.]
      START: ["47:32", The first instruction.]
  PICK:
    doc: A halfword that an instruction reads.
    fields:
      OFFSET: ["4:0", The halfwords before it.]
      BASE: ["8:5", A `BASE`.]
      HALF: ["9", The frame need have only its first byte.]
      OPTIONAL: ["10", It is part of an optional field.]
  HEAD:
    doc: The first word of an instruction.
    fields:
      PICKS: ["43:0", 'Picks 0 to 3, the first lowest. A write''s are its field, from the last halfword back.']
      LOW: ["47:44", 'For a write: the field''s lowest bit among them.']
      NEXT: ["63:48", 'The next instruction, unless a row names one.']
  BODY:
    doc: The second.
    fields:
      PICKS: ["43:0", 'Picks 4 to 7. A write''s are its source, likewise.']
      HIGH: ["49:44", 'For a write: the field''s highest bit.']
      SHIFT: ["54:50", 'For `FROM`: 16 more than the bits by which the source moves left.']
      FROM: ["55", 'The value is the source, shifted and then masked by the argument. Otherwise it is the argument.']
      CHECKSUM: ["56", 'After a write, done or not: adjust the checksums.']
      VERB: ["58:57", A `VERB`.]
  SEARCH:
    doc: The third word of a `MATCH`.
    fields:
      GRANULE: ["12:0", 'The first granule to search, counted through all stages.']
      GRANULES: ["23:16", 'How many, all in one stage.']
      JOIN: ["24", 'The nth row matches only if that of the last search did.']
      MORE: ["25", 'No row has a result: the key goes on at NEXT, which joins.']
      IF_OUTPUT: ["26", Nothing matches unless the frame's fate is to leave by an interface.]
  RESULT:
    doc: What a row does, if it is the first to match.
    fields:
      NEXT: ["15:0", The next instruction.]
      IFACE: ["28:16", 'For `OUTPUT`: the interface.']
      FATE: ["31:29", A `FATE`.]
      COUNT: ["32", The row counts the frame.]
