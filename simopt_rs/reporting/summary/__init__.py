"""What a result says, in sentences and a table that the text and the HTML share."""
