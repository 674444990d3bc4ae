"""The data printed in Apkarian and Noll, "Optimizing the Kreiss constant" (arXiv 1910.12572)."""
