"""Results for people: tables for the terminal, plots, and the HTML report."""
