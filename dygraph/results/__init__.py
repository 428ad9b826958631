"""The stages in order, on coded data, and the record of what they found."""
