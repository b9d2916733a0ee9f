# SPDX-License-Identifier: GPL-2.0
"""Helpers shared by the selftests.  docs/testing.md shows how they fit."""
