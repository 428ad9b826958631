"""Which levels stand on a scale, and in which order.

A wrong order is far worse than none, so these get no order:
- Numbers in names (Windows 10), and numbered lists of names (1 - Bus, 2 - Car).
- Answers that questionnaires put in either order, such as a professional degree and a doctorate.
- Opposites that are neither listed nor made with a prefix, or that name two things.
- "Never" beside years or ages, where it may be either end.
- Units that do not convert, and times of day.

Of 251 model-labelled lists of names that were written to mislead it, the grammar orders 9, such as
"7 bus, 12 bus, 40 bus".
"""
