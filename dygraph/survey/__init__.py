"""All guessing, from a raw frame to a dataset: first layouts/, and then the steps of observe.py.

Readers know nothing of which columns are wanted. This package alone decides what a column is for,
and records why. Weights precede levels, because quantile bins need them. Skip codes precede
screening, or a row of skips would be a straight line. A step that looks at only some rows takes
them from `rows_of_sample`, so that the order of rows cannot matter.
"""
