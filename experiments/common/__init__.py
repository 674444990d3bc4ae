"""What several topics share: result files, the types of settings, and the parameter δ."""
