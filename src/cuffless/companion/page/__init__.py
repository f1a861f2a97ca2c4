"""What puts text, tables, figures and checks on a page."""
