"""The report on a scenario: what the commands answer about it, gathered into one folder and one page."""
