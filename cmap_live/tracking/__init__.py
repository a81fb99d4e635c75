"""Who is who: the one place that follows people, and gives ids."""
