"""Table 2 and Figures 3 to 6: the designs compared, on the paper's plant and on a user's."""
