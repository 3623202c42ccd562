"""How the extension keeps its tables in step with the neighbours, within a budget."""
