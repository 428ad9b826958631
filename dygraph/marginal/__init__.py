"""The method of Johndrow and Bhattacharya: graphs selected on small marginal tables.

The paper is "Optimal Gaussian approximations to the posterior for log-linear models with
Diaconis-Ylvisaker priors". Its steps for one table are in these modules:

    table.py                      the contingency table
    posterior/parametrization.py  the identity and corner parametrizations (Section 2.2), and
                                  the change from one to another (Corollary 3.2)
    posterior/fit.py              the Diaconis-Ylvisaker prior, and the posterior's parameter
                                  beta = counts + prior (Section 2.3)
    posterior/normal.py           the optimal normal approximation, its KL divergence and the
                                  bound on it (Theorem 3.1); the Laplace approximation (Section 4)
    posterior/monte_carlo.py      draws from the exact posterior (Section 4)
    posterior/base.py             intervals, credible regions and tests, for all three
    lasso_path.py, _lasso.py      the lasso path, and the radius of the credible region (Section 5)
    selection.py                  the sparsest model on the path within that region, and its
                                  graph (Section 5)

Section 5 repeats them on the table of every subset of four variables. Here the size is k:

    subsets.py                    the subsets
    search/exhaustive.py          the loop over all of them
    search/visit.py, _sweep.py    the steps above as one compiled loop, which counts with
                                  search/_counting.py and fits with posterior/_corner.py

It then scores each table's graph against a reference, which `dygraph.scoring` does.

The rest of the package is not in the paper:

    search/merge.py               one graph from the graphs of all the tables
    search/neighbours.py          a search of only the subsets that could separate a pair, which
                                  it ranks with search/closeness.py
    search/triples.py             three-way interactions that the merge would lose

`dygraph.results.run.run_method` calls the search and the merge. Unless `refine` is False, the
merged graph is then the start for the stepwise search and the spike-and-slab selection of
`dygraph.structure`.
"""
