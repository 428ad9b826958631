"""What a link means, in the answers' own words.

shares.py        one answer's shares at each level of another, with all else held fixed
questions.py     how a variable's answers are ordered, grouped and spoken of
contrast.py      the clearest contrast in such a table
sentences.py     that contrast as a sentence
meanings.py      the tables and sentences that a result holds
fitted.py        those of a result that has its data, made when they are asked for

A sentence gives the largest difference in one answer's share between two levels, less a bound on
its standard error. Each level and answer needs 15 people and 5% of the pair's rows. On a scale,
ends are preferred to the middle, and the contrast runs in the direction of the association. An
outcome is always the answer. Otherwise answers are told by background variables, such as sex and
age, and then by a variable without a scale.
"""
