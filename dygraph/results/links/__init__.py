"""What a link means, in the answers' own words.

shares.py        one answer's shares at each level of another, with all else held fixed
questions.py     how a variable's answers are ordered, grouped and spoken of
contrast.py      the clearest contrast in such a table
sentences.py     that contrast as a sentence
meanings.py      the tables and sentences that a result holds
fitted.py        those of a result that has its data, made when they are asked for
"""
