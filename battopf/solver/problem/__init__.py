"""The study as frozen arrays, with the state that it starts from. Nothing here knows of an LP."""
