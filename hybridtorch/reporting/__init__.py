"""Terminal tables, plots and the HTML report. Each module is imported on its own."""
