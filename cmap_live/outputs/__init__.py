"""Results in; pictures, pages and files out."""
