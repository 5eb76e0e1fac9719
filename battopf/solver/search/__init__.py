"""The paper's cutting-plane loop, and the searches that are built on it."""
