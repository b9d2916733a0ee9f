# SPDX-License-Identifier: GPL-2.0
"""The bench that counts the card's cycles."""
