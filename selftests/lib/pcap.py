# SPDX-License-Identifier: GPL-2.0
"""Reads the Ethernet frames of pcap and pcapng files."""

import struct
from collections.abc import Iterator

LINKTYPE_ETHERNET = 1
PCAP_MAGICS = 0xA1B2C3D4, 0xA1B23C4D
SECTION, INTERFACE, SIMPLE_PACKET, ENHANCED_PACKET = 0x0A0D0D0A, 1, 3, 6
BYTE_ORDER_MAGIC = 0x1A2B3C4D


def _ethernet(linktype: int) -> None:
    if linktype != LINKTYPE_ETHERNET:
        raise ValueError(f"link type {linktype} is not Ethernet")


def _pcap(data: bytes) -> Iterator[bytes]:
    order = ">" if int.from_bytes(data[:4]) in PCAP_MAGICS else "<"
    magic, linktype = struct.unpack_from(order + "I16xI", data)
    if magic not in PCAP_MAGICS:
        raise ValueError("neither pcap nor pcapng")
    _ethernet(linktype & 0xFFFF)
    at = 24
    while at < len(data):
        (size,) = struct.unpack_from(order + "8xI4x", data, at)
        yield data[at + 16 : at + 16 + size]
        at += 16 + size


def _pcapng(data: bytes) -> Iterator[bytes]:
    at, order = 0, "<"
    while at < len(data):
        if int.from_bytes(data[at : at + 4]) == SECTION:
            big = int.from_bytes(data[at + 8 : at + 12]) == BYTE_ORDER_MAGIC
            order = ">" if big else "<"
        kind, length = struct.unpack_from(order + "II", data, at)
        if length < 12:
            raise ValueError(f"a block of {length} bytes at offset {at}")
        body = data[at + 8 : at + length - 4]
        if kind == INTERFACE:
            _ethernet(struct.unpack_from(order + "H", body)[0])
        elif kind == ENHANCED_PACKET:
            yield body[20:][: struct.unpack_from(order + "12xI", body)[0]]
        elif kind == SIMPLE_PACKET:
            yield body[4:][: struct.unpack_from(order + "I", body)[0]]
        at += length


def frames(path: str) -> list[bytes]:
    with open(path, "rb") as file:
        data = file.read()
    return list(_pcapng(data) if int.from_bytes(data[:4]) == SECTION else _pcap(data))
