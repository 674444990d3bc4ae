"""The base layer: argument checks, the kinds of system, results and small linear algebra."""
