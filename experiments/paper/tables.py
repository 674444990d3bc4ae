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
DESIGNS = {
    "kreiss": {"transient_growth": "42.8", "kreiss": "10.91", "numerical_abscissa": "656"},
    "numerical_abscissa": {
        "transient_growth": "1208",
        "kreiss": "349.6",
        "numerical_abscissa": "502",
    },
    "h2_matching": {"transient_growth": "44.37", "kreiss": "23.5", "numerical_abscissa": "621"},
    "worst_energy": {"transient_growth": "57.1", "kreiss": "24.8", "numerical_abscissa": "686"},
}
SECONDS_PER_START = {
    "kreiss": 32.0,
    "numerical_abscissa": 1.3,
    "h2_matching": 1.7,
    "worst_energy": 4.7,
}
# The earlier convex design of order 25 that the paper quotes.
YOULA_GROWTH = "109.2"
