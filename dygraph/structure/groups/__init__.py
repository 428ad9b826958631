"""Which links differ between groups, and by how much. differences.py lists the steps.

- Design effects are taken where the groups share their links, since a group's own fit absorbs some
  of its clusters' noise.
- A group that spreads its ratings more widely has smaller trends for the same correlations. So its
  trends are rescaled by as much of that as makes the groups agree best.
- The overall Bayes factor averages over ways to differ: all pairs a little, a tenth of them more,
  one of them much, or the total strength. The variances share an unknown factor near 1, or a slight
  error in them would pass for many small differences.
- The test of strength is cautious in sparse graphs, where its standard error is up to twice too
  large.
"""
