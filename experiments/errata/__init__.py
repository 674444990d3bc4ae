"""The small examples of the text, and the statements that fail as printed."""
