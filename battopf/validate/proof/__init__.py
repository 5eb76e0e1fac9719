"""The adversaries, which find each limit's worst case over the whole set."""
