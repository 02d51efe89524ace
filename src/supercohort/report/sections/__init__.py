"""The parts of the page, each a list of text, tables and figures."""
