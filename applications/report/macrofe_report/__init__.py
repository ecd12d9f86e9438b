"""Turns output folders of macrofe into one self-contained HTML page."""
