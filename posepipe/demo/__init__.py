"""The paper's example, and the page that shows it."""
