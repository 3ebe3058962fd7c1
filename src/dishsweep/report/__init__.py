"""What a survey tells people: the verdict, the figures and the page."""
