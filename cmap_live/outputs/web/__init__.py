"""The live page: a server, a guard in front of it, its routes, and the static files."""
