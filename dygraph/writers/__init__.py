"""Write results in the forms that people use, and read stored ones back."""
