"""Step 2: a hierarchical multinomial logit of one variable, its prior, and its evidence."""
