"""The paper's two tables. Values are text, because the digits printed set the tolerance."""

# Table 1: the estimate and the CPU seconds, by size.
THEOREM_1 = {
    10: ("1.1855", 2),
    20: ("2.7199", 4),
    30: ("8.7803", 7),
    40: ("33.155", 12),
    50: ("135.48", 22),
    100: ("2.4837e5", 127),
}
THEOREM_3 = {
    10: ("1.1881", 2),
    20: ("2.7255", 68),
    30: ("8.7989", 720),
    40: ("33.223", 6800),
    50: ("135.77", 30968),
}

# Table 2, by the objective of the design.
_TABLE_2 = {
    "kreiss": ("42.8", "10.91", "656"),
    "numerical_abscissa": ("1208", "349.6", "502"),
    "h2_matching": ("44.37", "23.5", "621"),
    "worst_energy": ("57.1", "24.8", "686"),
}
_COLUMNS = ("transient_growth", "kreiss", "numerical_abscissa")
DESIGNS = {name: dict(zip(_COLUMNS, row, strict=True)) for name, row in _TABLE_2.items()}
SECONDS_PER_START = dict(zip(DESIGNS, (32.0, 1.3, 1.7, 4.7), strict=True))
# The earlier convex design of order 25 that the paper quotes.
YOULA_GROWTH = "109.2"
