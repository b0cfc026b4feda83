"""What a job asks for: its variables, outputs, goals and limits."""
