"""One file for each figure, movie or table: its caption, what it needs, and its drawing."""
