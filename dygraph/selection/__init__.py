"""Stage 5: select terms by the penalized credible region (Bondell and Reich 2012)."""
