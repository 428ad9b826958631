"""Formats whose columns have types and labels: Parquet, SPSS, Stata, SAS, R and ARFF."""
