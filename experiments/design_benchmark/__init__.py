"""The optional design benchmark: our designs for a folder of plants, beside an LQG controller."""
