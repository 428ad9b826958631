"""How large each link is. docs/method.md gives the reasons; pairs.py lists the steps.

1. The prior is a mixture of twelve normals, centred on six sizes of either sign. Its shares are
   learned separately for pairs whose two-step paths are absent, weak or strong, and of either sign.
   Classes by a pair's own marginal correlation covered less well, since that shares the estimate's
   noise.
2. A pair that was screened out of the fit is updated under the same prior from its score test.
3. A weak link's correlation is proportional to its trend. A likelier one is measured on its own
   table given the rest of each row. Those tables are scaled to both margins, so that no rare corner
   can run away with them.
4. Response style decides no edge. But it is part of the fitted network, and so each association
   includes the pair's share of it.
5. With m the posterior mean and d its standard deviation, the limits are tanh(atanh(m) +- 1.96 d /
   (1 - m^2)).
"""
