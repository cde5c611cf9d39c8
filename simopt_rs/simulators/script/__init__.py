"""Running a plain script, unedited, as a model."""
