"""Delimited text and workbooks: bytes -> grid of cells -> header -> frame."""
