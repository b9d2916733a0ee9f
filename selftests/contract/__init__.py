# SPDX-License-Identifier: GPL-2.0
"""What other programs and people rely on: the ABI, the man pages and completion."""
