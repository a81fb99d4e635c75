"""A YAML file and flags in, one validated Config out."""
