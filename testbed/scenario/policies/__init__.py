"""Takes in a user's own policies, as files or as functions, and keeps each as source text."""
