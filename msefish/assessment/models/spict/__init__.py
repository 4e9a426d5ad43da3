"""The surplus production model in continuous time, SPiCT."""
