"""Reading systems and plans from users' files, and writing them back."""
