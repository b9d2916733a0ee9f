// SPDX-License-Identifier: GPL-2.0
`ifndef IPVR_QUEUE_VH
`define IPVR_QUEUE_VH

// The cycles that an output queue takes to admit or refuse a frame
`define IPVR_ADMIT_CYCLES 4
// From a frame's last word leaving the plane until the plane hears that it was lost
`define IPVR_LOST_CYCLES (`IPVR_ADMIT_CYCLES + 2)

`endif
