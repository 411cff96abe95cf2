"""The results of a run, and their forms: text, JSON, JUnit XML and HTML."""
