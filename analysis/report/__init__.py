"""Reports: one off-line HTML file, with its figures and tables as files beside it."""
