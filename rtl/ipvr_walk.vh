// SPDX-License-Identifier: GPL-2.0
// The state of a walk, for inclusion in ipvr_lookup and ipvr_walk.  From the top:
//
//   miss       16  the leaf that stands in for 0; in phase ADDRS, the hop to come
//   steps       4  how many it has taken
//   checking    1  it is the check of a source
//   inner       1  it is for the packet inside a tunnel
//   by_source   1  its key is the source
//   depth       5  nibbles into the key; in phase LEAF, the leaf's lane
//   pass        3  which kind of trie or hop it is at
//   phase       3  what the word that it has asked for is

/* verilator lint_off UNUSEDPARAM */
localparam STATE_BITS = 34;
localparam MISS = 18, STEPS = 14, CHECKING = 13, INNER = 12, BY_SOURCE = 11, DEPTH = 6, PASS = 3, PHASE = 0;
localparam [2:0] NODE = 0, LEAF = 1, HOP = 2, OUTER = 3, ADDRS = 4;
// Only in pass FIRST can a hop lead on.  The next three follow such a hop, with the
// destination or a flow hash for their key.  Then come an interface's START node, the
// way out of a tunnel, and a packet's second and later copies.
localparam [2:0] FIRST = 0, CONNECTED = 1, GROUP = 2, GROUP_PORTS = 3;
localparam [2:0] DISPATCH = 4, WRAPPED = 5, LATER = 6;
/* verilator lint_on UNUSEDPARAM */
