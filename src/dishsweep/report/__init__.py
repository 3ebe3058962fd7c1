"""These modules draw a survey's figures and write its page, report.html."""
