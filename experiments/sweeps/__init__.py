"""The optional target ``sweeps``: a function of the user's, analysed on a grid."""
