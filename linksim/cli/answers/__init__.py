"""What each command prints for a person. A command imports its module only when it has a result to show."""
