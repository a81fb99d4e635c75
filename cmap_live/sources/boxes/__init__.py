"""Detection and label files, in the formats that people have."""
