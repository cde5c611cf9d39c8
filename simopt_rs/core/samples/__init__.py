"""What replications give: outputs, tables of them, and their statistics."""
