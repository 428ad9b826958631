"""Step 3: rank all additions to a fitted model by score statistics, without refitting."""
