"""Answers computed from plans and from stored runs, as typed data without wording."""
