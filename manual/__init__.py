"""The tools that build the manual: its generated pages, its figures and its site."""
