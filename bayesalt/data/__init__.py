"""Turn a sheet or a DataFrame into validated tables of lives and stress profiles."""
