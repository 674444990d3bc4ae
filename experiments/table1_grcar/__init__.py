"""Table 1 and Figures 1 and 2: the Kreiss constant of the Grcar matrices, by Theorems 1 to 3."""
