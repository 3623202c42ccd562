"""One arm's result: a module for each subject, with its fields and how they are worked out."""
