"""Tests for links, which propose points and take their values. IGEA runs them too."""
