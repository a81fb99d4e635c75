"""Find the time offset between cameras from motion alone: propose by recurrence, then refine by matching."""
