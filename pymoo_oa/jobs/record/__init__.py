"""What a job keeps in its folder, and what can be read from that."""
