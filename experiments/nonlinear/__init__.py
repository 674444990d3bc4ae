"""Section 5.5 and Figure 7: the nonlinear example, and its region of attraction."""
