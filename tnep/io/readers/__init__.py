"""One reader a format. Each hands over all that it finds, as sheets; none judges the data."""
