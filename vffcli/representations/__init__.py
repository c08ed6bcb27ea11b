"""The ways to hold W·D·W† on a classical computer, one in each folder."""
