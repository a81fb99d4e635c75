"""What happens on the site: where people are on the floor, and what zones and lines count."""
