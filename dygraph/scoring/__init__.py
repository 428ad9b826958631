"""Score graphs against a reference, whole or on the marginal tables of subsets."""
