"""Reading the tables that users bring: weights, matrices and lists of dominoes."""
