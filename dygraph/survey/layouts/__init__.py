"""Data that are not one row for each observation: tables of counts, baskets, long data, matrices.

door.py decides which a source is, and tells the user. The other modules each know one layout.
"""
