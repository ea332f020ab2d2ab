"""What people look at: drawings of a grammar, the account of a failure, and the page for a run."""
