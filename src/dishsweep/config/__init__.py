"""What a user may write: the models, their units, and loading."""
