# SPDX-License-Identifier: GPL-2.0
"""The differential tester: random changes and packets for a router and its twin."""
