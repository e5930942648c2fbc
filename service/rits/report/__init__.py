"""The reports, and the drawing and tables that they share with the screens and the terminal."""
