"""What corresponds to what between two views: the paper's CMap, its variants, and our default."""
