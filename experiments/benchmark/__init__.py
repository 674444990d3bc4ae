"""The optional benchmark: time and error of our methods, a Slycot baseline and a plain grid."""
