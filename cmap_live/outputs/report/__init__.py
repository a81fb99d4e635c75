"""The forms of a report: a summary, a table of visits, MOTChallenge files and a page."""
