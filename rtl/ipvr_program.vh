// SPDX-License-Identifier: GPL-2.0
// A frame's view is its window and then its metadata, as halfwords with the first highest.
// A place is a halfword's number there.
`ifndef IPVR_PROGRAM_VH
`define IPVR_PROGRAM_VH

`define IPVR_WINDOW_BITS 480
`define IPVR_VIEW_PLACES 38
`define IPVR_VIEW_BITS   608
`define IPVR_PLACE_L3    6'd7
`define IPVR_PLACE_L4_V4 6'd17
`define IPVR_PLACE_L4_V6 6'd27
`define IPVR_PLACE_META  6'd30

// Cycles from one pass of a frame to its next
`define IPVR_RING 12

`endif
