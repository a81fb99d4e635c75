"""The experiments of Felsberg et al., "Online Learning of Correspondences between Images"."""
