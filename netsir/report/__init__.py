"""What people read: summaries, the HTML page, figures and exports."""
