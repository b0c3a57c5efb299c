"""One module for each command that answers a question about a link."""
