"""One floor plan in metres, from the people that the cameras have matched. docs/floor-plan.md explains it."""
