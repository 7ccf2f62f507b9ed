"""Figures as data, which a page paints as light HTML and `Results.plot` with Matplotlib."""
